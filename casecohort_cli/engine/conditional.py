"""The conditional likelihood of matched sets: a Cox fit with one baseline stratum for each set."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline, rank_times
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class MatchedSets:
    """One entry for each member of each set. A person may be in several sets."""

    row: Ints
    set: Ints
    case: Bools  # the case of this set, not merely someone who became one

    def take(self, members: Bools) -> "MatchedSets":
        """These members alone."""
        return MatchedSets(self.row[members], self.set[members], self.case[members])

    def count(self, members: Bools) -> Ints:
        """How many of these members each set has."""
        return np.bincount(self.set[members], minlength=self.set.max(initial=-1) + 1)

    def case_rows(self) -> Ints:
        """For each member, the row of its set's case; its own, if the set has none."""
        by_set = np.full(self.set.max(initial=-1) + 1, -1)
        by_set[self.set[self.case]] = self.row[self.case]
        return np.where(self.case | (by_set[self.set] < 0), self.row, by_set[self.set])

    def at_risk(self, timeline: Timeline) -> Bools:
        """The members who are at risk when their set's case has its event, or have no such case."""
        case = self.case_rows()
        slot = timeline.stop[case] - 1
        followed = (timeline.start[self.row] <= slot) & (slot < timeline.stop[self.row])
        return np.asarray(followed | ~timeline.event[case])

    def informative(self, here: Bools) -> "MatchedSets":
        """The members who are `here`, in the sets that keep both a case and a control."""
        both = (self.count(here & self.case) > 0) & (self.count(here & ~self.case) > 0)
        return self.take(here & both[self.set])


class ConditionalModel:
    """The members of informative sets, ready for any covariates."""

    def __init__(self, sets: MatchedSets, efron: bool) -> None:
        self._rows = sets.row
        self._set = sets.set
        self._ones = np.ones(len(sets.row))
        timeline = rank_times(None, self._ones, sets.set, sets.case, last=1.0)
        self._sets = RiskSets(timeline, np.ones(len(sets.row), dtype=bool), efron)

    def fit(
        self, x: Floats, names: Sequence[str], start: Floats | None, columns: Ints | slice
    ) -> tuple[Floats, dict[str, Floats]]:
        """All of β, and for `columns` the inverse information and the robust variance.

        The robust variance sums by set. By person it would be too small, as the influences of a
        set's members are parts of one score: in a pair, half of it each.
        """
        fit = CoxFit(self._sets, x.take(self._rows, axis=1), self._ones, names, start)
        by_set = group_sums(self._set, fit.influence(columns), int(self._set.max()) + 1)
        variance = fit.inverse_information[columns][:, columns]
        return fit.beta, {"variance": variance, "robust_variance": by_set @ by_set.T}
