"""What was analysed, and how."""

from dataclasses import field
from typing import Literal

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.plain import OPTIONAL, Noticed
from casecohort_cli.results.preparation import Exclusion, FollowUpWindow, Recoded, Understood
from casecohort_cli.results.sampling import NestedSampling, SampledCases

Scheme = Literal["whole_cohort", "fixed_size", "independent", "nested", "matched_sets"]
VarianceKind = Literal["design", "robust", "classic", "model"]


@dataclass(frozen=True)
class Counts:
    """The sizes that a paper reports."""

    cohort: int | None  # unknown for Prentice weights on a file of the sampled rows
    cases: int
    subcohort: int  # in a nested design, everyone ever drawn as a control
    phase_two: int
    analysed: int  # the rows in the Cox model


@dataclass(frozen=True)
class Join:
    """How one joined file met the cohort, in rows."""

    path: str
    matched: int
    cohort_unmatched: int
    file_unmatched: int
    repeats: str | None = field(default=None, metadata=OPTIONAL)  # mean, first or last
    repeated: int = 0  # the people to whom that applied


@dataclass(frozen=True)
class Flow:
    """The counts that a flow diagram needs beyond `Counts`."""

    rows_read: int
    measured: int  # phase-two rows with every covariate, inside the subgroup or not
    analysed_cases: int
    competing_events: int
    censored_values: tuple[str, ...]  # of a status that lists its events
    joins: tuple[Join, ...]
    exclusions: tuple[Exclusion, ...] = ()
    recodings: tuple[Recoded, ...] = ()
    window: FollowUpWindow | None = field(default=None, metadata=OPTIONAL)

    @property
    def eligible(self) -> int:
        """The rows that the exclusions leave."""
        return self.rows_read - sum(step.rows for step in self.exclusions)


@dataclass(frozen=True)
class Stratum:
    """A row of the design table."""

    name: str
    cohort: int | None  # n
    cases: int
    subcohort: int  # m
    drawn: int  # subcohort rows that are not certain
    weight: float | None  # their mean phase-two weight


@dataclass(frozen=True)
class PhaseThreeStratum:
    """How many of a stratum's sampled rows were measured."""

    name: str
    phase_two: int
    measured: int
    weight: float | None  # the mean phase-three weight


@dataclass(frozen=True)
class PhaseThree:
    """The weighting for sampled rows whose covariates are missing."""

    variance: Literal["estimated", "known"]
    given_weights: bool
    columns: tuple[str, ...]
    strata: tuple[PhaseThreeStratum, ...]


@dataclass(frozen=True)
class Calibration:
    """The adjustments are each analysed row's raked weight over its design weight."""

    method: Literal["shin", "breslow", "auxiliary"]
    predictors: dict[str, tuple[str, ...]]  # by term
    predicted: dict[str, str]
    auxiliary: tuple[str, ...]
    smallest_adjustment: float
    median_adjustment: float
    largest_adjustment: float
    histogram: tuple[int, ...]  # of the adjustments, in equal steps from smallest to largest


@dataclass(frozen=True)
class Imputed:
    """The data were stacked imputations, and the result is pooled over them."""

    column: str
    count: int


@dataclass(frozen=True)
class Method:
    """What was really run, once defaults and the data have had their say."""

    estimator: str
    variance: VarianceKind  # what `variance` and the intervals are
    confidence: float
    ties: str
    delayed_entry: bool
    time_unit: str | None  # known only for dates
    scheme: Scheme
    given_weights: bool
    sampling_strata: tuple[str, ...]
    baseline_strata: tuple[str, ...]
    subgroup: str | None
    inference: Literal["wald", "small_sample"] = "wald"
    calibration: Calibration | None = field(default=None, metadata=OPTIONAL)
    phase_three: PhaseThree | None = field(default=None, metadata=OPTIONAL)
    nested: NestedSampling | None = field(default=None, metadata=OPTIONAL)
    sampled_cases: SampledCases | None = field(default=None, metadata=OPTIONAL)
    imputation: Imputed | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class Description(Noticed):
    """A study before its fit: what `check` shows, and what every result starts with."""

    title: str | None
    counts: Counts
    flow: Flow
    strata: tuple[Stratum, ...]
    method: Method
    labels: dict[str, str] = field(default_factory=dict)  # by column, for those that have one
    understood: Understood | None = field(default=None, metadata=OPTIONAL)  # by `check`
