"""How the hazard goes with a term: what lies at each of its levels, and tests of its shape."""

from dataclasses import field

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.evidence import Evidence
from casecohort_cli.results.plain import OPTIONAL, UNSTORED


@dataclass(frozen=True, kw_only=True)
class LevelSummary:
    """The analysed rows at one level of a term. A continuous exposure has one, with no `level`."""

    term: str
    level: str | None
    cases: int
    analysed: int
    person_time: float | None  # the cohort's, by the weights; None if the design has none
    # Only for groups cut from a number. The first has no lower cut point, and the last no upper.
    median: float | None = None
    lower_cut: float | None = None
    upper_cut: float | None = None


@dataclass(frozen=True, kw_only=True)
class TermTest:
    """A Wald test. It has no statistic if it could not be made."""

    kind: str  # trend, non_linearity or interaction
    name: str  # the term
    statistic: float | None
    df: int
    p_value: float | None
    # Under small-sample inference, statistic/df is referred to F on df and these.
    denominator_df: float | None = field(default=None, metadata=OPTIONAL)
    evidence: Evidence | None = field(default=None, metadata=UNSTORED, compare=False, repr=False)
    by: str | None = field(default=None, metadata=OPTIONAL)  # of an interaction
    variant: str | None = field(default=None, metadata=OPTIONAL)
