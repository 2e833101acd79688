"""The correction of the classic estimators.

Lin-Ying and Borgan II keep every case in the risk sets, and are corrected as the default estimator
is. The others hold only the subcohort. For them a case outside it joins its own risk set at a
member's weight, and no other, which makes the score unbiased.
"""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, group_sums
from casecohort_cli.engine.classic import ClassicSample, Recipe
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.inference import degrees_of_freedom
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.engine.small_sample.floors import floor_factors
from casecohort_cli.engine.small_sample.leverage import Refit
from casecohort_cli.engine.small_sample.own_weight import Peers, extra_weights
from casecohort_cli.engine.small_sample.own_weight_sets import OwnWeightSets
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class CorrectedCoefficients:
    """All of β, with the covariances and degrees of freedom of the columns that were wanted."""

    beta: Floats
    variance: Floats
    robust_variance: Floats
    df: Floats


class ClassicCorrection:
    """The rows and weights of one estimator's correction, ready for any covariates."""

    def __init__(
        self, recipe: Recipe, timeline: Timeline, present: Bools, sample: ClassicSample, efron: bool
    ) -> None:
        self._recipe = recipe
        self._sample = sample
        self._sets = RiskSets(timeline, present & (sample.member | timeline.event), efron)
        if sample.population is None:
            # The weight then cancels from every risk set, and the sample is taken as a small part.
            self._weight = np.ones(len(present))
            self._unsampled = sample.member.astype(float)
        else:
            by_stratum = np.maximum(sample.population / np.maximum(sample.size, 1), 1)
            self._weight = by_stratum[sample.stratum]
            self._unsampled = sample.member * (1 - 1 / self._weight)

    def correct(
        self, x: Floats, names: Sequence[str], beta: Floats, columns: slice, close_enough: float = 0
    ) -> CorrectedCoefficients:
        """`beta` is the estimator's own, and `close_enough` is as for any `CoxFit`."""
        refit = self._refit(x, names, beta, close_enough)
        whole, at_risk = refit.influence_parts(columns)
        sampling = self._sampling_term(at_risk)
        if self._recipe.non_cases:
            cohort = (whole * (1 - self._unsampled)) @ whole.T
            variance = cohort + sampling
            factors = floor_factors(refit, columns, variance.diagonal(), cohort.diagonal())
            variance *= np.outer(factors, factors)
        else:
            variance = refit.cohort_covariance(columns) + sampling
        df = degrees_of_freedom((whole**2).sum(axis=1), (whole**4).sum(axis=1))
        return CorrectedCoefficients(refit.beta(), variance, whole @ whole.T, df)

    def _refit(self, x: Floats, names: Sequence[str], beta: Floats, close_enough: float) -> Refit:
        member = self._sample.member
        if self._recipe.non_cases:
            weights = np.where(member, self._weight, 1.0)
            peers = Peers(member, self._sample.stratum, weights)
            sets = OwnWeightSets(self._sets, extra_weights(self._sets, x, weights, beta, peers))
        else:
            weights = np.ones(len(member))
            sets = OwnWeightSets(self._sets, self._weight * ~member, carried=self._weight * member)
        return Refit(CoxFit(sets, x, weights, names, beta, close_enough), sets, self._unsampled)

    def _sampling_term(self, at_risk: Floats) -> Floats:
        """An estimator that weighs by stratum gains from the strata's fixed sizes."""
        member = self._sample.member
        influence = at_risk[:, member]
        factor = self._unsampled[member]
        if self._recipe.weighted:
            stratum = self._sample.stratum[member]
            size = self._sample.size[stratum]
            totals = group_sums(stratum, influence, len(self._sample.size)).take(stratum, axis=1)
            influence = influence - (size > 1) * totals / np.maximum(size, 1)
            factor = factor * size / np.maximum(size - 1, 1)
        return np.asarray((influence * factor) @ influence.T)
