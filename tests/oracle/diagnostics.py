"""Model checks from their definitions. Rows of weight zero are left out."""

import numpy as np

from oracle.cox import cox_score, fit_cox
from oracle.derivatives import jacobian


def concordance(follow_up, x, case, weight):
    """Over pairs of a case and a row of its risk set that does not fail with it."""
    score = x @ fit_cox(follow_up, x, case, weight).beta
    when = follow_up.stratum[case], follow_up.exit[case]
    outlasts = follow_up.at_risk(*when) & ~(follow_up.leaves(*when) & case[:, None])
    pairs = outlasts * np.outer(weight, weight[case])
    in_order = (1 + np.sign(score[case] - score[:, None])) / 2
    return (pairs * in_order).sum() / pairs.sum()


def trend_score(follow_up, x, case, weight):
    """The score for x·g(t), and its `u`. g is the weighted mid-rank of the event time."""
    score, fit = cox_score(follow_up, x, case, weight > 0), fit_cox(follow_up, x, case, weight)
    times = follow_up.exit[score.share.argmax(axis=0)]
    trend = np.sign(times[:, None] - follow_up.exit) @ (weight * case) / (weight @ case) / 2

    def value(log_weight):
        nudged = weight * np.exp(log_weight)
        return trend @ score.per_event(fit.beta + log_weight @ fit.u, nudged, nudged)

    zero = np.zeros(len(weight))
    return value(zero), jacobian(value, zero)
