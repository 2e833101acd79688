"""The pure risk of each profile: 1 − exp(−H), as if there were no competing events."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Self

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.cumulative_hazard import cumulative_hazard
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import MOST_CURVES, TimeGrid
from casecohort_cli.estimands.scales import LOG, LOG_HAZARD, Fields
from casecohort_cli.estimands.storing import hazard_intervals
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve
from casecohort_cli.terms.profiles import CodedProfiles

PURE_RISK = Kind(
    "pure_risk",
    "Pure risk",
    LOG_HAZARD,
    table="risks",
    meaning="The chance of the outcome by each time, were there no competing events.",
)


@dataclass(frozen=True)
class PureRisks(Question):
    """Asked for by `risk.profiles`."""

    kinds = (PURE_RISK,)

    windows: Sequence[Window]
    profiles: CodedProfiles
    grid: TimeGrid

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        if not request.profiles.names:
            return None
        return cls(request.windows, request.profiles, TimeGrid.of(request))

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for window in self.windows:
            for name, x, stratum in self.profiles:
                hazard, of_hazard = cumulative_hazard(model, x, stratum, window)
                influence = of_hazard.times(math.exp(-hazard))
                yield Estimand(PURE_RISK, name, -math.expm1(-hazard), influence, window.span)

    def rows(self, fit: Answering) -> Iterator[Estimate]:
        """From the stored model, as `risk` will give them, at no cost in rows for each profile."""
        profiles = self.profiles
        for interval in fit.calculator.model.intervals:
            hazards = fit.calculator.hazards(profiles.x, profiles.stratum, interval)
            fields = pure_risk_fields(*hazards, fit.confidence)
            yield from PURE_RISK.rows(profiles.names, fields, (interval.start, interval.end))

    def curves(self, fit: Answering) -> Iterator[Curve]:
        strata = len(fit.calculator.model.strata)
        steps = hazard_intervals(fit.design_model, self.grid.windows, strata, fit.variance_fields)
        for name, x, stratum in islice(self.profiles, MOST_CURVES):
            hazards = (fit.calculator.hazards(x[:, None], np.array([stratum]), s) for s in steps)
            by_window = (pure_risk_fields(*hazard, fit.confidence) for hazard in hazards)
            yield self.grid.curve(PURE_RISK, name, by_window)


def pure_risk_fields(hazard: Floats, of_hazard: Uncertainty, confidence: float) -> Fields:
    """What `LOG_HAZARD` gives, but from the hazard, which keeps its digits where a risk nears 1."""
    fields = LOG.fields(hazard, of_hazard, confidence)
    with np.errstate(all="ignore"):
        survival = np.exp(-hazard)
        risks = {name: -np.expm1(-fields[name]) for name in ("estimate", "lower", "upper")}
        variances = of_hazard.times(survival).variances
        return fields | risks | variances | {"se": fields["se"] * survival}
