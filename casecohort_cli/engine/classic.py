"""The classic case-cohort estimators, on the same risk sets as the default one.

Each case gets a second row for its own failure time alone, so the estimators differ only in the
weights of the two kinds of row and in their finite-population term.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.errors import FitError


class Recipe(NamedTuple):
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
class Sample:
    """The rows that stand for the cohort: the subcohort, or its non-cases."""

    member: Bools
    stratum: Ints
    size: Floats  # m_j or m0_j
    population: Floats | None  # n_j or n0_j, if known


@dataclass(frozen=True)
class ClassicFit:
    beta: Floats
    variance: Floats
    robust_variance: Floats
    empty_events: int
    # Prentice borrows the Self-Prentice fit's variance. With tiny risk sets that fit may not exist.
    robust_instead: bool = False


class ClassicModel:
    """The rows and weights of one estimator, ready for any covariates."""

    def __init__(
        self, name: str, timeline: Timeline, present: Bools, sample: Sample, efron: bool
    ) -> None:
        self._name, self._sample, self._recipe = name, sample, RECIPES[name]
        recipe, case = self._recipe, timeline.event & present
        weight = sample.member * 1.0
        if recipe.weighted and sample.population is not None:
            weight *= (sample.population / np.maximum(sample.size, 1))[sample.stratum]
        weight = np.where(case & recipe.non_cases, 1.0, weight) * present
        self._followed, self._cases = np.flatnonzero(weight), np.flatnonzero(case)
        self._rows = np.concatenate([self._followed, self._cases])
        failing = np.arange(len(self._rows)) >= len(self._followed)
        rows = timeline.take(self._rows)
        start = np.where(failing, rows.stop - recipe.own_time, rows.start)
        stop = rows.stop - (rows.event & ~failing & recipe.own_time)
        split = replace(rows, start=start, stop=stop, event=failing)
        self._sets = RiskSets(split, np.ones(len(failing), dtype=bool), efron)
        self._weights = np.where(failing, 1.0, weight[self._rows])
        self._for_variance = None
        if name == "prentice" and sample.population is not None:
            self._for_variance = ClassicModel("self_prentice", timeline, present, sample, efron)

    @property
    def robust_only(self) -> bool:
        """Whether `variance` is the robust one."""
        return self._name == "barlow" or self._sample.population is None

    def fit(
        self, x: Floats, names: Sequence[str], start: Floats | None, columns: Ints | slice
    ) -> ClassicFit:
        """All of β, and the variances of `columns`."""
        fit = CoxFit(self._sets, x.take(self._rows, axis=1), self._weights, names, start=start)
        as_event, at_risk = fit.influence_parts(columns)
        at_risk = group_sums(self._rows, at_risk, x.shape[1])
        whole = at_risk.copy()
        whole[:, self._rows[self._sets.event_row]] += as_event
        variance = robust = whole @ whole.T
        if self._for_variance is not None:
            try:
                variance = self._for_variance.fit(x, names, fit.beta, columns).variance
            except FitError:
                return ClassicFit(fit.beta, robust, robust, self._sets.empty_events, True)
        elif not self.robust_only:
            variance = fit.inverse_information[columns][:, columns] + self._sampling_term(at_risk)
        return ClassicFit(fit.beta, variance, robust, self._sets.empty_events)

    def _sampling_term(self, at_risk: Floats) -> Floats:
        sample = self._sample
        assert sample.population is not None
        influence, stratum = at_risk[:, sample.member], sample.stratum[sample.member]
        size = np.maximum(sample.size, 1)
        if self._recipe.centred:
            influence -= (group_sums(stratum, influence, len(size)) / size).take(stratum, axis=1)
        factor = 1 - sample.size / np.maximum(sample.population, 1)
        if self._recipe.unbiased:
            factor *= size / np.maximum(size - 1, 1)
        return np.asarray((influence * factor[stratum]) @ influence.T)
