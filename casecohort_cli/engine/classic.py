"""The classic case-cohort estimators, on the same risk sets as the default one.

Each case gets a second row for its own failure time alone, so the estimators differ only in the
weights of the two kinds of row and in their finite-population term.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.errors import FitError
from casecohort_cli.quick_dataclass import dataclass


class Recipe(NamedTuple):
    """How one estimator differs from the others."""

    non_cases: bool  # the sample is the subcohort's non-cases, and cases are at risk throughout
    weighted: bool  # the sample weighs n/m, not 1
    own_time: bool  # every case is in its own risk set, at weight 1
    centred: bool = False  # the sampling term is about each stratum's mean
    unbiased: bool = False  # and is multiplied by m/(m − 1)


RECIPES = {
    "self_prentice": Recipe(non_cases=False, weighted=False, own_time=False),
    "prentice": Recipe(non_cases=False, weighted=False, own_time=True),
    "barlow": Recipe(non_cases=False, weighted=True, own_time=True),
    "lin_ying": Recipe(non_cases=True, weighted=True, own_time=True, centred=True),
    "borgan_i": Recipe(non_cases=False, weighted=True, own_time=False, centred=True, unbiased=True),
    "borgan_ii": Recipe(non_cases=True, weighted=True, own_time=True, centred=True, unbiased=True),
}


@dataclass(frozen=True)
class ClassicSample:
    """The rows that stand for the cohort: the subcohort, or its non-cases."""

    member: Bools
    stratum: Ints
    size: Floats  # m_j or m0_j
    population: Floats | None  # n_j or n0_j, if known


@dataclass(frozen=True)
class ClassicFit:
    """All of β, and the covariances of the columns that were wanted."""

    beta: Floats
    variance: Floats
    robust_variance: Floats
    empty_events: int
    # Prentice borrows the Self-Prentice fit's variance. With tiny risk sets that fit may not exist.
    robust_instead: bool = False


class ClassicModel:
    """The rows and weights of one estimator, ready for any covariates."""

    def __init__(
        self, name: str, timeline: Timeline, present: Bools, sample: ClassicSample, efron: bool
    ) -> None:
        self._name = name
        self._timeline = timeline
        self._sample = sample
        self._efron = efron
        self._recipe = recipe = RECIPES[name]
        self._case = timeline.event & present
        weight = sample.member * 1.0
        if recipe.weighted and sample.population is not None:
            weight *= (sample.population / np.maximum(sample.size, 1))[sample.stratum]
        self._weight = np.where(self._case & recipe.non_cases, 1.0, weight) * present
        self._followed = np.flatnonzero(self._weight)
        self._cases = np.flatnonzero(self._case)
        # The person behind each row of the fit: those who are followed, then those who fail.
        self.rows = np.concatenate([self._followed, self._cases])
        self.weights = self.weights_on(self)
        # Prentice borrows the variance of another estimator.
        self.for_variance = None
        if name == "prentice" and sample.population is not None:
            self.for_variance = ClassicModel("self_prentice", timeline, present, sample, efron)

    @cached_property
    def sets(self) -> RiskSets:
        """Of `rows`."""
        own_time = self._recipe.own_time
        failing = np.arange(len(self.rows)) >= len(self._followed)
        rows = self._timeline.take(self.rows)
        start = np.where(failing, rows.stop - own_time, rows.start)
        stop = rows.stop - (rows.event & ~failing & own_time)
        split = replace(rows, start=start, stop=stop, event=failing)
        return RiskSets(split, np.ones(len(failing), dtype=bool), self._efron)

    def weights_on(self, fuller: "ClassicModel") -> Floats:
        """These weights on the rows of the same estimator with fewer blanks; 0 in a blank."""
        return np.concatenate([self._weight[fuller._followed], self._case[fuller._cases]])

    @property
    def robust_only(self) -> bool:
        """Whether `variance` is the robust one."""
        return self._name == "barlow" or self._sample.population is None

    def fit(
        self, x: Floats, names: Sequence[str], start: Floats | None, columns: Ints | slice
    ) -> ClassicFit:
        """All of β, and the variances of `columns`."""
        fit = CoxFit(self.sets, x.take(self.rows, axis=1), self.weights, names, start=start)
        as_event, at_risk = fit.influence_parts(columns)
        at_risk = group_sums(self.rows, at_risk, x.shape[1])
        whole = at_risk.copy()
        whole[:, self.rows[self.sets.event_row]] += as_event
        variance = robust = whole @ whole.T
        if self.for_variance is not None:
            try:
                variance = self.for_variance.fit(x, names, fit.beta, columns).variance
            except FitError:
                return ClassicFit(fit.beta, robust, robust, self.sets.empty_events, True)
        elif not self.robust_only:
            variance = fit.inverse_information[columns][:, columns] + self.sampling_term(at_risk)
        return ClassicFit(fit.beta, variance, robust, self.sets.empty_events)

    def sampling_term(self, at_risk: Floats) -> Floats:
        """What the draw adds to the covariance, from (k, people) influences of being at risk."""
        sample = self._sample
        assert sample.population is not None
        influence = at_risk[:, sample.member]
        stratum = sample.stratum[sample.member]
        size = np.maximum(sample.size, 1)
        if self._recipe.centred:
            influence -= (group_sums(stratum, influence, len(size)) / size).take(stratum, axis=1)
        factor = 1 - sample.size / np.maximum(sample.population, 1)
        if self._recipe.unbiased:
            factor *= size / np.maximum(size - 1, 1)
        return np.asarray((influence * factor[stratum]) @ influence.T)
