"""How well fixed predictions rank people: concordance, and the AUC at a time.

Each is a weighted share of pairs that are in order, with tied predictions as a half. A row's
influence is Σ (pair's weight)·(in order − the share) over its pairs, over the weight of all pairs.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence, Ints
from casecohort_cli.engine.horizon import Horizon


def concordance_index(horizon: Horizon, predictions: Floats) -> tuple[float, Influence]:
    """Over all follow-up. A case pairs with whoever outlasts it, or is censored at its time.

    Someone with a competing event never becomes a case, and so outlasts them all.
    """
    weights = horizon.weights
    cases = np.flatnonzero(horizon.case & (weights > 0))
    # One line of entries in time order: each row as a partner, and each case again as a case.
    as_partner = 2 * horizon.rank + np.where(horizon.case, -1, 1)
    as_partner[horizon.competing] = as_partner.max() + 2
    order = np.argsort(np.concatenate([as_partner, 2 * horizon.rank[cases]]), kind="stable")
    row = np.concatenate([np.arange(len(weights)), cases])[order]
    is_case = order >= len(weights)
    case = weights[row] * is_case
    partner = weights[row] * ~is_case
    rank = _rank_among(predictions, predictions[cases])[row]

    pairs = _pairs_within(case, partner, np.zeros(len(row), dtype=np.intp))
    in_order = _pairs_in_order(case, partner, rank)
    share = float(in_order.sum() / pairs.sum())
    # Every pair was counted twice, once for each member.
    influence = np.bincount(row, in_order - share * pairs) / (pairs.sum() / 2)
    return share, Influence.of_weights(influence[None])


def area_under_curve(horizon: Horizon, predictions: Floats) -> tuple[float, Influence]:
    """A case by the horizon pairs with everyone who is known not to be one by then."""
    case = horizon.known_weights * horizon.is_case
    control = horizon.known_weights * ~horizon.is_case
    case /= case.sum()
    control /= control.sum()
    rank = _rank_among(predictions, predictions[horizon.is_case])
    cases_at = np.bincount(rank, case)
    controls_at = np.bincount(rank, control)
    controls_below = (controls_at.cumsum() - controls_at / 2)[rank]
    cases_above = 1 - (cases_at.cumsum() - cases_at / 2)[rank]
    share = float(case @ controls_below)
    by_log_known = case * (controls_below - share) + control * (cases_above - share)
    return share, horizon.influence(by_log_known)


def _rank_among(values: Floats, of_cases: Floats) -> Ints:
    """Ranks that are odd for a case's value, and even between two: no pair needs finer ones."""
    marks = np.unique(of_cases)
    below = np.searchsorted(marks, values)
    return np.asarray(2 * below + (marks.take(below, mode="clip") == values))


def _pairs_in_order(case: Floats, partner: Floats, rank: Ints) -> Floats:
    """For each entry, the weight of its pairs in which the case ranks higher, and half the tied.

    A case ranks higher if it has a 1 at the first binary digit where the two ranks differ. Each
    pass counts the pairs that one digit decides, then moves the entries with a 1 there to the end.
    That keeps together, in time order, the entries that agree so far.
    """
    entry: Ints = np.arange(len(rank))
    found: Floats = np.zeros(len(rank))
    for digit in reversed(range(int(rank.max()).bit_length())):
        high = (rank >> digit) & 1 == 1
        found += _pairs_within(case * high, partner * ~high, rank >> (digit + 1))
        order = np.argsort(high, kind="stable")
        entry = entry[order]
        found = found[order]
        case = case[order]
        partner = partner[order]
        rank = rank[order]
    found += _pairs_within(case, partner, rank) / 2
    return np.asarray(np.bincount(entry, found), dtype=float)


def _pairs_within(case: Floats, partner: Floats, run: Ints) -> Floats:
    """For each entry, the weight of its pairs: a case and a later partner, in one run."""
    firsts = np.concatenate([[0], np.flatnonzero(run[1:] != run[:-1]) + 1])
    lengths = np.diff(firsts, append=len(run))
    cases = case.cumsum()
    partners = partner.cumsum()
    earlier_cases = cases - np.repeat(cases[firsts] - case[firsts], lengths)
    later_partners = np.repeat(partners[firsts + lengths - 1], lengths) - partners
    return np.asarray(case * later_partners + partner * earlier_cases)
