"""Checks of a fitted model: proportional hazards and concordance."""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.cox import CoxFit


def time_trend_score(fit: CoxFit, times: Floats) -> tuple[Floats, Influence]:
    """The score for adding x·g(t) to the model, and its influence allowing for β's estimation.

    g is the rank of the event time, so the unit of time and its outliers do not matter.
    """
    sets = fit.sets
    point = fit.point
    weight = fit.term_weight
    _, place = np.unique(times[sets.slot], return_inverse=True)
    events = np.bincount(place, weight)
    trend = ((np.cumsum(events) - events / 2) / events.sum() - 0.5)[place]
    as_event, influence = fit.residuals(fit.z, point.mean, trend)
    influence[:, sets.event_row] += as_event
    expected = point.risk * sets.over_follow_up((point.hazard * trend)[None], point.exact)
    information = (fit.z * expected) @ fit.z.T - (point.mean * weight * trend) @ point.mean.T
    influence -= (information * fit.scale) @ fit.influence()
    return as_event.sum(axis=1), Influence.of_weights(influence)


def concordance(fit: CoxFit) -> float | None:
    """The weighted share of pairs (a case, someone who outlasts it in its risk set) in order.

    Entries, exits and cases are laid out in time order. One pass per binary digit of the risk
    score's rank then counts the lower ranks at risk, with a cumulative sum.
    """
    sets = fit.sets
    rank = np.unique(np.round(fit.point.beta @ fit.z, 10), return_inverse=True)[1]
    stop = sets.stop.copy()
    stop[sets.failing] -= 1
    order = np.argsort(np.concatenate([sets.start, stop, sets.slot]), kind="stable")
    nothing = np.zeros(len(rank))
    rank = np.concatenate([rank, rank, rank[sets.event_row]])[order]
    change = np.concatenate([fit.weights, -fit.weights, np.zeros(len(sets.slot))])[order]
    case = np.concatenate([nothing, nothing, fit.event_weight])[order]
    pairs = case @ np.cumsum(change)
    in_order = 0.0
    for digit in reversed(range(int(rank.max()).bit_length())):
        # Rows that agree on the higher digits are adjacent, and their changes sum to zero.
        high = (rank >> digit) & 1 == 1
        in_order += (case * high) @ np.cumsum(change * ~high)
        order = np.argsort(high, kind="stable")
        rank = rank[order]
        change = change[order]
        case = case[order]
    level = case @ np.cumsum(change)
    return float((in_order + level / 2) / pairs) if pairs > 1e-6 else None
