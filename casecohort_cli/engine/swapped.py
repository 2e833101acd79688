"""Borgan's third estimator, averaged over its random swap.

A case outside the subcohort joins its own risk set at its stratum's weight n/m. The original
estimator makes room by leaving out one of that stratum's m members, at random. Here each of them
gives up 1/m of its weight, so one input has one answer.
"""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline, rank_times


class _OwnRiskSets(RiskSets):
    """Tied cases do not share a risk set, so Efron's shares give way to their mean of a half."""

    def __init__(self, timeline: Timeline, present: Bools, efron: bool) -> None:
        super().__init__(timeline, present, efron=False)
        if efron and self.tied:
            self.share = np.full(len(self.slot), 0.5)

    def tied_mean(self, values: Floats) -> Floats:
        return values


class SwappedRiskSets(_OwnRiskSets):
    """Risk sets that carry the sampling weights themselves. Fit them with weights of 1.

    `weight` is n/m and `size` is m, for each row's sampling `stratum`.
    """

    def __init__(
        self,
        timeline: Timeline,
        present: Bools,
        efron: bool,
        member: Bools,
        stratum: Ints,
        weight: Floats,
        size: Floats,
    ) -> None:
        super().__init__(timeline, present, efron)
        self._member_weight = np.where(member, weight, 0.0)
        outside = ~member[self.event_row]
        self._given_up = outside / np.maximum(size[self.event_row], 1)
        # A member is in its own risk set already, short of any share that ties took from it.
        taken = 0.0 if self.share is None else self.share
        self._own_weight = weight[self.event_row] * np.where(outside, 1.0, taken)
        # The slots serve as times, to be ranked again within each sampling stratum.
        slots = [edge.astype(float) for edge in (timeline.start, timeline.stop)]
        by_stratum = rank_times(slots[0], slots[1], stratum, timeline.event, last=0.0)
        self._within = _OwnRiskSets(by_stratum, present, efron)
        term_within = np.zeros(len(present), dtype=np.intp)
        term_within[self._within.event_row] = np.arange(len(self.slot))
        self._term_within = term_within[self.event_row]

    def at_risk(self, values: Floats, exact: bool = False) -> Floats:
        members = values * self._member_weight
        own_stratum = self._within.at_risk(members, exact)[:, self._term_within]
        own_case = values[:, self.event_row] * self._own_weight
        return super().at_risk(members, exact) - self._given_up * own_stratum + own_case

    def over_follow_up(self, values: Floats, exact: bool = False) -> Floats:
        given_up = np.empty(values.shape)
        given_up[:, self._term_within] = values * self._given_up
        sums = super().over_follow_up(values, exact) - self._within.over_follow_up(given_up, exact)
        sums *= self._member_weight
        sums[:, self.event_row] += values * self._own_weight
        return sums


class SwappedModel:
    """The estimator's risk sets, ready for any covariates. The sizes n and m are by stratum."""

    def __init__(
        self,
        timeline: Timeline,
        present: Bools,
        efron: bool,
        member: Bools,
        stratum: Ints,
        cohort: Floats,
        subcohort: Floats,
    ) -> None:
        self._member = member
        self._stratum = stratum[member]
        self._size = size = np.maximum(subcohort, 1)
        self._factor = (1 - subcohort / cohort) * size / np.maximum(size - 1, 1)
        weight = (cohort / size)[stratum]
        used = present & (member | timeline.event)
        self._sets = SwappedRiskSets(timeline, used, efron, member, stratum, weight, size[stratum])

    def fit(
        self, x: Floats, names: Sequence[str], start: Floats | None, columns: Ints | slice
    ) -> tuple[Floats, dict[str, Floats]]:
        """All of β, and the variances of `columns`.

        The variance is I⁻¹ + Σ_j (1 − m/n) · m/(m − 1) · Σ (u − ū_j)(u − ū_j)' over the members,
        u being the part of a row's influence that comes from being at risk.
        """
        fit = CoxFit(self._sets, x, np.ones(x.shape[1]), names, start)
        at_risk = fit.influence_parts(columns)[1][:, self._member]
        means = group_sums(self._stratum, at_risk, len(self._size)) / self._size
        centred = at_risk - means[:, self._stratum]
        sampling = (centred * self._factor[self._stratum]) @ centred.T
        variance = fit.inverse_information[columns][:, columns] + sampling
        whole = fit.influence(columns)
        return fit.beta, {"variance": variance, "robust_variance": whole @ whole.T}
