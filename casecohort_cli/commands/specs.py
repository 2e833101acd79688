"""Specs as the command line gives them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from casecohort_cli.commands.output import Output
from casecohort_cli.errors import SpecError

if TYPE_CHECKING:
    from casecohort_cli.spec.load import Spec


def open_specs(
    paths: Sequence[str], data: str | None, settings: Sequence[str] | None, output: Output
) -> list["Spec"]:
    """Also makes sure that the output is none of the files that the specs name."""
    from casecohort_cli.spec.load import read_spec

    one_standard_input([*paths, data])
    written = [read_spec(path) for path in paths]
    specs = [spec.overridden(settings or (), data) for spec in written]
    if "-" in paths:
        one_standard_input(["-", *{file for spec in specs for file in _files(spec)}])
    if output.file:
        output.protect([*paths, *(file for spec in (*written, *specs) for file in _files(spec))])
    return specs


def one_standard_input(paths: Sequence[str | None]) -> None:
    """Refuse `-` given twice."""
    if paths.count("-") > 1:
        raise SpecError("Only one input can be `-`, standard input. Give the other as a file.")


def _files(spec: "Spec") -> Iterator[str]:
    for name in (None, *spec.variants):
        # A faulty variant is reported when it is run.
        with suppress(SpecError):
            yield from spec.variant(name).paths()
