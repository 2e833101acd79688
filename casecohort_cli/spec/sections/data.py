"""The keys that name the data files, and say how to read them."""

from typing import Annotated, Literal

from pydantic import Field

from casecohort_cli.spec.fields import (
    Levels,
    Section,
    Text,
    one_or_more,
    short_form,
)
from casecohort_cli.spec.paths import FilePath


class FileSection(Section):
    """A data file and how to read it."""

    path: FilePath = Field(description="Relative to the spec file. `-` is standard input.")
    table: Text | None = Field(default=None, description="A sheet, or an object in an .RData file.")
    missing: Levels = Field(
        default=(), description="Values that mean missing, beyond the usual ones."
    )
    encoding: Text | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Text | None = Field(default=None, description="Such as %d/%m/%Y.")


class DataSection(FileSection):
    """The cohort file, and any files joined to it."""

    join: Annotated[
        tuple[Annotated[FileSection, short_form("data", FileSection)], ...],
        one_or_more(str | FileSection),
    ] = Field(default=(), description="Files left-joined on `id`.")
