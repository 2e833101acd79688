"""Inverse-variance pooling of independent estimates, with fixed or random effects.

Arrays are (sources, k): k separate poolings at once, as a scan's markers need. A source that
lacks an estimate has NaN there.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.quick_dataclass import dataclass

# The restricted likelihood can have two peaks, so a grid finds the higher before it is climbed.
_GRID_POINTS = 48
_BISECTIONS = 48


@dataclass(frozen=True)
class WeightedMean:
    """One model's pooled estimates. Each array is (k,), but for `shares`."""

    estimate: Floats
    variance: Floats
    tau2: Floats  # the variance of the true values among the sources
    i2: Floats  # the share of the estimates' spread that is not chance
    shares: Floats  # of the weight, (sources, k)


class Sources:
    """At least two sources must have each of the k estimates."""

    def __init__(self, estimates: Floats, variances: Floats) -> None:
        self.present = np.isfinite(estimates) & (variances > 0)
        self.count = self.present.sum(axis=0)
        self._estimates = np.where(self.present, estimates, 0.0)
        # An absent source has an infinite variance, and so no weight.
        self._variances = np.where(self.present, variances, np.inf)

    @property
    def cochran_q(self) -> Floats:
        """The Wald statistic of equality, on `count` − 1 degrees of freedom."""
        weights, residuals = self._weighed(np.zeros(len(self.count)))
        return np.asarray((weights * residuals**2).sum(axis=0))

    @property
    def equality_p_value(self) -> Floats:
        """Of Cochran's Q."""
        from scipy.special import chdtrc

        return np.asarray(chdtrc(self.count - 1, self.cochran_q))

    def fixed(self) -> WeightedMean:
        """Weights of 1/v. I² is the part of Cochran's Q beyond its expectation."""
        expected = self.count - 1
        i2 = 1 - expected / np.maximum(self.cochran_q, expected)
        return self._mean(np.zeros(len(expected)), i2)

    def random(self) -> WeightedMean:
        """Weights of 1/(v + τ²), with τ² by REML. I² sets τ² against a typical v."""
        tau2 = self._reml()
        weights = 1 / self._variances
        total = weights.sum(axis=0)
        typical = (self.count - 1) * total / (total**2 - (weights**2).sum(axis=0))
        return self._mean(tau2, tau2 / (tau2 + typical))

    def degrees_of_freedom(self, mean: WeightedMean, df: Floats) -> Floats:
        """Satterthwaite's, of a pooled variance whose sources' variances have `df` each."""
        from_variance = mean.shares**2 * np.where(self.present, self._variances, 0) / mean.variance
        with np.errstate(divide="ignore"):
            return np.asarray(1 / (from_variance**2 / np.where(self.present, df, 1)).sum(axis=0))

    def _mean(self, tau2: Floats, i2: Floats) -> WeightedMean:
        weights = 1 / (self._variances + tau2)
        total = weights.sum(axis=0)
        shares = weights / total
        return WeightedMean((shares * self._estimates).sum(axis=0), 1 / total, tau2, i2, shares)

    def _weighed(self, tau2: Floats) -> tuple[Floats, Floats]:
        """The weights, and the residuals about the mean that they give."""
        weights = 1 / (self._variances + tau2)
        mean = (weights * self._estimates).sum(axis=0) / weights.sum(axis=0)
        return weights, self._estimates - mean

    def _likelihood(self, tau2: Floats) -> Floats:
        """Twice the restricted log likelihood, up to a constant."""
        weights, residuals = self._weighed(tau2)
        logs = np.log(np.where(self.present, weights, 1.0)).sum(axis=0)
        return np.asarray(logs - np.log(weights.sum(axis=0)) - (weights * residuals**2).sum(axis=0))

    def _rises(self, tau2: Floats) -> Floats:
        """The derivative of `_likelihood`."""
        weights, residuals = self._weighed(tau2)
        total = weights.sum(axis=0)
        squares = weights**2
        return np.asarray((squares * (residuals**2 + 1 / total)).sum(axis=0) - total)

    def _reml(self) -> Floats:
        """Search from 0 to beyond the estimates' squared range, evenly in log(τ² + the least v)."""
        least = self._variances.min(axis=0)
        _, residuals = self._weighed(np.zeros(len(least)))
        reach = 16 * (residuals**2 * self.present).max(axis=0) + least
        step = np.log1p(reach / least) / _GRID_POINTS

        def at(point: Floats | int) -> Floats:
            return np.asarray(least * np.expm1(step * point))

        best = np.argmax([self._likelihood(at(point)) for point in range(_GRID_POINTS)], axis=0)
        low = at(np.maximum(best - 1, 0))
        high = at(best + 1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rises = self._rises(middle) > 0
            low = np.where(rises, middle, low)
            high = np.where(rises, high, middle)
        return low


def equality_contrasts(present: Floats) -> Floats:
    """Rows that are all zero if each column's estimates are equal among the sources that have it.

    `present` is (sources, k), and the contrasts act on the estimates flattened in that order.
    """
    places = np.arange(present.size).reshape(present.shape)
    unit = np.eye(present.size)
    blocks = []
    for column, has in zip(places.T, present.T.astype(bool), strict=True):
        blocks.append(unit[column[has][1:]] - unit[column[has][:1]])
    return np.vstack(blocks)
