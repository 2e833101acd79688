"""Hazards and risks as plain functions, and their influences by differentiation."""

import numpy as np

from oracle.cox import fit_cox
from oracle.derivatives import jacobian


class Cause:
    """The Cox model of one kind of event. `case` marks every such event, analysed or not."""

    def __init__(self, follow_up, x, case, weight):
        used = weight > 0
        self.x, self.weight = np.where(used[:, None], x, 0.0), weight
        self.fit = fit_cox(follow_up, x, case, weight)
        strata, times = follow_up.event_times(case)
        seen = follow_up.at_risk(strata, times)[used].any(axis=0)
        self.strata, self.times = strata[seen], times[seen]
        at_risk = follow_up.at_risk(self.strata, self.times)
        fails = follow_up.leaves(self.strata, self.times) & case[:, None]
        index, fraction = follow_up.tie_fractions(fails.sum(axis=0))
        self.exposure = at_risk[:, index] - fraction * fails[:, index]
        self.share = (fails / fails.sum(axis=0))[:, index]
        self.index = index

    def jumps(self, grid, stratum, profile, log_weight, counted):
        """dΛ at each time of `grid`, after the weights and the event counts are nudged."""
        beta = self.fit.beta + log_weight @ self.fit.u
        r = self.weight * np.exp(log_weight + beta @ (self.x - profile).T)
        per_event = (counted @ self.share) / (r @ self.exposure)
        lands = (self.times[:, None] == grid) & (self.strata == stratum)[:, None]
        return per_event @ lands[self.index]


def cumulative_hazard(jumps):
    return jumps.sum(axis=-1)


def pure_risk(jumps):
    return -np.expm1(-jumps.sum(axis=-1))


def absolute_risk(jumps, competing_jumps):
    risk, alive = 0.0, 1.0
    for t in range(jumps.shape[-1]):
        both = jumps[..., t] + competing_jumps[..., t]
        risk = risk + alive * -np.expm1(-both) * jumps[..., t] / both
        alive = alive * np.exp(-both)
    return risk + 0 * jumps.sum(axis=-1)


def estimate(estimand, causes, stratum, profile, start, end):
    """The estimand on (start, end], with its `u` and its `direct` on every row."""
    times = np.concatenate([cause.times[cause.strata == stratum] for cause in causes])
    grid = np.unique(times[(start < times) & (times <= end)])

    def value(log_weight, counted):
        return estimand(*(c.jumps(grid, stratum, profile, log_weight, counted) for c in causes))

    zero, one = np.zeros(len(causes[0].weight)), np.ones(len(causes[0].weight))
    u = jacobian(lambda z: value(z, one), zero)
    direct = jacobian(lambda counted: value(zero, counted), one)
    return value(zero, one), u, direct
