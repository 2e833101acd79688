"""Cumulative hazards, with their influences."""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline


class Hazard:
    """The hazard of each slot, at the covariates' centre, where it cannot overflow.

    Its numerator counts every event in `timeline`, whether or not the row is analysed. If
    `weighted`, some of the cohort's events are unknown, and it adds up the analysed ones' weights.
    """

    def __init__(
        self,
        fit: CoxFit,
        timeline: Timeline,
        efron: bool,
        denominators: RiskSets | None = None,
        *,
        weighted: bool = False,
    ) -> None:
        """`denominators` replace the plain risk sets, `sets`, in the sums. They have its terms."""
        self.fit = fit
        self.timeline = timeline
        counted = None if weighted else timeline.event
        self.sets = RiskSets(timeline, fit.sets.present, efron, counted)
        self._denominators = sets = denominators or self.sets
        self._event_weight = fit.weights[sets.event_row] if weighted else None
        risk = fit.point.risk
        sums = sets.at_risk(np.vstack([risk, risk * fit.z]), exact=True)
        self._step = 1 / sums[0]
        self._jump = self._step
        if self._event_weight is not None:
            self._jump = self._step * sets.tied_mean(self._event_weight[None])[0]
        self.increments: Floats = group_sums(sets.slot, self._jump[None], sets.slots)[0]
        # The derivative of each increment by β, (p, slots).
        self.slopes = -group_sums(sets.slot, sums[1:] * (self._jump * self._step), sets.slots)
        self.slopes *= fit.scale[:, None]

    def by_stratum(self, by_slot: Floats, strata: int) -> tuple[Floats, Floats]:
        """Each stratum's H = Σ g·dΛ, (strata,), and its derivative by β, (strata, p)."""
        terms = np.vstack([self.increments, self.slopes]) * by_slot
        sums = group_sums(self.timeline.slot_stratum, terms, strata)
        return sums[0], sums[1:].T

    def influence_at_fixed_beta(self, by_slot: Floats) -> Influence:
        """Of H = Σ g·dΛ. A row bears only on the part of H that lies in its own stratum."""
        sets = self._denominators
        steps = (by_slot[sets.slot] * self._step)[None]
        weight = -self.fit.point.risk * sets.over_follow_up(steps * self._jump, exact=True)
        direct = np.zeros(weight.shape)
        if self._event_weight is None:
            direct[:, sets.event_row] = sets.tied_mean(steps)
        else:
            weight[:, sets.event_row] += self._event_weight * sets.tied_mean(steps)
        return Influence(weight, direct)

    def relative(self, x: Floats) -> float:
        """The hazard at x over that at the covariates' centre."""
        return float(np.exp(self.fit.beta @ (x - self.fit.centre)))

    def influence(self, by_slot: Floats, x: Floats, of_beta: Floats) -> Influence:
        """Of H = Σ g·dΛ(x) for the profile x, given β's influence."""
        by_slot = by_slot * self.relative(x)
        gradient = self.slopes @ by_slot + (self.increments @ by_slot) * (x - self.fit.centre)
        fixed = self.influence_at_fixed_beta(by_slot)
        return Influence(fixed.weight + gradient @ of_beta, fixed.direct)
