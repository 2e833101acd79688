"""What single rows do to a fit: the bias that they leave, and how far their influence understates.

A row pulls the fit towards itself, through the coefficients and through its risk sets' totals. Its
residual is then too small, and β is biased. Both are estimated as a delete-one jackknife would,
but in closed form.
"""

from collections.abc import Callable

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.small_sample.own_weight_sets import OwnWeightSets

_MOST_LEVERAGE = 0.75
# In the bias, leverage has a tighter limit, and curvature takes a power of its factor. With these,
# a level that k drawn rows hold is corrected by little more than the ideal log(1 + 1/2k).
_MOST_LEVERAGE_IN_BIAS = 0.6
_CURVATURE_POWER = 1.5


class Refit:
    """A fit on `sets`, where cases have their own weights, and the leverage of its rows.

    `unsampled` is each row's 1 − 1/w: how much of its influence is owed to its being sampled.
    """

    def __init__(self, cox: CoxFit, sets: OwnWeightSets, unsampled: Floats) -> None:
        self.cox = cox
        self.sets = sets
        self.unsampled = unsampled
        point = cox.point
        as_event, self._residual = cox.residuals(cox.z, point.mean)
        # The two parts of the influence on the standardised coefficients.
        self.as_event = cox.inverse @ as_event
        self._at_risk = cox.inverse @ self._residual
        self._per_expected = np.divide(
            1, point.expected, out=np.zeros(len(unsampled)), where=point.expected > 1e-100
        )
        self._leverage = np.einsum("kj,kj->j", self._at_risk, self._residual) * self._per_expected

        per_total = point.hazard / cox.term_weight
        squares = sets.squares_over_follow_up(point.hazard * per_total, point.exact)
        share = point.risk**2 * squares * self._per_expected
        # A row that stands for itself alone needs 1/√(1 − leverage) to make its squared residual
        # unbiased. One that stands for many, as a case now does in its own risk set, needs that
        # factor again, as in a jackknife: here for its share, and later for each coefficient.
        chance = 1 - unsampled
        chance[sets.event_row] /= 1 + np.maximum(sets.extra, 0)
        self._again = 1 - chance
        self.inflation: Floats = _factor(self._leverage) * _factor(share) ** (1 + self._again)

        added_share = sets.extra * point.risk[sets.event_row] * per_total
        # The rest of the information comes from the draw, and the rows' influences count that.
        self._owed_to_cohort = 1 - np.average(np.maximum(added_share, 0), weights=cox.event_weight)

    def influence_parts(self, columns: slice) -> tuple[Floats, Floats]:
        """The inflated influence of these coefficients: all of it, and that of being at risk."""
        variance = self.cox.inverse.diagonal()[columns, None]
        own_leverage = self._at_risk[columns] ** 2 * self._per_expected / variance
        inflate = self.inflation * _factor(own_leverage) ** self._again
        inflate /= self.cox.scale[columns, None]
        return self._whole(columns) * inflate, self._at_risk[columns] * inflate

    def cohort_covariance(self, columns: slice) -> Floats:
        """What the model says the coefficients' covariance would be with everyone measured."""
        return np.asarray(self._owed_to_cohort * self.cox.inverse_information[columns, columns])

    def beta(self, calibrated: Callable[[Floats], Floats] | None = None) -> Floats:
        """The coefficients less their bias from sampling.

        `calibrated` gives what calibration leaves of an influence. Where cases count whether or
        not they were drawn, only being at risk is a matter of sampling.
        """
        drawn = self._at_risk if calibrated is None else calibrated(self._whole(slice(None)))
        deletion = 1 / (1 - np.minimum(self._leverage, _MOST_LEVERAGE_IN_BIAS))
        # A drawn row adds to the information as well as to the score, so their errors correlate.
        correlation = drawn @ (self.unsampled * self._leverage * deletion)
        # And the score is curved, by each row's expected count times its squared change of score.
        spread = (drawn * (self.unsampled * deletion**_CURVATURE_POWER)) @ drawn.T
        changes = np.einsum("kj,kj->j", spread @ self._residual, self._residual)
        curvature = self._at_risk @ (changes * self._per_expected**2) / 2
        return np.asarray(self.cox.beta - (curvature - correlation) / self.cox.scale)

    def _whole(self, columns: slice) -> Floats:
        whole = self._at_risk[columns].copy()
        whole[:, self.cox.sets.event_row] += self.as_event[columns]
        return whole


def _factor(leverage: Floats) -> Floats:
    return 1 / np.sqrt(1 - np.clip(leverage, 0, _MOST_LEVERAGE))
