"""The keys that name the data files, and say how to read them."""

from typing import Annotated, Literal

from pydantic import Field

from casecohort_cli.spec.fields import (
    Level,
    Levels,
    SpecSection,
    Text,
    one_or_more,
    short_form,
)
from casecohort_cli.spec.paths import FilePath


class FileSection(SpecSection):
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


class LongSection(SpecSection):
    """The two columns of a file that has a row for each sample and assay."""

    name: Text = Field(description="The column of the assays' names, each to become a column.")
    value: Text = Field(description="The column of their results.")


class JoinSection(FileSection):
    """A file that is joined to the cohort's."""

    id: Text | None = Field(default=None, description="Its id column, if named differently.")
    repeats: Literal["mean", "first", "last"] | None = Field(
        default=None, description="What to use where an id has several rows."
    )
    long: LongSection | None = None
    transposed: bool = Field(
        default=False, description="It has a row for each marker and a column for each id."
    )


class DataSection(FileSection):
    """The cohort file, and any files joined to it."""

    join: Annotated[
        tuple[Annotated[JoinSection, short_form("data", JoinSection)], ...],
        one_or_more(str | JoinSection),
    ] = Field(default=(), description="Files left-joined on `id`.")


class ColumnSection(SpecSection):
    """How to read and show the columns that a name or a wildcard picks."""

    missing: Levels = Field(default=(), description="Values that mean missing in this column.")
    replace: dict[Text, Level] = Field(
        default={}, description="A cell's text, and the number or text that it stands for."
    )
    below_limit: Annotated[float, Field(ge=0, le=1)] | None = Field(
        default=None, description="A cell such as <0.4 becomes this fraction of its limit."
    )
    levels: Levels = Field(default=(), description="All its levels in order, the reference first.")
    label: Text | None = Field(default=None, description="Its name in tables and plots.")
