"""Who had the outcome by a given time, with weights that make up for censoring."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints
from casecohort_cli.engine.product_limit import Outcomes, ProductLimit
from casecohort_cli.engine.risksets import rank_times


class Horizon:
    """The rows of positive weight, followed from a common start, as they stand at time `at`.

    A row's outcome is *known* if it had either event by then, or was followed beyond. It then
    weighs w/G, G being the chance of staying uncensored for that long, by the weighted
    Kaplan-Meier curve of censoring. At a tied time, events come before censoring. If nobody is
    followed beyond `at`, those censored just then count as known.
    """

    def __init__(
        self, time: Floats, case: Bools, competing: Bools, weights: Floats, at: float
    ) -> None:
        self.weights = weights
        self.at = at
        self.case = case
        self.competing = competing
        last = float(time.max())
        self._outcomes = Outcomes.ranked(None, time, case, competing, last)
        self.slots = self._outcomes.timeline.between(-np.inf, at)

        every_exit = np.ones(len(time), dtype=bool)
        exits = rank_times(None, time, np.zeros(len(time), dtype=np.intp), every_exit, last)
        self.rank = exits.stop - 1  # equal for tied times
        self._ranks = len(exits.times)
        self._failed = case | competing
        # Failures count at the ranks below `reached`, and censoring at those below `passed`.
        reached = int(exits.between(-np.inf, at).sum())
        passed = min(reached, int(self.rank[weights > 0].max()))
        self.is_case: Bools = case & (self.rank < reached)
        known = self._failed | (self.rank >= passed)
        # A row is open to censoring at the ranks below `_open`, and G counts those below `_spared`.
        self._open = self.rank + ~self._failed
        self._spared = np.minimum(self.rank, passed)

        censored = np.bincount(self.rank, weights * ~self._failed, self._ranks)
        self._at_risk = np.maximum(self._above(self._open, weights), 1e-300)
        self._hazard = censored / self._at_risk * (np.arange(self._ranks) < passed)
        uncensored = np.concatenate([[1.0], np.cumprod(1 - self._hazard)])
        self.known_weights: Floats = weights * known / uncensored[self._spared]

    def crude(self, among: Bools | None = None) -> ProductLimit:
        """The product-limit curve of everyone, or of some. Ask for its risk over `slots`."""
        return ProductLimit(self._outcomes, self.weights if among is None else self.weights * among)

    def influence(self, by_log_known: Floats) -> Influence:
        """Of an estimate with these derivatives by each log known weight, G being estimated."""
        by_hazard = self._above(self._spared, by_log_known) / (1 - self._hazard)
        by_censored = by_hazard / self._at_risk
        by_at_risk = np.concatenate([[0.0], -(by_censored * self._hazard).cumsum()])
        by_weight = by_censored[self.rank] * ~self._failed + by_at_risk[self._open]
        return Influence.of_weights((by_log_known + self.weights * by_weight)[None])

    def _above(self, limits: Ints, values: Floats) -> Floats:
        """For each rank, the sum of the values of the rows whose limit lies above it."""
        return np.asarray(np.bincount(limits, values, self._ranks + 1)[:0:-1].cumsum()[::-1])
