"""The arguments and options that commands share."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    """Of a result."""

    table = "table"
    csv = "csv"
    json = "json"
    html = "html"
    docx = "docx"
    xlsx = "xlsx"


class DataFormat(StrEnum):
    """Of a table of people, as `sample` and `simulate` write."""

    csv = "csv"
    parquet = "parquet"


SpecPath = Annotated[str, Argument(metavar="SPEC", help="A YAML spec, or - for standard input.")]
Data = Annotated[
    str | None,
    Option(
        "--data",
        metavar="FILE",
        help="Read this instead of the spec's data file; - for standard input.",
    ),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key of the spec. May repeat."),
]
VariantName = Annotated[
    str | None, Option("--variant", metavar="NAME", help="Use this variant alone.")
]
ResultFormat = Annotated[
    Format | None, Option("--format", help="Default: by the output's extension, or table.")
]
TableFormat = Annotated[
    DataFormat | None, Option("--format", help="Default: by the output's extension, or csv.")
]
OutputPath = Annotated[
    str | None,
    Option("--output", "-o", metavar="FILE", help="Write here instead of standard output."),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print no warnings and no progress.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same draw.")]
Jobs = Annotated[
    int | None,
    Option("--jobs", metavar="N", help="Processes to use. Default: every core allowed."),
]
