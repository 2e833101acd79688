"""How much more a case should weigh in its own risk set.

A risk set's mean is a ratio, and a sample's ratio is biased towards its rows of low risk. The bias
cancels if a case, when it fails, weighs what anyone else like it would weigh in that risk set.
That is a drawn row's weight, unless that other person was sure to be sampled, as a case is.
"""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, standardise
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.quick_dataclass import dataclass

# A weight that is sometimes `full` and sometimes nothing does less than its mean would, so the
# chance that it is `full` is raised to a power. Simulation chose it: 1 overcorrects where many
# people are cases.
_DISCOUNT = 1.5
# An extreme case is the only sign of extreme rows that the draw missed, so its odds of being sure
# rise no further than this many times the average row's.
_MOST_RISE = 2.0
_MOST_STEPS = 40
_SAME_WEIGHT = 1e-9


@dataclass(frozen=True)
class Peers:
    """The analysed non-cases that stand for the cohort, and tell what a case would have weighed."""

    rows: Bools
    group: Ints  # the stratum from which each row would have been drawn as a non-case
    weights: Floats  # of every analysed row, before any calibration


def extra_weights(sets: RiskSets, x: Floats, weights: Floats, beta: Floats, peers: Peers) -> Floats:
    """What each case adds to its own risk set, as a multiple of its weight; 0 on other rows.

    `weights` and `beta` are those of the plain fit on `sets`.
    """
    extra = np.zeros(len(weights))
    cases = sets.event_row
    with np.errstate(all="ignore"):  # a row that is not analysed may hold anything
        score = np.where(sets.present, beta @ x, -np.inf)
    relative = np.exp(score - score.max())
    risk = weights * relative
    # How much of other cases' risk sets each row makes up, in sums that no small set distorts.
    cases_met = sets.over_follow_up(sets.tied_mean(weights[cases][None]))[0]
    cases_met[cases] -= weights[cases]
    presence = risk * np.maximum(cases_met, 0)

    as_peer = _weight_as_peer(sets, x, risk, presence, peers)
    full = np.where(peers.rows, 0.0, as_peer / np.maximum(peers.weights, 1) - 1)[cases]
    if not (np.abs(full) > _SAME_WEIGHT).any():
        return extra
    sure = _chance_of_being_sure(presence * (1 - 1 / as_peer), relative, ~peers.rows)[cases]
    extra[cases] = full * (1 - sure) ** _DISCOUNT
    return extra


def _weight_as_peer(
    sets: RiskSets, x: Floats, risk: Floats, presence: Floats, peers: Peers
) -> Floats:
    """What each row would weigh as a peer: its group's weight, or its own if that has no peers.

    Where weights differ within a group, a case's is predicted from its covariates, and then from
    the peers who are at risk beside it.
    """
    weight = peers.weights * peers.rows
    total = np.bincount(peers.group, weight)[peers.group]
    squares = np.bincount(peers.group, weight**2)[peers.group]
    found = np.divide(squares, total, out=np.maximum(peers.weights, 1), where=total > 0)
    rest = np.where(peers.rows, weight - found, 0.0)
    if not (np.abs(rest) > _SAME_WEIGHT * found)[presence > 0].any():
        return np.asarray(found)
    peer_risk = risk * peers.rows
    by_covariates = _regression(np.where(sets.present, x, 0.0), rest, presence * peers.rows)
    rest -= by_covariates
    sums = sets.tied_mean(sets.at_risk(np.vstack([peer_risk, peer_risk * rest]), exact=True))
    beside = np.divide(sums[1], sums[0], out=np.zeros(sums.shape[1]), where=sums[0] > 0)
    cases = sets.event_row
    predicted = found[cases] + by_covariates[cases] + beside
    bounded = np.clip(predicted, weight[peers.rows].min(), weight[peers.rows].max())
    found[cases] = np.where(total[cases] > 0, bounded, found[cases])
    return np.asarray(found)


def _regression(x: Floats, y: Floats, weights: Floats) -> Floats:
    """The fitted values of y's weighted regression on x and a constant."""
    columns = np.vstack([np.ones(len(y)), standardise(x, weights)[0]])
    weighted = columns * weights
    slopes = np.linalg.lstsq(weighted @ columns.T, weighted @ y, rcond=1e-10)[0]
    return np.asarray(slopes @ columns)


def _chance_of_being_sure(presence: Floats, relative: Floats, sure: Bools) -> Floats:
    """For each row, with odds in proportion to its hazard, scaled to the share that is seen."""
    seen = presence[sure].sum()
    if not 0 < seen < (1 - _SAME_WEIGHT) * presence.sum():
        return np.zeros(len(presence))
    rise = np.minimum(relative / np.average(relative, weights=presence), _MOST_RISE)
    scale = 0.0
    # The expected share is concave in the scale, so Newton's steps climb to it from below.
    for _ in range(_MOST_STEPS):
        not_sure = 1 / (1 + scale * rise)
        step = (seen - presence @ (1 - not_sure)) / (presence @ (rise * not_sure**2))
        scale += step
        if step < 1e-6 * scale:
            break
    return np.asarray(1 - 1 / (1 + scale * rise))
