"""The six classic estimators, each as a table of who is in which risk set."""

import numpy as np

from oracle.cox import Score, fit_score

OVER_NON_CASES = ("lin_ying", "borgan_ii")


def fit_classic(estimator, follow_up, x, case, subcohort, stratum, used, complete):
    """β, its variance and its robust variance. `used` rows are complete and in the subgroup."""
    pool = ~case if estimator in OVER_NON_CASES else np.ones_like(case)
    sampled = subcohort & pool & complete
    together = stratum[:, None] == stratum
    n, m = (together & pool).sum(axis=1), (together & sampled).sum(axis=1)
    used = used & (case | subcohort)

    def fit_as(name):
        weight = np.ones(len(x)) if "prentice" in name else n / m
        score = _score(name, follow_up, x, case & used, subcohort & used, weight)
        return fit_score(score, np.ones(len(x)))

    fit = fit_as(estimator)
    robust = fit.u.T @ fit.u
    if estimator == "barlow":
        return fit.beta, robust, robust
    source = fit_as("self_prentice") if estimator == "prentice" else fit
    total = source.inverse_information.copy()
    for level in np.unique(stratum):
        rows = sampled & (stratum == level)
        u, size, drawn = source.u_at_risk[rows], n[rows][0], rows.sum()
        if "prentice" not in estimator:
            u = u - u.mean(axis=0)
        correction = drawn / (drawn - 1) if "borgan" in estimator else 1
        total += (1 - drawn / size) * correction * u.T @ u
    return fit.beta, total, robust


def _score(estimator, follow_up, x, case, subcohort, weight):
    strata, times = follow_up.event_times(case)
    at_risk = follow_up.at_risk(strata, times)
    fails = follow_up.leaves(strata, times) & case[:, None]
    exposure = at_risk * (subcohort * weight)[:, None]
    leaving = fails
    if estimator in OVER_NON_CASES:
        exposure = np.where(case[:, None], at_risk, exposure)
    elif estimator in ("prentice", "barlow"):
        exposure = np.where(fails, 1.0, exposure)
    else:
        leaving = np.zeros_like(fails)  # a failure as such is not in the risk set
    index, fraction = follow_up.tie_fractions(fails.sum(axis=0))
    exposure = exposure[:, index] - fraction * leaving[:, index]
    share = (fails / fails.sum(axis=0))[:, index]
    seen = exposure.any(axis=0)
    x = np.where((case | subcohort)[:, None], x, 0.0)
    return Score(x, exposure[:, seen], share[:, seen])
