"""The pair term of a nested design's variance, without a controls × controls array.

Two controls compete for the places beside each case for which both are eligible. Let S be the sum
of log H over those cases, and o = 1/p − 1. Their covariance, over the product of their
probabilities, is x = o_i o_j (exp S − 1), and their coefficient in the variance is x / (1 + x).

With calipers, the coefficients are worked out in blocks, for controls that are near each other.

Without them, a coefficient is split into o_i o_j S and a remainder. The first part is two
risk-set sums. The remainder is about one over the number of controls as large, and is worked out in
blocks, between cells of controls with the same follow-up. Only in a matching stratum with
thousands of different follow-ups does a cell also take in ones that are nearly the same.
"""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.nested.blocks import BLOCK, SymmetricBlocks
from casecohort_cli.engine.nested.cells import follow_up_cells
from casecohort_cli.engine.nested.eligibility import Criteria
from casecohort_cli.quick_dataclass import dataclass

# Where 1 + x is below this, the design could not have drawn both controls.
_IMPOSSIBLE = 1e-9
# A control with o²·|S| above this was eligible for few cases, and its remainders are not small.
_FEW_CASES = 2e-3
# Bounds the memory that wide calipers take.
_COLUMNS_AT_ONCE = 256


@dataclass(frozen=True)
class CaseDraws:
    """What the pair term needs of the cases for which controls were drawn."""

    slot: Ints
    values: Floats  # (calipers, cases)
    log_together: Floats  # log H


class NestedPairs:
    """A pair term over the phase-two rows, of which those at `places` are uncertain controls."""

    def __init__(self, places: Ints, controls: Criteria, odds: Floats, cases: CaseDraws) -> None:
        self._places = places
        self._controls = controls
        self._odds = odds
        self._cases = cases
        kind = _WithCalipers if len(controls.widths) else _WithoutCalipers
        self._coefficients = kind(controls, odds, cases)

    @classmethod
    def of(
        cls, criteria: Criteria, probability: Floats, drawn: Bools, cases: CaseDraws
    ) -> "NestedPairs":
        """The pair term of some rows, given which were `drawn` and with what probability."""
        places = np.flatnonzero(drawn & (probability < 1))
        return cls(places, criteria.take(places), 1 / probability[places] - 1, cases)

    def partners(self, later: Floats, group: Ints | None = None) -> Floats:
        """For each row i of (k, rows) values, the sum over j ≠ i of coefficient_ij · later_j.

        With `group`, only the rows in i's own group count.
        """
        sums = np.zeros(later.shape)
        for part in self._split(group):
            sums[:, part._places] = part._coefficients.times(later[:, part._places])
        return sums

    def _split(self, group: Ints | None) -> Iterator["NestedPairs"]:
        if not len(self._places):
            return
        if group is None or np.ptp(group[self._places]) == 0:
            yield self
            return
        order = np.argsort(group[self._places], kind="stable")
        edges = np.flatnonzero(np.diff(group[self._places[order]])) + 1
        for own in np.split(order, edges):
            controls = self._controls.take(own)
            yield NestedPairs(self._places[own], controls, self._odds[own], self._cases)


def _coefficient(odds: Floats, log_together: Floats) -> Floats:
    """x / (1 + x), from the products o_i o_j and the sums S."""
    covariance = odds * np.expm1(log_together)
    joint = 1 + covariance
    return np.divide(covariance, joint, out=np.zeros(joint.shape), where=joint > _IMPOSSIBLE)


def _remainder(odds: Floats, log_together: Floats) -> Floats:
    return _coefficient(odds, log_together) - odds * log_together


class _WithCalipers:
    """Whole coefficients. S is a product of two matrices of who is eligible for which case."""

    def __init__(self, controls: Criteria, odds: Floats, cases: CaseDraws) -> None:
        self._order = controls.order()
        self._controls = controls.take(self._order)
        self._odds = odds[self._order]
        self._cases = cases
        # Two controls of one case are at most two calipers apart.
        _, ends = self._controls.reach(np.arange(len(odds)), calipers=2)
        self._matrix = SymmetricBlocks(ends, self._block)

    def times(self, values: Floats) -> Floats:
        sums = np.empty(values.shape)
        sums[:, self._order] = self._matrix.times(values[:, self._order])
        return sums

    def _block(self, first: int, end: int) -> Floats:
        cases = self._cases
        columns = np.arange(first, end)
        rows = columns[:BLOCK]
        eligible = self._controls.admit(rows[:, None], cases.slot, cases.values)
        used = eligible.any(axis=0)
        own = eligible[:, used] * cases.log_together[used]
        shared = np.empty((len(rows), len(columns)))
        for start in range(0, len(columns), _COLUMNS_AT_ONCE):
            part = slice(start, start + _COLUMNS_AT_ONCE)
            others = self._controls.admit(
                columns[part, None], cases.slot[used], cases.values[:, used]
            )
            shared[:, part] = own @ others.T.astype(float)
        block = _coefficient(np.outer(self._odds[rows], self._odds[columns]), shared)
        np.fill_diagonal(block, 0)
        return block


class _WithoutCalipers:
    """o_i o_j S by risk-set sums, and the remainder between the cells' middle members."""

    def __init__(self, controls: Criteria, odds: Floats, cases: CaseDraws) -> None:
        self._timeline = timeline = controls.timeline
        self._odds = odds
        self._by_slot = group_sums(cases.slot, cases.log_together[None], len(timeline.times))[0]
        shared = self._over_follow_up(self._by_slot[None])[0]
        self._with_itself = odds**2 * shared
        self._cell, middle = follow_up_cells(timeline, alone=-self._with_itself > _FEW_CASES)
        self._start = timeline.start[middle]
        self._stop = timeline.stop[middle]
        self._cell_odds = odds[middle]
        self._inside_cell = _remainder(odds[middle] ** 2, shared[middle])[self._cell]
        self._matrix = SymmetricBlocks(np.searchsorted(self._start, self._stop), self._block)

    def times(self, values: Floats) -> Floats:
        at_risk = self._at_risk(self._odds * values)
        first_part = self._odds * self._over_follow_up(at_risk * self._by_slot)
        by_cell = group_sums(self._cell, values, len(self._start))
        other_cells = self._matrix.times(by_cell)[:, self._cell]
        own_cell = self._inside_cell * (by_cell[:, self._cell] - values)
        return np.asarray(first_part - self._with_itself * values + other_cells + own_cell)

    def _at_risk(self, values: Floats) -> Floats:
        edges = len(self._by_slot) + 1
        entering = group_sums(self._timeline.start, values, edges)
        leaving = group_sums(self._timeline.stop, values, edges)
        return (entering - leaving).cumsum(axis=1)[:, :-1]

    def _over_follow_up(self, by_slot: Floats) -> Floats:
        running = np.pad(by_slot.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[:, self._timeline.stop] - running[:, self._timeline.start])

    def _block(self, first: int, end: int) -> Floats:
        origin = self._start[first]
        start = self._start[first:end] - origin
        stop = self._stop[first:end] - origin
        # The running sum of log H falls, so the later start has the smaller one.
        running = np.append(0, self._by_slot[origin : origin + stop.max()].cumsum())
        at_start = np.minimum.outer(running[start[:BLOCK]], running[start])
        at_stop = np.maximum.outer(running[stop[:BLOCK]], running[stop])
        shared = np.minimum(at_stop - at_start, 0)
        odds = np.outer(self._cell_odds[first:end][:BLOCK], self._cell_odds[first:end])
        block = _remainder(odds, shared)
        np.fill_diagonal(block, 0)
        return block
