"""Who could have been drawn as a control for each case."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.quick_dataclass import dataclass

# So that 62.1 is within 2 of 60.1, which it is not in floating point.
_ROUNDING = 1e-12
_TRIES = 16
_CASES_AT_ONCE = 256


@dataclass(frozen=True)
class Criteria:
    """What decides, for some rows, whether one may serve as a control for another.

    The timeline's strata are the matching strata, and its events are the cases for which controls
    were drawn. So a row is at risk in a case's slot only if the two match exactly.
    """

    timeline: Timeline
    values: Floats  # (calipers, rows)
    widths: Floats  # (calipers,)

    @classmethod
    def of(cls, timeline: Timeline, values: Floats, widths: Floats) -> "Criteria":
        """The criteria of a cohort, with each caliper widened by its values' rounding error."""
        largest = np.abs(values).max(axis=1, initial=0)
        return cls(timeline, values, widths + _ROUNDING * largest)

    def take(self, rows: Ints) -> "Criteria":
        """The same criteria, on these rows alone."""
        return replace(self, timeline=self.timeline.take(rows), values=self.values[:, rows])

    def admit(self, rows: Ints | slice, slot: Ints | int, case_values: Floats) -> Bools:
        """Whether `rows` are at risk in a case's slot and within its calipers.

        The arguments broadcast: pass a column of rows and several cases to get a matrix.
        """
        admitted = (self.timeline.start[rows] <= slot) & (slot < self.timeline.stop[rows])
        for values, centre, width in zip(self.values, case_values, self.widths, strict=True):
            admitted &= np.abs(values[rows] - centre) <= width
        return admitted

    def order(self) -> Ints:
        """The rows by matching stratum, and within it by the first caliper."""
        return np.lexsort((*self.values[:1], self.timeline.stratum))

    def reach(self, rows: Ints, calipers: float) -> tuple[Ints, Ints]:
        """For criteria that are in `order`: the run of rows near each of `rows`.

        The run holds the row's matching stratum, up to this many first calipers away.
        """
        stratum = self.timeline.stratum
        if not len(self.widths):
            first = np.searchsorted(stratum, stratum[rows], "left")
            return first, np.searchsorted(stratum, stratum[rows], "right")
        # Complex numbers sort by their real part, and then by the imaginary one.
        place = stratum + 1j * self.values[0]
        distance = 1j * calipers * self.widths[0] * (1 + _ROUNDING)
        first = np.searchsorted(place, place[rows] - distance, "left")
        return first, np.searchsorted(place, place[rows] + distance, "right")


class EligibleControls:
    """Sums over each case's eligible controls, and over the cases that each row is eligible for.

    A case counts as eligible for itself here, and callers take it out. Without calipers these are
    risk-set sums. With them, each case looks only at the rows that are near it.
    """

    def __init__(self, criteria: Criteria) -> None:
        self.criteria = criteria
        self.rows = len(criteria.timeline.event)
        self._sets = RiskSets(criteria.timeline, np.ones(self.rows, dtype=bool), efron=False)
        self.cases: Ints = self._sets.event_row
        self.slot: Ints = self._sets.slot

    def over_controls(self, values: Floats) -> Floats:
        """Sum (k, rows) values over the rows eligible for each case, to (k, cases)."""
        if not len(self.criteria.widths):
            return self._sets.at_risk(values, exact=True)
        values = values[:, self._order]
        sums = [values[:, near] @ admitted for near, admitted in self._neighbours()]
        return np.reshape(sums, (len(self.cases), len(values))).T

    def over_cases(self, values: Floats) -> Floats:
        """Sum (k, cases) values over the cases for which each row is eligible, to (k, rows)."""
        if not len(self.criteria.widths):
            return self._sets.over_follow_up(values, exact=True)
        sums = np.zeros((len(values), self.rows))
        for value, (near, admitted) in zip(values.T, self._neighbours(), strict=True):
            sums[:, near] += value[:, None] * admitted
        return sums[:, self._place]

    def allows(self, rows: Ints, cases: Ints) -> Bools:
        """Whether each of `rows` could be a control of the row beside it in `cases`."""
        criteria = self.criteria
        slot = criteria.timeline.stop[cases] - 1
        return np.asarray(criteria.admit(rows, slot, criteria.values[:, cases]) & (rows != cases))

    def draw(self, wanted: Floats | int, random: np.random.Generator) -> list[list[int]]:
        """For each case, the number `wanted` of its eligible controls, or all if it has fewer."""
        numbers = np.broadcast_to(wanted, len(self.cases)).astype(np.intp).tolist()
        # Most cases have plenty, so try a few rows at random before listing them all.
        tried = self._try_rows(_TRIES * max(numbers, default=0), random)
        drawn = []
        for case, found in enumerate(tried):
            chosen = list(dict.fromkeys(found))[: numbers[case]]
            if len(chosen) < numbers[case]:
                near, admitted = self._near(case)
                rows = self._order[near][admitted]
                chosen = random.permutation(rows[rows != self.cases[case]])[
                    : numbers[case]
                ].tolist()
            drawn.append(sorted(chosen))
        return drawn

    def _try_rows(self, tries: int, random: np.random.Generator) -> Iterator[list[int]]:
        """For each case, those who are eligible among some rows picked at random from near it."""
        first, end = self._runs
        for start in range(0, len(self.cases), _CASES_AT_ONCE):
            batch = np.s_[start : start + _CASES_AT_ONCE, None]
            cases = self.cases[batch]
            rows = self._order[random.integers(first[batch], end[batch], (len(cases), tries))]
            for tried, allowed in zip(rows, self.allows(rows, cases), strict=True):
                yield tried[allowed].tolist()

    @cached_property
    def _order(self) -> Ints:
        return self.criteria.order()

    @cached_property
    def _place(self) -> Ints:
        return np.argsort(self._order)

    @cached_property
    def _ordered(self) -> Criteria:
        return self.criteria.take(self._order)

    @cached_property
    def _runs(self) -> tuple[Ints, Ints]:
        return self._ordered.reach(self._place[self.cases], calipers=1)

    def _near(self, case: int) -> tuple[slice, Bools]:
        """The run of ordered rows that are near a case, and which of them are eligible."""
        first, end = self._runs
        near = slice(first[case], end[case])
        case_values = self.criteria.values[:, self.cases[case]]
        return near, self._ordered.admit(near, int(self.slot[case]), case_values)

    def _neighbours(self) -> Iterator[tuple[slice, Bools]]:
        return map(self._near, range(len(self.cases)))
