"""The results of `fit` and `compare`."""

from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description
from casecohort_cli.results.estimates import Estimate, frame_of
from casecohort_cli.results.evidence import Evidence
from casecohort_cli.results.plain import FORMAT, OPTIONAL, UNSTORED, plain
from casecohort_cli.results.preparation import Exclusion
from casecohort_cli.results.risk_model import RiskModel
from casecohort_cli.results.shape import LevelSummary, TermTest

if TYPE_CHECKING:
    import polars as pl

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Covariance:
    """Of the log relative hazards."""

    names: tuple[str, ...]
    design: Matrix
    robust: Matrix


@dataclass(frozen=True)
class ChiSquare:
    """A test of one term. It has no statistic if its covariance is singular."""

    name: str
    statistic: float | None
    df: int
    p_value: float | None
    # Under small-sample inference, statistic/df is referred to F on df and these.
    denominator_df: float | None = field(default=None, metadata=OPTIONAL)
    evidence: Evidence | None = field(default=None, metadata=UNSTORED, compare=False)


@dataclass(frozen=True)
class InfluentialRow:
    """A person who moves a coefficient more than most."""

    place: str
    name: str  # the coefficient that it moves most
    shift: float  # in standard errors


@dataclass(frozen=True)
class Diagnostics:
    """The checks of the model that `--diagnostics` adds."""

    proportional_hazards: tuple[ChiSquare, ...]  # by term, then `overall`
    concordance: float | None
    # These name people, so only the terminal shows them.
    influential: tuple[InfluentialRow, ...] = field(default=(), metadata=UNSTORED, compare=False)


@dataclass(frozen=True)
class Curve:
    """A risk against time, or a spline's hazard ratio against its covariate."""

    kind: str  # pure_risk, absolute_risk or hazard_ratio
    name: str  # the profile or the term
    axis: str
    x: tuple[float, ...]
    estimate: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    reference: float | None = None  # where a hazard ratio is 1
    by: str = "profile"  # what tells a risk's curves apart; those that share it share a figure
    at_risk: tuple[tuple[float, float], ...] = ()  # some times, each with its weighted number
    span: tuple[float, float] | None = None  # of time, for a risk across an exposure


@dataclass(frozen=True)
class Provenance:
    """What it takes to get the same result again."""

    version: str
    spec: dict[str, Any]
    data: dict[str, str]  # each file's SHA-256
    variant: str | None = None
    exclusions: tuple[Exclusion, ...] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class Result(Description):
    """One fitted analysis. It holds no person's row, so it can be published."""

    estimates: tuple[Estimate, ...]
    covariance: Covariance
    joint_tests: tuple[ChiSquare, ...]
    exposure: tuple[str, ...] = ()  # the names of its terms
    levels: tuple[LevelSummary, ...] = ()
    tests: tuple[TermTest, ...] = ()
    diagnostics: Diagnostics | None = field(default=None, metadata=OPTIONAL)
    risk_model: RiskModel
    # Each imputation's own. `risk_model` then has the pooled coefficients, and no hazards.
    imputed_models: tuple[RiskModel, ...] | None = field(default=None, metadata=OPTIONAL)
    provenance: Provenance
    curves: tuple[Curve, ...] = field(default=(), metadata=UNSTORED, compare=False)
    row_checksum: int = field(default=0, metadata=UNSTORED, compare=False, repr=False)

    @cached_property
    def model(self) -> dict[str, Any]:
        """The risk model as the JSON holds it."""
        return dict(plain(self.risk_model))

    def to_frame(self) -> "pl.DataFrame":
        """One row per estimate."""
        return frame_of(plain(self.estimates))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **plain(self)}


def without_people(result: Result) -> Result:
    """For a page that may be passed on: the influential rows name people."""
    if result.diagnostics is None:
        return result
    return replace(result, diagnostics=replace(result.diagnostics, influential=()))


@dataclass(frozen=True)
class Failure:
    """A variant that could not be analysed."""

    error: str
    exit_status: int


@dataclass(frozen=True)
class Comparison:
    """Each variant's result or failure, in the order given."""

    analyses: dict[str, Result | Failure]

    @property
    def results(self) -> dict[str, Result]:
        """The variants that were fitted."""
        return {name: one for name, one in self.analyses.items() if isinstance(one, Result)}

    @property
    def failures(self) -> dict[str, Failure]:
        """The variants that were not."""
        return {name: one for name, one in self.analyses.items() if isinstance(one, Failure)}

    def to_frame(self) -> "pl.DataFrame":
        """One row per variant and estimate. A failed variant has one row, with its `error`."""
        rows = [
            {"variant": name, **row}
            for name, result in self.results.items()
            for row in plain(result.estimates)
        ]
        failed = [{"variant": name, "error": one.error} for name, one in self.failures.items()]
        return frame_of(rows + failed)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        analyses = [
            {"variant": name, "format": FORMAT, **plain(one)} for name, one in self.analyses.items()
        ]
        return {"format": FORMAT, "analyses": analyses}


@dataclass(frozen=True)
class Checked:
    """The variants in which `check` found no fault."""

    analyses: dict[str, Description]

    def to_frame(self) -> "pl.DataFrame":
        """The design tables."""
        import polars as pl

        strata = ((name, plain(one.strata)) for name, one in self.analyses.items())
        return pl.DataFrame([{"variant": name, **row} for name, rows in strata for row in rows])

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        analyses = [{"variant": name, **plain(one)} for name, one in self.analyses.items()]
        return {"format": FORMAT, "checked": analyses}
