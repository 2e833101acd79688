"""The absolute risk of each profile, which allows for competing events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.hazard import absolute_risk
from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.cumulative_hazard import events_left_out
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import MOST_CURVES, TimeGrid
from casecohort_cli.estimands.scales import LOG_HAZARD
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.notices import Notice
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve
from casecohort_cli.terms.profiles import CodedProfiles

ABSOLUTE_RISK = Kind(
    "absolute_risk",
    "Absolute risk",
    LOG_HAZARD,
    table="risks",
    meaning="The chance of the outcome by each time, allowing for competing events.",
)


@dataclass(frozen=True)
class AbsoluteRisks(Question):
    """Asked for by `risk.profiles` together with `status.competing`."""

    kinds = (ABSOLUTE_RISK,)

    windows: Sequence[Window]
    profiles: CodedProfiles
    grid: TimeGrid

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        if not request.study.spec.wants_absolute_risk:
            return None
        return cls(request.windows, request.profiles, TimeGrid.of(request))

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for window in self.windows:
            for name, x, stratum in self.profiles:
                yield _estimand(model, name, x, stratum, window)

    def curves(self, fit: Answering) -> Iterator[Curve]:
        for name, x, stratum in islice(self.profiles, MOST_CURVES):
            steps = (_estimand(fit.design_model, name, x, stratum, w) for w in self.grid.windows)
            yield self.grid.curve(ABSOLUTE_RISK, name, map(fit.fields, steps))

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterator[Notice]:
        return events_left_out(fit.design_model.competing_event.hazard, "competing event")


def _estimand(model: DesignModel, name: str, x: Floats, stratum: int, window: Window) -> Estimand:
    event = model.event
    competing = model.competing_event
    slots = window.in_stratum(event.hazard.timeline, stratum)
    with np.errstate(all="ignore"):
        value, influence = absolute_risk(
            (event.hazard, competing.hazard), (event.influence, competing.influence), x, slots
        )
    return Estimand(ABSOLUTE_RISK, name, value, influence, window.span)
