"""Risk sets in which each case has a weight of its own at the time that it fails."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.risksets import RiskSets, Timeline


class OwnWeightSets(RiskSets):
    """A row counts `carried` times in any risk set, and `extra` times more in its own.

    Both multiply the weights of the fit. Tied cases no longer share a risk set, so each takes the
    mean of Efron's shares, and the order of the rows does not matter.
    """

    def __init__(
        self,
        timeline: Timeline,
        present: Bools,
        efron: bool,
        extra: Floats,
        carried: Floats | None = None,
        counted: Bools | None = None,
    ) -> None:
        super().__init__(timeline, present, efron, counted)
        self.carried = carried
        self.extra = extra[self.event_row]  # (terms,)
        self._separate = carried is not None or bool(self.extra.any())
        if self._separate and self.share is not None:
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
        return values if self._separate else super().tied_mean(values)

    def squares_over_follow_up(self, values: Floats, exact: bool) -> Floats:
        """As `over_follow_up` for (terms,) values, with each row's count in a risk set squared."""
        carried = np.ones(len(self.present)) if self.carried is None else self.carried
        sums = super().over_follow_up(values[None], exact)[0] * carried**2
        sums[self.event_row] += values * self.extra * (2 * carried[self.event_row] + self.extra)
        return np.asarray(sums)
