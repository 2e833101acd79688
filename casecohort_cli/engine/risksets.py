"""Risk sets as runs of ranked times, so that every sum over them is O(rows + events)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, distinct, group_sums
from casecohort_cli.quick_dataclass import dataclass

SAME_TIME = 1e-12
_CELLS_A_TIME = 8


@dataclass(frozen=True)
class Timeline:
    """A slot is an event time in one baseline stratum. A row is at risk in slots start..stop-1.

    Slots are ordered by stratum, then time, so no row's run crosses strata.
    """

    times: Floats  # (slots,)
    slot_stratum: Ints  # (slots,)
    tolerance: float
    start: Ints  # (rows,)
    stop: Ints
    stratum: Ints
    event: Bools

    def take(self, rows: Ints) -> "Timeline":
        """These rows, on the same slots."""
        return replace(
            self,
            start=self.start[rows],
            stop=self.stop[rows],
            stratum=self.stratum[rows],
            event=self.event[rows],
        )

    def between(self, start: float, end: float) -> Bools:
        """The slots in (start, end]."""
        return (self.times > start + self.tolerance) & (self.times <= end + self.tolerance)


def rank_times(
    entry: Floats | None, exit: Floats, stratum: Ints, event: Bools, last: float
) -> Timeline:
    """Rank once. A row is at risk at t when entry < t <= exit; without entry, from the start.

    `last` is the cohort's largest time, which sets how close two times must be to count as one.
    """
    tolerance = SAME_TIME * last
    times = distinct(exit[event])
    times = times[np.diff(times, prepend=-np.inf) > tolerance]
    stop = _count_up_to(times, exit + tolerance)
    start = np.zeros_like(stop) if entry is None else _count_up_to(times, entry + tolerance)
    slot_stratum = np.zeros(len(times), dtype=np.intp)
    if stratum.any():
        offset = stratum * len(times)
        slots = distinct((offset + stop - 1)[event])
        start = np.searchsorted(slots, offset + start)
        stop = np.searchsorted(slots, offset + stop)
        slot_stratum = slots // len(times)
        times = times[slots % len(times)]
    return Timeline(
        times, slot_stratum, tolerance, np.minimum(start, stop - event), stop, stratum, event
    )


def _count_up_to(times: Floats, limits: Floats) -> Ints:
    """`searchsorted`, which misses the cache on a large cohort, for few rows alone.

    On a fine grid most limits share their cell with no time, so the cell gives their count.
    """
    cells = _CELLS_A_TIME * len(times)
    if len(times) < 2:
        return np.searchsorted(times, limits, side="right")
    span = times[-1] - times[0]
    own, cell = (
        ((np.clip(values, times[0], times[-1]) - times[0]) / span * cells).astype(np.intp)
        for values in (times, limits)
    )
    held = np.bincount(own, minlength=cells + 1)
    counts = np.where(held > 0, -1, np.cumsum(held)).take(cell)
    shared = np.flatnonzero(counts < 0)
    counts[shared] = np.searchsorted(times, limits[shared], side="right")
    return np.asarray(counts)


class RiskSets:
    """The sums that a Cox model needs, with one *term* for each event.

    Of the d terms at a slot, term k leaves out the share f = k/d (Efron) or 0 (Breslow) of the
    rows that fail there.
    """

    def __init__(
        self, timeline: Timeline, present: Bools, efron: bool, counted: Bools | None = None
    ) -> None:
        """`present` rows make up the risk sets. `counted` events (default: theirs) make terms."""
        self.slots = len(timeline.times)
        # Bin 0 lies before every slot, so a row parked there enters no sum.
        self.present = present & (timeline.start < timeline.stop)
        self.start = timeline.start * self.present
        self.stop = timeline.stop * self.present
        self._delayed = bool(self.start.any())
        self.failing = np.flatnonzero(self.present & timeline.event)
        self.failing_slot = timeline.stop[self.failing] - 1

        events = np.flatnonzero(present & timeline.event if counted is None else counted)
        occupied = self._sums_last_first(np.ones((1, len(present))))[0, ::-1] > 0
        kept = events[occupied[timeline.stop[events] - 1]]
        self.empty_events = len(events) - len(kept)
        self.event_row = kept[np.argsort(timeline.stop[kept], kind="stable")]  # (terms,)
        self.slot = timeline.stop[self.event_row] - 1
        self._from_last = self.slots - 1 - self.slot
        self.counts = np.bincount(self.slot, minlength=self.slots)
        place = np.arange(len(kept)) - (np.cumsum(self.counts) - self.counts)[self.slot]
        self.tied = bool(place.any())
        self.share = place / self.counts[self.slot] if efron and self.tied else None

    def at_risk(self, values: Floats, exact: bool = False) -> Floats:
        """Sum (k, rows) values over each term's risk set, to (k, terms)."""
        add_up = self._sums_last_first
        sums = (_exactly(add_up, values) if exact else add_up(values)).take(self._from_last, axis=1)
        if self.share is not None:
            failing = group_sums(self.failing_slot, values.take(self.failing, axis=1), self.slots)
            sums -= self.share * failing.take(self.slot, axis=1)
        return np.asarray(sums)

    def over_follow_up(self, values: Floats, exact: bool = False) -> Floats:
        """Sum (k, terms) values over the terms for which each row is at risk, to (k, rows)."""
        by_slot = group_sums(self.slot, values, self.slots)
        sums = _exactly(self._run_sums, by_slot) if exact else self._run_sums(by_slot)
        if self.share is not None:
            left_out = group_sums(self.slot, values * self.share, self.slots)
            sums[:, self.failing] -= left_out.take(self.failing_slot, axis=1)
        return sums

    def tied_mean(self, values: Floats) -> Floats:
        """Average (k, terms) values over the terms that share a slot."""
        if not self.tied:
            return values
        sums = group_sums(self.slot, values, self.slots).take(self.slot, axis=1)
        return np.asarray(sums / self.counts[self.slot])

    def _sums_last_first(self, values: Floats) -> Floats:
        change = group_sums(self.stop, values, self.slots + 1)
        if self._delayed:
            change -= group_sums(self.start, values, self.slots + 1)
        return change[:, :0:-1].cumsum(axis=1)

    def _run_sums(self, by_slot: Floats) -> Floats:
        running = np.zeros((len(by_slot), self.slots + 1))
        by_slot.cumsum(axis=1, out=running[:, 1:])
        sums = running.take(self.stop, axis=1)
        if self._delayed:
            sums -= running.take(self.start, axis=1)
        return sums


def _exactly(add_up: Callable[[Floats], Floats], values: Floats) -> Floats:
    """Apply `add_up`, which adds and subtracts the values, without cancellation.

    The values are cut into slices of their binary digits. Each slice lies on a grid coarse enough
    that all its partial sums are exact, so a huge value leaves nothing behind once subtracted.
    """
    total = add_up(np.zeros(values.shape))
    while values.any():
        size = np.abs(values).sum(axis=1, keepdims=True)
        if not size.max() < 1e300:
            return total + np.nan
        grid = np.ldexp(4.0, np.frexp(size)[1])
        digits = (values + grid) - grid
        total += add_up(digits)
        values = values - digits
    return total
