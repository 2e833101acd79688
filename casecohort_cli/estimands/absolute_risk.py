"""The absolute risk of each profile, which allows for competing events."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Self

from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.cumulative_hazard import events_left_out
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import MOST_CURVES, TimeGrid
from casecohort_cli.estimands.scales import LOG_HAZARD
from casecohort_cli.estimands.settings import read_profiles
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve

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
    profiles: Mapping[str, People]
    grid: TimeGrid
    doubts: Sequence[Notice]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        if not request.study.spec.wants_absolute_risk or not request.profiles.names:
            return None
        profiles, doubts = read_profiles(request)
        return cls(request.windows, profiles, TimeGrid.of(request), doubts)

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for window in self.windows:
            for name in self.profiles:
                yield self._estimand(model, name, window)

    def curves(self, fit: Answering) -> Iterator[Curve]:
        for name in islice(self.profiles, MOST_CURVES):
            steps = (self._estimand(fit.design_model, name, step) for step in self.grid.windows)
            yield self.grid.curve(ABSOLUTE_RISK, name, map(fit.fields, steps))

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterator[Notice]:
        yield from self.doubts
        yield from events_left_out(fit.design_model.competing_event.hazard, "competing event")

    def _estimand(self, model: DesignModel, name: str, window: Window) -> Estimand:
        value, influence = self.profiles[name].risk(model, window.slots, absolute=True)
        return Estimand(ABSOLUTE_RISK, name, value, influence, window.span)
