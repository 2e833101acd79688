"""The analysed rows' times and outcomes, for estimands that need no model."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.product_limit import Outcomes
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class FollowUp:
    """Each array has an entry for each analysed row."""

    places: Ints  # in the file
    entry: Floats
    exit: Floats
    outcomes: Outcomes

    @classmethod
    def of(cls, study: CheckedStudy, sample: AnalysisSample) -> "FollowUp":
        """On the analysis's time scale."""
        places = sample.phase_two.rows[sample.population]
        times = study.cohort.times
        outcome = study.cohort.outcome
        entry = None if times.entry is None else times.entry[places]
        exit = times.exit[places]
        case = outcome.case[places]
        outcomes = Outcomes.ranked(entry, exit, case, outcome.competing[places], times.last)
        return cls(places, np.zeros(len(places)) if entry is None else entry, exit, outcomes)

    def followed_to(self, time: float) -> Bools:
        """The rows whose follow-up had not ended before this time."""
        return np.asarray(self.exit >= time * (1 - SAME_TIME)) & (self.exit > self.entry)

    def at_risk(self, weights: Floats, times: Sequence[float]) -> tuple[tuple[float, float], ...]:
        """Each time, with the weighted number who had entered by then and not yet left."""
        return tuple(
            (time, float(weights @ (self.followed_to(time) & (self.entry <= time))))
            for time in times
        )
