"""The sums of `RiskSets`, for arrays that hold a block of markers side by side.

Who is at risk, and which events make terms, is read from a `RiskSets`. Only the layout differs:
arrays are (rows, markers), so that one addition serves every marker of the block.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.quick_dataclass import dataclass

_SLABS = 16


class RunSums:
    """Sum j is over the values `order[begin[j]:end[j]]`. Without `begin`, runs start at 0.

    `cumsum` makes one addition at a time. So the values are dealt out in turn to a few slabs, and
    adding each slab to the next gives the running sums within many short stretches at once.
    """

    def __init__(self, order: Ints, end: Ints, begin: Ints | None = None) -> None:
        stretches = len(order) // _SLABS + 1
        # Place 0 is for the sum of nothing.
        padded = np.zeros(stretches * _SLABS, dtype=np.intp)
        padded[1 : len(order) + 1] = order
        self._dealt = padded.reshape(stretches, _SLABS).T.copy()

        def dealt_to(place: Ints) -> Ints:
            return place % _SLABS * stretches + place // _SLABS

        self._end = dealt_to(end)
        self._begin = dealt_to(begin) if begin is not None and begin.any() else None

    def __call__(self, values: Floats) -> Floats:
        slabs = values.take(self._dealt, axis=0)
        slabs[0, 0] = 0
        for slab in range(1, _SLABS):
            slabs[slab] += slabs[slab - 1]
        slabs[:, 1:] += slabs[-1, :-1].cumsum(axis=0)
        running = slabs.reshape(-1, values.shape[1])
        sums = running.take(self._end, axis=0)
        if self._begin is not None:
            sums -= running.take(self._begin, axis=0)
        return sums


@dataclass(frozen=True)
class EventTerms:
    """Each marker's terms. An array has one column if the markers have the same blanks."""

    event_weight: Floats  # d, (terms, markers); 0 where the marker leaves the event out
    weight: Floats  # ω: the mean d of the events that tie
    left_out: Floats  # 1 where d is 0
    share: Floats  # Efron's f, (tied terms, markers)

    def of_markers(self, markers: Ints) -> "EventTerms":
        """The terms of these markers alone."""
        return EventTerms(*(columns_of(array, markers) for array in vars(self).values()))


def columns_of(array: Floats, markers: Ints) -> Floats:
    """These markers' columns, or the one column that all share."""
    return array if array.shape[1] == 1 else array.take(markers, axis=1)


class BlockSets:
    """Here the rows are `rows`: those that are in some risk set."""

    def __init__(self, sets: RiskSets) -> None:
        self.rows = np.flatnonzero(sets.present)
        start = sets.start[self.rows]
        stop = sets.stop[self.rows]
        self._stopping_later = _beyond(stop, sets.slot)
        self._starting_later = _beyond(start, sets.slot) if start.any() else None
        self._follow_up = _by_slot(sets.slot, np.arange(len(sets.slot)), start, stop)
        self._may_be_empty = not sets.present[sets.event_row].all()

        # Most studies have few ties, so Efron's shares are kept for the tied terms alone.
        self._tied = np.flatnonzero(sets.counts[sets.slot] > 1)
        slot = sets.slot[self._tied]
        places = np.arange(len(slot))
        self._over_ties = _by_slot(slot, places, slot, slot + 1)
        self._over_earlier_ties = RunSums(places, places, np.searchsorted(slot, slot))
        has_ties = sets.counts[sets.failing_slot] > 1
        failing_slot = sets.failing_slot[has_ties]
        self._failing = np.searchsorted(self.rows, sets.failing[has_ties])
        self._efron = sets.share is not None and has_ties.any()
        self._over_failing = _by_slot(failing_slot, self._failing, slot, slot + 1)
        self._over_own_time = _by_slot(slot, places, failing_slot, failing_slot + 1)

    def terms(self, event_weight: Floats, weights: Floats) -> EventTerms:
        """Count the ties and the empty risk sets afresh, as a weight of 0 marks a blank."""
        if self._may_be_empty:
            event_weight = event_weight * (self._whole_sets(np.sign(weights)) > 0)
        counted = np.sign(event_weight)
        weight = event_weight.copy()
        tied = counted[self._tied]
        share = tied
        if len(tied):
            count = np.maximum(self._over_ties(tied), 1)
            share = tied * self._over_earlier_ties(tied) / count
            weight[self._tied] = tied * self._over_ties(event_weight[self._tied]) / count
        return EventTerms(event_weight, weight, 1 - counted, share)

    def at_risk(self, values: Floats, terms: EventTerms) -> Floats:
        """Sum (rows, markers) values over each term's risk set, to (terms, markers)."""
        sums = self._whole_sets(values)
        if self._efron:
            sums[self._tied] -= terms.share * self._over_failing(values)
        return sums

    def over_follow_up(self, values: Floats, terms: EventTerms) -> Floats:
        """Sum (terms, markers) values over each row's follow-up, to (rows, markers)."""
        sums = self._follow_up(values)
        if self._efron:
            sums[self._failing] -= self._over_own_time(terms.share * values[self._tied])
        return sums

    def tied_mean(self, values: Floats, terms: EventTerms) -> Floats:
        """Average (terms, markers) values over the counted terms that share a slot."""
        if not len(self._tied):
            return values
        counted = 1 - terms.left_out[self._tied]
        count = np.maximum(self._over_ties(counted), 1)
        means = values.copy()
        means[self._tied] = self._over_ties(counted * values[self._tied]) / count
        return means

    def _whole_sets(self, values: Floats) -> Floats:
        sums = self._stopping_later(values)
        if self._starting_later is not None:
            sums -= self._starting_later(values)
        return sums


def _beyond(bound: Ints, slots: Ints) -> RunSums:
    """For each of `slots`, the sum over the rows whose `bound` lies beyond it."""
    order = np.argsort(-bound, kind="stable")[: np.count_nonzero(bound)]
    return RunSums(order, np.searchsorted(-bound[order], -slots))


def _by_slot(slot: Ints, items: Ints, start: Ints, stop: Ints) -> RunSums:
    """For each `start` and `stop`, the sum over the `items` whose `slot` is in start..stop-1."""
    order = np.argsort(slot, kind="stable")
    ranked = slot[order]
    return RunSums(items[order], np.searchsorted(ranked, stop), np.searchsorted(ranked, start))


def dots(a: Floats, b: Floats) -> Floats:
    """The dot product of each column of a with the same column of b."""
    return np.asarray(np.einsum("ij,ij->j", a, b))


def totals(a: Floats) -> Floats:
    """Column sums, which a matrix product makes several times as fast as `sum` does."""
    return np.ones(len(a)) @ a


def weighted_totals(a: Floats, weights: Floats) -> Floats:
    """As `dots`, where one column of `weights` may serve them all."""
    return weights[:, 0] @ a if weights.shape[1] == 1 else dots(a, weights)
