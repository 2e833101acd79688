"""How the raw files became the cohort, and what was understood of it."""

from typing import Literal

from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Exclusion:
    """One step of `exclude`. Its counts are among the rows that the earlier steps left."""

    name: str
    condition: str
    rows: int  # removed
    undecided: int  # kept because the condition was blank


@dataclass(frozen=True)
class Recoded:
    """The cells of a column that one part of its entry in `columns` changed."""

    column: str
    key: Literal["missing", "replace", "below_limit"]
    found: str  # the cells' text; `<` under `below_limit`
    becomes: str | None  # the new value, the factor of the limit, or None for a blank
    rows: int


@dataclass(frozen=True)
class FollowUpWindow:
    """What `time.lag` and `time.until` did to the cases and others in the file."""

    lag: float | None
    until: float | None
    unit: str | None  # known only for dates
    cases_within_lag: int
    cases_after_until: int  # censored at its end


def length_in_words(length: float, unit: str | None) -> str:
    """`1 year`, `2.5 years`, or `2 time units` if the unit is not known."""
    unit = unit or "time units"
    return f"{length:g} {unit.removesuffix('s') if length == 1 else unit}"


@dataclass(frozen=True)
class FollowUpSummary:
    """Of the rows in the subgroup, within `lag` and `until`, in the time's unit."""

    rows: int
    median: float
    shortest: float
    longest: float
    first_entry: float
    last_exit: float
    # These two are of the cohort. A file of the sampled rows gives them by its weights, if any.
    person_time: float | None
    event_rate: float | None  # cases for each unit of person-time


@dataclass(frozen=True)
class LevelCount:
    """One level of a column, among the sampled rows."""

    name: str
    rows: int
    cases: int


@dataclass(frozen=True)
class ValueSummary:
    """A column or expression behind a term, among the sampled rows: its levels, or its range."""

    name: str
    blank: int
    levels: tuple[LevelCount, ...] = ()
    smallest: float | None = None
    median: float | None = None
    largest: float | None = None


@dataclass(frozen=True)
class Understood:
    """What `check` shows, so that a misread column is seen before any fit."""

    follow_up: FollowUpSummary
    values: tuple[ValueSummary, ...]
