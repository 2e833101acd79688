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
    data: Annotated[
        list[str] | None,
        Argument(help="The cohort's file, then any laboratory files to join to it."),
    ] = None,
    example: Annotated[
        bool, Option("--example", help="Write wilms.yaml and wilms.csv, a real study.")
    ] = False,
    table: Annotated[
        str | None, Option(metavar="NAME", help="The cohort's sheet, or object in an .RData file.")
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="FILE", help="Default: study.yaml; - for standard output."
        ),
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Write a commented spec for a cohort and its laboratory files. Never overwrites.

    Example: casecohort init cohort.dta lab.xlsx
    """
    messages.listen(quiet)
    if example == bool(data) or (example and (table or output == "-")):
        raise SpecError(
            "Give a data file, as in `casecohort init cohort.csv`, or `--example` alone."
        )
    from casecohort_cli.analyses import init

    path = Path(output or ("wilms.yaml" if example else "study.yaml"))
    if not data:
        contents = init.example()
        _create({path: contents["wilms.yaml"], path.with_name("wilms.csv"): contents["wilms.csv"]})
        messages.remark(f"Next: casecohort fit {path}")
        return
    if len(set(data)) < len(data) or ("-" in data and len(data) > 1):
        raise SpecError("Name each file once. Only a lone file can come from standard input.")
    spec = init.first_spec({file: _seen_from(path, file) for file in data}, table)
    _create({path: spec.encode(errors="replace")})
    if output != "-":
        lines = ", ".join(map(str, init.open_lines(spec)))
        to_fill = f"replace FILL_IN (line {lines}), " if lines else ""
        messages.remark(f"Next: {to_fill}check its guesses, then run casecohort check {path}")


def _seen_from(spec: Path, file: str) -> str:
    if file == "-" or os.path.isabs(file):
        return file
    return Path(os.path.relpath(file, spec.parent)).as_posix()


def _create(contents: Mapping[Path, bytes]) -> None:
    for path in contents:
        if str(path) != "-" and os.path.lexists(path):
            raise SpecError(
                f"{path} exists already. Move it, or choose another place with --output."
            )
    for path, content in contents.items():
        Output(str(path), None, formats=()).write(content)
