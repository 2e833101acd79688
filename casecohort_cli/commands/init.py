"""The command that starts a spec."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from casecohort_cli.commands import messages, options
from casecohort_cli.commands.output import Output
from casecohort_cli.errors import SpecError


def init(
    data: Annotated[str | None, Argument(help="The data file to write a spec for.")] = None,
    example: Annotated[
        bool, Option("--example", help="Write wilms.yaml and wilms.csv, a real study.")
    ] = False,
    table: Annotated[
        str | None, Option(metavar="NAME", help="The sheet, or the object in an .RData file.")
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="FILE", help="Default: study.yaml; - for standard output."
        ),
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Write a commented spec for a data file. Never overwrites.

    Example: casecohort init cohort.csv
    """
    messages.listen(quiet)
    if example == (data is not None) or (example and (table or output == "-")):
        raise SpecError(
            "Give a data file, as in `casecohort init cohort.csv`, or `--example` alone."
        )
    from casecohort_cli.analyses import init

    path = Path(output or ("wilms.yaml" if example else "study.yaml"))
    if data is None:
        contents = init.example()
        _create({path: contents["wilms.yaml"], path.with_name("wilms.csv"): contents["wilms.csv"]})
        messages.remark(f"Next: casecohort fit {path}")
        return
    as_given = data == "-" or os.path.isabs(data)
    seen_from_spec = data if as_given else Path(os.path.relpath(data, path.parent)).as_posix()
    _create({path: init.first_spec(data, seen_from_spec, table).encode(errors="replace")})
    if output != "-":
        messages.remark(f"Next: check its guesses, then run casecohort check {path}")


def _create(contents: Mapping[Path, bytes]) -> None:
    for path in contents:
        if str(path) != "-" and os.path.lexists(path):
            raise SpecError(
                f"{path} exists already. Move it, or choose another place with --output."
            )
    for path, content in contents.items():
        Output(str(path), None, formats=()).write(content)
