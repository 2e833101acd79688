"""`init`: a commented first spec for a cohort and its laboratory files, or the example."""

from collections.abc import Mapping
from importlib.resources import files

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.drafting.first_spec import draft
from casecohort_cli.tables import Source


def example() -> dict[str, bytes]:
    """The Wilms spec and data, by file name."""
    folder = files("casecohort_cli") / "example"
    return {name: (folder / name).read_bytes() for name in ("wilms.yaml", "wilms.csv")}


def first_spec(written_as: Mapping[str, str], sheet: str | None = None) -> str:
    """`written_as` has each file's path as seen from the new spec, with the cohort's first."""
    cohort, *others = written_as
    return draft(Source(cohort, table=sheet), others, written_as)


def open_lines(spec: str) -> list[int]:
    """The numbers of the lines of a first spec that the user must answer."""
    lines = enumerate(spec.splitlines(), start=1)
    return [number for number, line in lines if PLACEHOLDER in line and line[0] != "#"]
