"""Risks without a model: the weighted Kaplan-Meier and Aalen-Johansen estimators."""

from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints, group_sums
from casecohort_cli.engine.risksets import Timeline, rank_times
from casecohort_cli.quick_dataclass import dataclass

# What is left of a risk set, as a share of it, below which it is rounding and everyone failed.
_EMPTIED = 1e-9


@dataclass(frozen=True)
class Outcomes:
    """How each row's follow-up ended. The timeline's events are of either kind."""

    timeline: Timeline
    case: Bools

    @classmethod
    def ranked(
        cls, entry: Floats | None, exit: Floats, case: Bools, competing: Bools, last: float
    ) -> "Outcomes":
        """On one timeline for everyone. `last` is the cohort's largest time."""
        stratum = np.zeros(len(exit), dtype=np.intp)
        return cls(rank_times(entry, exit, stratum, case | competing, last), case)

    def take(self, rows: Ints) -> "Outcomes":
        """These rows alone, on the same slots."""
        return replace(self, timeline=self.timeline.take(rows), case=self.case[rows])


class ProductLimit:
    """The crude risk among the rows of positive weight, who may enter late.

    It is Aalen-Johansen's estimate, which without competing events is 1 − Kaplan-Meier's.
    """

    def __init__(self, outcomes: Outcomes, weights: Floats) -> None:
        self._size = len(weights)
        self._rows = np.flatnonzero(weights > 0)
        self._weights = weights[self._rows]
        own = outcomes.take(self._rows)
        self._timeline = own.timeline
        self._case = own.case
        failures = self._at_exit(self._weights * own.timeline.event)
        self._at_risk = np.where(failures > 0, self._over_risk_sets(self._weights), 1.0)
        self._case_hazard = self._at_exit(self._weights * own.case) / self._at_risk
        self._any_hazard = np.minimum(failures / self._at_risk, 1.0)

    def risk(self, slots: Bools) -> tuple[float, Influence]:
        """The risk over `slots`, for someone who is free of both events before them."""
        survival, steps = self._steps(slots)
        later = steps.sum() - steps.cumsum()
        left = 1 - self._any_hazard
        by_any_hazard = -np.divide(later, left, out=np.zeros(len(left)), where=left > _EMPTIED)
        # A hazard is failures/at risk: a row adds to the first if it fails, and to the second
        # throughout its follow-up.
        by_case = survival * slots / self._at_risk
        by_failure = by_any_hazard * slots / self._at_risk
        by_at_risk = -(by_case * self._case_hazard + by_failure * self._any_hazard)
        timeline = self._timeline
        running = _from_zero(by_at_risk.cumsum())
        by_weight = running[timeline.stop] - running[timeline.start]
        by_weight += _from_zero(by_case)[timeline.stop] * self._case
        by_weight += _from_zero(by_failure)[timeline.stop] * timeline.event
        influence = np.zeros((1, self._size))
        influence[0, self._rows] = self._weights * by_weight
        return min(float(steps.sum()), 1.0), Influence.of_weights(influence)

    def share_from_few(self, slots: Bools, few: int) -> float:
        """How much of the risk over `slots` arises while fewer than `few` rows are at risk."""
        _, steps = self._steps(slots)
        thin = self._over_risk_sets(np.ones(len(self._rows))) < few
        return float(steps @ thin / steps.sum()) if steps.any() else 0.0

    def _steps(self, slots: Bools) -> tuple[Floats, Floats]:
        """The chance of reaching each slot, and of becoming a case there."""
        survival = np.concatenate([[1.0], np.cumprod(1 - self._any_hazard * slots)])[:-1]
        return survival, survival * self._case_hazard * slots

    def _at_exit(self, values: Floats) -> Floats:
        return group_sums(self._timeline.stop, values[None], len(self._timeline.times) + 1)[0, 1:]

    def _over_risk_sets(self, values: Floats) -> Floats:
        entering = np.bincount(self._timeline.start, values, len(self._timeline.times) + 1)[1:]
        return np.asarray((self._at_exit(values) - entering)[::-1].cumsum()[::-1])


def _from_zero(by_slot: Floats) -> Floats:
    """Shifted by one, so that a row's `stop` finds the last slot of its follow-up."""
    return np.concatenate([[0.0], by_slot])
