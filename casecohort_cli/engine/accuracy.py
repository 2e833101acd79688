"""How near fixed predictions come to what happened by a time, and what acting on them gains."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints
from casecohort_cli.engine.contrasts import ratio
from casecohort_cli.engine.horizon import Horizon


def brier_score(horizon: Horizon, predictions: Floats) -> tuple[float, Influence]:
    """The mean squared gap between the outcome, 0 or 1, and its prediction."""
    total = horizon.weights.sum()
    losses = horizon.known_weights * (horizon.is_case - predictions) ** 2 / total
    score = float(losses.sum())
    through_total = score * horizon.weights / total
    return score, Influence.of_weights(horizon.influence(losses).weight - through_total)


def observed_over_expected(horizon: Horizon, predictions: Floats) -> tuple[float, Influence]:
    """The crude risk over the mean prediction."""
    expected, of_expected = weighted_mean(predictions, horizon.weights)
    observed = horizon.crude().risk(horizon.slots)
    return ratio(observed, (expected, Influence.of_weights(of_expected[None])))


def net_benefit(horizon: Horizon, treated: Bools, threshold: float) -> tuple[float, Influence]:
    """True positives for each person, less false positives at the odds of the threshold."""
    odds = threshold / (1 - threshold)
    share, of_share = weighted_mean(treated.astype(float), horizon.weights)
    risk, of_risk = horizon.crude(treated).risk(horizon.slots)
    gain = risk - (1 - risk) * odds
    influence = gain * of_share + share * (1 + odds) * of_risk.weight
    return share * gain if share else 0.0, Influence.of_weights(influence)


def weighted_mean(values: Floats, weights: Floats) -> tuple[float, Floats]:
    """The mean, and its derivative by each log weight."""
    shares = weights / weights.sum()
    mean = float(shares @ values)
    return mean, shares * (values - mean)


def equal_groups(values: Floats, weights: Floats, groups: int) -> Ints:
    """Each row's group, by rising value, in groups of about equal weight.

    Equal values stay together, in the group of their middle, so some groups may be empty.
    """
    _, place = np.unique(values, return_inverse=True)
    shares = np.bincount(place, weights) / weights.sum()
    middle = shares.cumsum() - shares / 2
    return np.asarray(np.minimum((middle * groups).astype(np.intp), groups - 1)[place])
