"""The mean risk of the cohort, had some columns been set to the same values for everyone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Self

from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.cumulative_hazard import events_left_out
from casecohort_cli.estimands.follow_up import FollowUp
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import MOST_CURVES, TimeGrid
from casecohort_cli.estimands.scales import LOG_HAZARD
from casecohort_cli.estimands.settings import read_settings
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve

STANDARDISED_RISK = Kind(
    "standardised_risk",
    "Standardised risk",
    LOG_HAZARD,
    table="populations",
    meaning="The cohort's mean risk under each setting, were there no competing events.",
)
STANDARDISED_ABSOLUTE_RISK = Kind(
    "standardised_absolute_risk",
    "Standardised absolute risk",
    LOG_HAZARD,
    table="populations",
    meaning="The cohort's mean risk under each setting, allowing for competing events.",
)


def pure_and_absolute(request: Request) -> tuple[bool, ...]:
    """The values of `absolute` for which a model's risks are given."""
    return (False, True) if request.study.spec.wants_absolute_risk else (False,)


@dataclass(frozen=True)
class StandardisedRisks(Question):
    """Asked for by `risk.standardised`."""

    kinds = (STANDARDISED_RISK, STANDARDISED_ABSOLUTE_RISK)

    windows: Sequence[Window]
    settings: Mapping[str, People]
    absolute: Sequence[bool]
    grid: TimeGrid
    follow_up: FollowUp
    doubts: Sequence[Notice]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        settings, doubts = read_settings(request)
        if not settings:
            return None
        absolute = pure_and_absolute(request)
        follow_up = FollowUp.of(request.study, request.sample)
        return cls(request.windows, settings, absolute, TimeGrid.of(request), follow_up, doubts)

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for absolute in self.absolute:
            for window in self.windows:
                for name in self.settings:
                    yield self._estimand(model, name, window, absolute)

    def curves(self, fit: Answering) -> Iterator[Curve]:
        model = fit.design_model
        at_risk = self.follow_up.at_risk(model.weights[model.sample.population], self.grid.ticks)
        for absolute in self.absolute:
            for name in islice(self.settings, MOST_CURVES):
                steps = (self._estimand(model, name, one, absolute) for one in self.grid.windows)
                curve = self.grid.curve(self.kinds[absolute], name, map(fit.fields, steps))
                yield replace(curve, by="setting", at_risk=at_risk)

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterator[Notice]:
        yield from self.doubts
        if any(self.absolute):
            yield from events_left_out(fit.design_model.competing_event.hazard, "competing event")

    def _estimand(self, model: DesignModel, name: str, window: Window, absolute: bool) -> Estimand:
        value, influence = self.settings[name].risk(model, window.slots, absolute)
        return Estimand(self.kinds[absolute], name, value, influence, window.span)
