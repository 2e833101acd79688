"""Cumulative hazards and absolute risks, with their influences."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline


class Hazard:
    """The hazard of each slot, at the covariates' centre, where it cannot overflow.

    Its numerator counts every event in `timeline`, whether or not the row is analysed.
    """

    def __init__(
        self, fit: CoxFit, timeline: Timeline, efron: bool, denominators: RiskSets | None = None
    ) -> None:
        """`denominators` replace the plain risk sets, `sets`, in the sums."""
        self.fit = fit
        self.timeline = timeline
        self.sets = RiskSets(timeline, fit.sets.present, efron, counted=timeline.event)
        self._denominators = sets = denominators or self.sets
        risk = fit.point.risk
        sums = sets.at_risk(np.vstack([risk, risk * fit.z]), exact=True)
        self._step = 1 / sums[0]
        self.increments: Floats = group_sums(sets.slot, self._step[None], sets.slots)[0]
        # The derivative of each increment by β, (p, slots).
        self.slopes = -group_sums(sets.slot, sums[1:] * self._step**2, sets.slots)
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
        weight = -self.fit.point.risk * sets.over_follow_up(steps * self._step, exact=True)
        direct = np.zeros(weight.shape)
        direct[:, sets.event_row] = sets.tied_mean(steps)
        return Influence(weight, direct)

    def relative(self, x: Floats) -> float:
        return float(np.exp(self.fit.beta @ (x - self.fit.centre)))

    def influence(self, by_slot: Floats, x: Floats, of_beta: Floats) -> Influence:
        """Of H = Σ g·dΛ(x) for the profile x, given β's influence."""
        by_slot = by_slot * self.relative(x)
        gradient = self.slopes @ by_slot + (self.increments @ by_slot) * (x - self.fit.centre)
        fixed = self.influence_at_fixed_beta(by_slot)
        return Influence(fixed.weight + gradient @ of_beta, fixed.direct)


def absolute_risk(
    causes: tuple[Hazard, Hazard], of_betas: tuple[Floats, Floats], x: Floats, slots: Bools
) -> tuple[float, Influence]:
    """The risk of the first cause over `slots`, which lie in one stratum, given the second."""
    own, other = (cause.increments * slots * cause.relative(x) for cause in causes)
    total = own + other
    survival = np.exp(total - np.cumsum(total))
    # φ = (1 − exp(−h))/h and its slope, by their series where h is too small to divide by.
    safe = np.maximum(total, 1e-5)
    share = np.where(total < 1e-5, 1 - total / 2 + total**2 / 6, -np.expm1(-safe) / safe)
    slope = np.where(total < 1e-5, total / 3 - 0.5, (np.exp(-safe) - share) / safe)
    steps = survival * share * own
    later = steps.sum() - np.cumsum(steps)
    through_total = (survival * own * slope - later) * slots
    first = causes[0].influence(through_total + survival * share * slots, x, of_betas[0])
    second = causes[1].influence(through_total, x, of_betas[1])
    return float(steps.sum()), Influence(first.weight + second.weight, first.direct + second.direct)
