"""Crude risks and the measures of a prediction, by loops and by every pair.

Each is a plain function of the weights, so nudging them gives its influence.
"""

import numpy as np

NUDGE = 1e-5


def by_nudging(function, weights):
    """The derivative by each log weight."""
    factors = np.exp(NUDGE * np.eye(len(weights)))
    changes = [function(weights * one) - function(weights / one) for one in factors]
    return np.array(changes).T / (2 * NUDGE)


def crude_risk(entry, time, cause, weights, start, end):
    risk, free = 0.0, 1.0
    for t in np.unique(time[(cause > 0) & (weights > 0) & (start < time) & (time <= end)]):
        at_risk = weights @ ((entry < t) & (t <= time))
        risk += free * (weights @ ((time == t) & (cause == 1))) / at_risk
        free *= 1 - weights @ ((time == t) & (cause > 0)) / at_risk
    return risk


def known_weights(time, cause, weights, at):
    """w/G(T−) for an event by `at`, w/G(at) for someone followed beyond it, and 0 for the rest."""
    uncensored = np.ones(len(time))
    for t in np.unique(time[(cause == 0) & (weights > 0) & (time <= at)]):
        censored = weights @ ((time == t) & (cause == 0))
        uncensored[time > t] *= 1 - censored / (censored + weights @ (time > t))
    return weights * ((cause > 0) | (time > at)) / uncensored


def _share_in_order(pair_weights, predictions):
    agrees = (np.sign(predictions[:, None] - predictions) + 1) / 2
    return (pair_weights * agrees).sum() / pair_weights.sum()


def concordance(time, cause, weights, predictions):
    outlasts = (time[:, None] < time) | ((time[:, None] == time) & (cause == 0)) | (cause == 2)
    return _share_in_order(np.outer(weights * (cause == 1), weights) * outlasts, predictions)


def auc(time, cause, weights, predictions, at):
    known, case = known_weights(time, cause, weights, at), (cause == 1) & (time <= at)
    return _share_in_order(np.outer(known * case, known * ~case), predictions)


def brier(time, cause, weights, predictions, at):
    case = (cause == 1) & (time <= at)
    return known_weights(time, cause, weights, at) @ (case - predictions) ** 2 / weights.sum()


def observed_over_expected(time, cause, weights, predictions, at):
    observed = crude_risk(-1, time, cause, weights, -1, at)
    return observed / np.average(predictions, weights=weights)


def net_benefit(time, cause, weights, predictions, at, threshold):
    above = weights * (predictions > threshold)
    risk = crude_risk(-1, time, cause, above, -1, at)
    return above.sum() / weights.sum() * (risk - (1 - risk) * threshold / (1 - threshold))
