"""Risk sets in which each case has a weight of its own at the time that it fails."""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.risksets import RiskSets


class OwnWeightSets(RiskSets):
    """A row counts `carried` times in any risk set, and `extra` times more in its own.

    Both multiply the weights of the fit. Tied cases no longer share a risk set, so each takes the
    mean of Efron's shares, and the order of the rows does not matter.
    """

    def __init__(self, plain: RiskSets, extra: Floats, carried: Floats | None = None) -> None:
        vars(self).update(vars(plain))  # the ranking, which is the costly part, is the same
        self.carried = carried
        self.extra = extra[self.event_row]  # (terms,)
        # Whether these are other than the plain risk sets.
        self.differ = carried is not None or bool(self.extra.any())
        if self.differ and self.share is not None:
            self.share = super().tied_mean(self.share[None])[0]
            # A case cannot give up more of its weight than Efron's shares have left it.
            self.extra = np.where(self.extra < 0, self.extra * (1 - self.share), self.extra)

    def at_risk(self, values: Floats, exact: bool = False) -> Floats:
        others = values if self.carried is None else values * self.carried
        return super().at_risk(others, exact) + self.extra * values.take(self.event_row, axis=1)

    def over_follow_up(self, values: Floats, exact: bool = False) -> Floats:
        sums = super().over_follow_up(values, exact)
        if self.carried is not None:
            sums *= self.carried
        sums[:, self.event_row] += self.extra * values
        return sums

    def tied_mean(self, values: Floats) -> Floats:
        return values if self.differ else super().tied_mean(values)

    def squares_over_follow_up(self, values: Floats, exact: bool) -> Floats:
        """As `over_follow_up` for (terms,) values, with each row's count in a risk set squared."""
        carried = np.ones(len(self.present)) if self.carried is None else self.carried
        sums = super().over_follow_up(values[None], exact)[0]
        in_own = carried[self.event_row]
        if self.share is not None:
            # A failing row was counted 1 − share times, and its square is share·(1 − share) less.
            less = np.bincount(self.slot, values * self.share * (1 - self.share), self.slots)
            sums[self.failing] -= less[self.failing_slot]
            in_own = in_own * (1 - self.share)
        sums *= carried**2
        sums[self.event_row] += values * self.extra * (2 * in_own + self.extra)
        return np.asarray(sums)
