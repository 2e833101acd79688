"""How the raw files became the cohort."""

from dataclasses import dataclass
from typing import Literal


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
    cases_within_lag: int
    cases_after_until: int  # censored at its end
