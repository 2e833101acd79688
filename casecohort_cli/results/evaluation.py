"""The result of `evaluate`."""

from dataclasses import field
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description
from casecohort_cli.results.estimates import Estimate, frame_of
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, OPTIONAL, plain

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, kw_only=True)
class RiskGroup:
    """A tenth of the cohort by one prediction. `estimate` is its crude risk."""

    name: str  # the prediction
    tenth: int
    analysed: int
    cases: int  # analysed cases by the time judged
    predicted: float  # the weighted mean
    estimate: float | None  # None if nobody in it was followed for long enough
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class NetBenefit:
    """Of acting on everyone whose predicted risk is above the threshold."""

    name: str  # the prediction
    threshold: float
    share_above: float
    estimate: float | None
    lower: float | None
    upper: float | None
    treat_all: float  # the net benefit of acting on everyone


@dataclass(frozen=True)
class CrossValidation:
    """How the variants' own models were kept from seeing the people that they predict."""

    folds: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Evaluation(Description):
    """How well some predictions of risk did. It holds no person's row, so it can be published."""

    at: float
    cross_validation: CrossValidation | None = field(default=None, metadata=OPTIONAL)
    estimates: tuple[Estimate, ...]
    risk_groups: tuple[RiskGroup, ...]
    net_benefit: tuple[NetBenefit, ...]
    provenance: dict[str, Provenance]  # by variant; the first gave the design

    @property
    def predictions(self) -> list[str]:
        """The names of the columns or variants that were judged, in order."""
        return list(dict.fromkeys(group.name for group in self.risk_groups))

    def to_frame(self) -> "pl.DataFrame":
        """One row per estimate, then the kinds `observed_risk`, by tenth, and `net_benefit`."""
        import polars as pl

        rows = plain(self.estimates)
        for kind, more in (("observed_risk", self.risk_groups), ("net_benefit", self.net_benefit)):
            rows += [{"kind": kind, "from": 0.0, "to": self.at, **row} for row in plain(more)]
        return frame_of(rows).cast({"tenth": pl.Int64})

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **plain(self)}
