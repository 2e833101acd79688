"""What goes into this layer and what comes out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from casecohort_cli.notices import Notice


@dataclass(frozen=True)
class Source:
    """A data file and how to read it. The path `-` is standard input."""

    path: str
    table: str | None = None
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_format: str | None = None


@dataclass(frozen=True)
class Column:
    """Float64 numbers, Enum levels or Datetime("us") dates, with null for missing."""

    name: str
    values: pl.Series
    labels: Mapping[float, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class JoinCount:
    """How one joined file met the cohort, in rows."""

    path: str
    matched: int
    cohort_unmatched: int
    file_unmatched: int
