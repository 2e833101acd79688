"""What single rows do to a fit: the bias that they leave, and how far their influence understates.

A row pulls the fit towards itself, through the coefficients and through its risk sets' totals. Its
residual is then too small, and β is biased. Both are estimated as a delete-one jackknife would,
but in closed form.
"""

from collections.abc import Callable, Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.small_sample.own_weight_sets import OwnWeightSets

_MOST_LEVERAGE = 0.75
# With this limit on the bias's own factor, a level that k drawn rows hold is corrected by very
# nearly log(1 + 1/2k), which is the right amount, down to k = 1.
_MOST_LEVERAGE_IN_BIAS = 0.25


class Refit:
    """A fit on risk sets with the cases' own weights, and the leverage of its rows.

    `unsampled` is each row's 1 − 1/w: how much of its influence is owed to its being sampled.
    """

    def __init__(
        self,
        sets: OwnWeightSets,
        x: Floats,
        weights: Floats,
        names: Sequence[str],
        start: Floats,
        unsampled: Floats,
    ) -> None:
        self.cox = cox = CoxFit(sets, x, weights, names, start)
        self._unsampled = unsampled
        point = cox.point
        as_event, self._residual = cox.residuals(cox.z, point.mean)
        # The two parts of the influence on the standardised coefficients.
        self._as_event = cox.inverse @ as_event
        self._at_risk = cox.inverse @ self._residual
        self._per_expected = np.divide(
            1, point.expected, out=np.zeros(len(weights)), where=point.expected > 1e-100
        )
        self._leverage = np.einsum("kj,kj->j", self._at_risk, self._residual) * self._per_expected

        per_total = point.hazard / cox.term_weight
        squares = sets.squares_over_follow_up(point.hazard * per_total, point.exact)
        share = point.risk**2 * squares * self._per_expected
        left = (1 - np.clip(share, 0, _MOST_LEVERAGE)) * (
            1 - np.minimum(self._leverage, _MOST_LEVERAGE)
        )
        # A row that stands for itself alone needs 1/√left to make its squared residual unbiased.
        # One that stands for many, as a case now does in its own risk set, needs the jackknife's
        # 1/left.
        chance = 1 - unsampled
        chance[sets.event_row] /= 1 + np.maximum(sets.extra, 0)
        self.inflation: Floats = left ** (chance / 2 - 1)

        added_share = sets.extra * point.risk[sets.event_row] * per_total
        # The rest of the information comes from the draw, and the rows' influences count that.
        self._owed_to_cohort = 1 - np.average(np.maximum(added_share, 0), weights=cox.event_weight)

    def influence_parts(self, columns: slice) -> tuple[Floats, Floats]:
        """The inflated influence of these coefficients: all of it, and that of being at risk."""
        inflate = self.inflation / self.cox.scale[columns, None]
        return self._whole(columns) * inflate, self._at_risk[columns] * inflate

    def cohort_covariance(self, columns: slice) -> Floats:
        """What the model says the coefficients' covariance would be with everyone measured."""
        return np.asarray(self._owed_to_cohort * self.cox.inverse_information[columns, columns])

    def floor_factors(
        self, columns: slice, variance: Floats, cohort_line: Floats, case_weight: float = 1.0
    ) -> Floats:
        """By how much to scale each coefficient's influence, so that its variance meets a floor.

        A sample that lacks its rare extreme cases looks more precise than it is. So the cohort's
        line of the variance may be no less than the model says. If each analysed case stands for
        `case_weight` cases, that many are lacking.
        """
        lacking = np.maximum(self.cohort_covariance(columns).diagonal() - cohort_line, 0)
        raised = np.divide(lacking, variance, out=np.zeros(len(variance)), where=variance > 0)
        return np.asarray(np.sqrt(1 + case_weight * raised))

    def beta(self, calibrated: Callable[[Floats], Floats] | None = None) -> Floats:
        """The coefficients less their bias from sampling.

        `calibrated` gives what calibration leaves of an influence. Where cases count whether or
        not they were drawn, only being at risk is a matter of sampling.
        """
        drawn = self._at_risk if calibrated is None else calibrated(self._whole(slice(None)))
        deletion = 1 / (1 - np.minimum(self._leverage, _MOST_LEVERAGE_IN_BIAS))
        # A drawn row adds to the information as well as to the score, so their errors correlate.
        correlation = drawn @ (self._unsampled * self._leverage * deletion)
        # And the score is curved, by each row's expected count times its squared change of score.
        spread = (drawn * (self._unsampled * deletion**2)) @ drawn.T
        changes = np.einsum("kj,kj->j", spread @ self._residual, self._residual)
        curvature = self._at_risk @ (changes * self._per_expected**2) / 2
        return np.asarray(self.cox.beta - (curvature - correlation) / self.cox.scale)

    def _whole(self, columns: slice) -> Floats:
        whole = self._at_risk[columns].copy()
        whole[:, self.cox.sets.event_row] += self._as_event[columns]
        return whole
