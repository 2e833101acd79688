"""What goes into this layer and what comes out of it."""

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from typing import Literal

import polars as pl

from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass

Repeats = Literal["mean", "first", "last"]


@dataclass(frozen=True)
class Long:
    """The two columns of a file that has a row for each sample and assay."""

    name: str
    value: str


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
    id: str | None = None  # where it is not named as the cohort's is
    repeats: Repeats | None = None
    long: Long | None = None
    transposed: bool = False
    known_text: tuple[str, ...] = ()  # that `columns` expects among values, so it is no label


@dataclass(frozen=True)
class ColumnRule:
    """One entry of a spec's `columns`: how to read the columns that `pattern` names."""

    pattern: str
    missing: tuple[str, ...] = ()
    replace: tuple[tuple[str, str], ...] = ()  # a cell's text, and what it stands for
    below_limit: float | None = None
    levels: tuple[str, ...] = ()
    label: str | None = None


@dataclass(frozen=True)
class Recoding:
    """The rows on which one part of a `ColumnRule` changed a cell.

    Under `below_limit`, `found` is `<` and `becomes` is the factor.
    """

    key: Literal["missing", "replace", "below_limit"]
    found: str
    becomes: str | None
    rows: pl.Series  # true or false for each row of the column

    @property
    def count(self) -> int:
        """How many rows were changed."""
        return int(self.rows.sum())


@dataclass(frozen=True)
class Column:
    """Float64 numbers, Enum levels or Datetime("us") dates, with null for missing."""

    name: str
    values: pl.Series
    labels: Mapping[float, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    recodings: tuple[Recoding, ...] = ()
    order: tuple[float, ...] = ()  # numbers that `levels` declares to be levels, in its order

    def take(self, rows: pl.Series) -> "Column":
        """The column on these rows. A null row gives a blank."""
        flags = self.with_flags(lambda changed: changed.gather(rows).fill_null(False))
        return replace(flags, values=self.values.rechunk().gather(rows))

    def with_flags(self, change: Callable[[pl.Series], pl.Series]) -> "Column":
        """The column with `change` applied to the rows of each recoding. Idle ones are dropped."""
        if not self.recodings:
            return self
        changed = (replace(each, rows=change(each.rows)) for each in self.recodings)
        return replace(self, recodings=tuple(each for each in changed if each.count))


@dataclass(frozen=True)
class Annotation:
    """What a file says about one of its markers."""

    chromosome: str | None = None
    position: int | None = None
    counted_allele: str | None = None
    other_allele: str | None = None
    protein: str | None = None
    uniprot: str | None = None


@dataclass(frozen=True)
class JoinCount:
    """How one joined file met the cohort, in people."""

    path: str
    matched: int
    cohort_unmatched: int
    file_unmatched: int
    repeats: Repeats | None = None
    repeated: int = 0  # matched people with several rows, to whom `repeats` applied
