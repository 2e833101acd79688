"""The risk in each group, with no model: weighted Kaplan-Meier, or Aalen-Johansen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from casecohort_cli.engine.arrays import Bools, Influence
from casecohort_cli.engine.product_limit import ProductLimit
from casecohort_cli.errors import Problems, first_few
from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.follow_up import FollowUp
from casecohort_cli.estimands.groups import Grouping, read_grouping
from casecohort_cli.estimands.people import analysed_among
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import MOST_CURVES, TimeGrid
from casecohort_cli.estimands.scales import LOG_HAZARD
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve

CRUDE_RISK = Kind(
    "crude_risk",
    "Crude risk",
    LOG_HAZARD,
    table="populations",
    meaning="The weighted share who had the outcome by each time, allowing for censoring and for "
    "any competing event. It rests on no model, and is adjusted for nothing.",
)
FEW_AT_RISK = 10
THIN_SHARE = 0.1


@dataclass(frozen=True)
class CrudeRisks(Question):
    """Asked for by `risk.crude`."""

    kinds = (CRUDE_RISK,)

    windows: Sequence[Window]
    groupings: Sequence[Grouping]
    follow_up: FollowUp
    grid: TimeGrid
    start: float  # of the risk interval, or minus infinity if it takes in every event

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        section = request.study.spec.risk
        if section is None or not section.crude:
            return None
        problems = Problems()
        groupings = {}
        for place, text in enumerate(section.crude):
            with problems.gather():
                groupings[text] = read_grouping(request, ("risk", "crude", place), text)
        problems.settle()
        follow_up = FollowUp.of(request.study, request.sample)
        start = section.interval[0] if section.interval else -np.inf
        return cls(request.windows, [*groupings.values()], follow_up, TimeGrid.of(request), start)

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for window in self.windows:
            for _, name, members in self._groups():
                yield self._estimand(model, name, self._product_limit(model, members), window)

    def curves(self, fit: Answering) -> Iterator[Curve]:
        model = fit.design_model
        weights = model.weights[model.sample.population]
        for grouping, name, members in self._groups():
            if len(grouping.names) > MOST_CURVES:
                continue
            limit = self._product_limit(model, members)
            # A group's curve ends with its follow-up.
            followed = (w for w in self.grid.windows if self._reaches(members, w.end))
            grid = replace(self.grid, windows=list(followed) or self.grid.windows[:1])
            steps = (self._estimand(model, name, limit, window) for window in grid.windows)
            curve = grid.curve(CRUDE_RISK, name, map(fit.fields, steps))
            at_risk = self.follow_up.at_risk(weights * members, self.grid.ticks)
            yield replace(curve, by=grouping.text if grouping.names[1:] else "", at_risk=at_risk)

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterator[Notice]:
        whole = self.windows[-1]
        groups = {name: members for _, name, members in self._groups()}
        curves = {name: self._product_limit(fit.design_model, one) for name, one in groups.items()}
        slots = self._slots(whole)
        thin = [
            n for n, one in curves.items() if one.share_from_few(slots, FEW_AT_RISK) > THIN_SHARE
        ]
        if thin:
            yield Notice(
                "crude_risk_thin",
                f"The crude risk of {first_few(thin, repr)} leans on times with fewer than "
                f"{FEW_AT_RISK} analysed rows at risk, where one case can move it far. Narrow "
                "`risk.interval`, or use larger groups.",
            )
        short = [name for name, members in groups.items() if not self._spans(members, whole)]
        if short and np.isfinite(self.start):
            yield Notice(
                "crude_risk_beyond_follow_up",
                f"The analysed rows of {first_few(short, repr)} were followed for only part of "
                f"({whole.start:g}, {whole.end:g}], so the crude risk is for that part alone. "
                "Narrow `risk.interval`.",
            )
        certain = dict.fromkeys(row.name for row in rows if row.estimate in (0, 1))
        if certain:
            yield Notice(
                "crude_risk_without_interval",
                f"The crude risk of {first_few(list(certain), repr)} is 0 or 1, so it has no "
                "interval. Use larger groups, or another `risk.interval`.",
            )

    def _groups(self) -> Iterator[tuple[Grouping, str, Bools]]:
        for grouping in self.groupings:
            for place, name in enumerate(grouping.names):
                yield grouping, name, grouping.index == place

    def _reaches(self, members: Bools, time: float) -> bool:
        return bool((self.follow_up.followed_to(time) & members).any())

    def _spans(self, members: Bools, window: Window) -> bool:
        """Whether the group's follow-up takes in the window, but for its first hundredth."""
        early = window.start + (window.end - window.start) / 100
        return self._reaches(members, window.end) and self.follow_up.entry[members].min() <= early

    def _slots(self, window: Window) -> Bools:
        return self.follow_up.outcomes.timeline.between(self.start, window.end)

    def _product_limit(self, model: DesignModel, members: Bools) -> ProductLimit:
        rows, among = analysed_among(model, self.follow_up.places)
        return ProductLimit(
            self.follow_up.outcomes.take(among), model.weights[rows] * members[among]
        )

    def _estimand(
        self, model: DesignModel, name: str, curve: ProductLimit, window: Window
    ) -> Estimand:
        value, influence = curve.risk(self._slots(window))
        return Estimand(
            CRUDE_RISK, name, value, on_every_row(influence, model.sample.population), window.span
        )


def on_every_row(influence: Influence, marked: Bools) -> Influence:
    """An influence of the marked rows' weights, as one of all the rows of phase two."""
    weight = np.zeros((len(influence.weight), len(marked)))
    weight[:, marked] = influence.weight
    return Influence.of_weights(weight)
