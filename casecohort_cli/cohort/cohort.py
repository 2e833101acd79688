"""The people of a study, whether or not they were sampled."""

import numpy as np

from casecohort_cli.cohort.outcome import Outcome, no_events
from casecohort_cli.cohort.times import Times, read_times
from casecohort_cli.cohort.window import Followed, within_window
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_strata
from casecohort_cli.engine.arrays import Bools, Ints
from casecohort_cli.engine.risksets import Timeline, rank_times
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.preparation import FollowUpWindow


@dataclass(frozen=True)
class Cohort:
    """Eligible people, their follow-up and their outcome. Each array has a row of the file each.

    All three are as `time.lag` and `time.until` leave them. Rows that are not `inside` stay,
    because the design's counts and weights take them in.
    """

    outcome: Outcome
    inside: Bools  # in the subgroup, and still followed when the lag ends
    undecided: Bools  # a blank keeps the subgroup's condition from being decided
    times: Times
    baseline: Strata
    before_window: Followed
    window: FollowUpWindow | None

    def timeline(self, rows: Ints | slice, event: Bools) -> Timeline:
        """The risk sets of these rows, with a slot for the time of each of their `event`s."""
        entry = None if self.times.entry is None else self.times.entry[rows]
        exit = self.times.exit[rows]
        return rank_times(entry, exit, self.baseline.index[rows], event[rows], self.times.last)


def read_cohort(reader: ColumnReader, outcome: Outcome | None) -> Cohort:
    """Read the subgroup, the times and the baseline strata.

    `outcome` is None if it could not be read. The rest is then checked all the same, so that one
    run shows every fault, and what is returned has no events.
    """
    in_subgroup, undecided = _read_subgroup(reader)
    inside = in_subgroup
    nobody = np.zeros_like(inside)
    known = outcome or Outcome(nobody, nobody)
    problems = Problems()
    with problems.gather():
        times = read_times(reader, inside, known.case | known.competing)
        whole = Followed(known, inside, times)
        followed = within_window(reader, whole)
        inside = followed.inside
        if outcome is not None and followed.window and not (followed.outcome.case & inside).any():
            raise no_events(reader.file, " between `time.lag` and `time.until`")
    with problems.gather():
        key = ("model", "baseline_strata")
        baseline = read_strata(reader, key, reader.spec.model.baseline_strata, inside)
    if outcome is not None and not (outcome.case & in_subgroup).any():
        problems.found.append(no_events(reader.file, " in the subgroup"))
    problems.settle()
    return Cohort(
        followed.outcome, inside, undecided, followed.times, baseline, whole, followed.window
    )


def _read_subgroup(reader: ColumnReader) -> tuple[Bools, Bools]:
    """The rows inside the subgroup, and those of which that is unknown."""
    condition = reader.spec.subgroup
    if condition is None:
        everyone = np.ones(reader.data.rows, dtype=bool)
        return everyone, ~everyone
    inside = reader.flags(("subgroup",), condition, rows=False, hint="Write a condition.")
    if not inside.any():
        raise DataError(f"{reader.file}: no row is in the subgroup {condition!r}. Widen it.")
    return inside, ~np.isfinite(reader.data.get(condition).values)
