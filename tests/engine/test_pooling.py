"""Pooling over sources and over imputations, against R and against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casecohort_cli.engine import rubin
from casecohort_cli.engine.inference import wald_statistic
from casecohort_cli.engine.meta import Sources, equality_contrasts

# From metafor 3.8-1: rma(y, v, method = "FE") gives the estimate, variance, I² and Q, and
# method = "REML" the estimate, variance, τ² and I².
METAFOR = [
    (
        [0.97, 0.31, 0.49, -0.04],
        [0.034, 0.044, 0.038, 0.057],
        [0.497588565844, 0.0104168091864, 0.758752774771, 12.4353761878],
        [0.449040266109, 0.0439123940952, 0.132816953624, 0.759129812181],
    ),
    ([0.1, 0.12, 0.08], [0.01, 0.2, 0.05], [0.0976, 0.008, 0, 0.00928], [0.0976, 0.008, 0, 0]),
    (
        [-2, 0.3, 0.35, 0.28, 3],
        [1.5, 0.001, 0.002, 0.004, 0.9],
        [0.312254217937, 0.000570848661677, 0.685376523939, 12.7136094549],
        [0.312254217937, 0.000570848661692, 0, 0],
    ),
]
ESTIMATES = np.array([[0.42, 0.55, 0.47, 0.61, 0.38], [-0.1, 0.05, 0.12, -0.2, 0]]).T
VARIANCES = np.array([[0.010, 0.012, 0.011, 0.013, 0.009]]).T


def test_poolings_of_unequal_length_agree_with_metafor():
    estimates, variances = np.full((2, 5, len(METAFOR)), np.nan)
    for place, (y, v, _, _) in enumerate(METAFOR):
        estimates[-len(y) :, place] = y
        variances[-len(y) :, place] = v
    sources = Sources(estimates, variances)
    fixed = sources.fixed()
    random = sources.random()
    ours = [fixed.estimate, fixed.variance, fixed.i2, sources.cochran_q]
    ours += [random.estimate, random.variance, random.tau2, random.i2]
    theirs = np.array([[*case[2], *case[3]] for case in METAFOR])
    assert np.transpose(ours) == pytest.approx(theirs, rel=1e-9, abs=1e-10)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(-5, 5), st.floats(-8, 2)), min_size=2, max_size=7))
def test_no_tau2_has_a_higher_restricted_likelihood(pairs):
    y, log_v = np.array(pairs).T
    v = np.exp(log_v)

    def likelihood(tau2):
        """Of the differences from the first estimate, which is what REML means."""
        gaps = y[1:] - y[0]
        covariance = np.diag(v[1:] + tau2) + v[0] + tau2
        return -np.linalg.slogdet(covariance)[1] - gaps @ np.linalg.solve(covariance, gaps)

    found = Sources(y[:, None], v[:, None]).random().tau2[0]
    assert likelihood(found) >= max(map(likelihood, [0, *np.geomspace(1e-5, 500, 80)])) - 1e-7


def test_the_contrasts_give_cochrans_q_column_by_column():
    present = np.array([[0, 1], [1, 1], [1, 0], [1, 1], [1, 1]])
    variances = np.hstack([VARIANCES, 3 * VARIANCES[::-1]])
    contrasts = equality_contrasts(present)
    covariance = contrasts @ np.diag(variances.ravel()) @ contrasts.T
    q = Sources(np.where(present, ESTIMATES, np.nan), variances).cochran_q
    assert len(contrasts) == 6
    assert wald_statistic(contrasts @ ESTIMATES.ravel(), covariance) == pytest.approx(q.sum())


def test_equal_sources_add_their_degrees_of_freedom():
    sources = Sources(ESTIMATES[:, :1], np.full((5, 1), 0.3))
    assert sources.degrees_of_freedom(sources.fixed(), np.full((5, 1), 7.0)) == pytest.approx(35)


@pytest.mark.parametrize(("complete_df", "df"), [(None, 16.6158563792), (20.0, 5.96317036866)])
def test_rubins_rules_agree_with_mice(complete_df, df):
    """From pool.scalar of mice 3.15."""
    complete = complete_df and np.array([complete_df])
    found = rubin.combine(ESTIMATES[:, :1], VARIANCES, complete)
    ours = [*found.estimate, *(found.within + found.between), *found.df]
    assert ours == pytest.approx([0.486, 0.021596, df], rel=1e-10)
    test = rubin.joint_test(ESTIMATES[:, :1], VARIANCES[:, :, None], complete_df)
    assert test == pytest.approx((0.486**2 / 0.021596, df))


@pytest.mark.parametrize(
    ("count", "f", "df"), [(5, 1.82243841609, 35.7030637403), (3, 1.98801685541, 63.2399371865)]
)
def test_a_joint_test_agrees_with_mitml(count, f, df):
    """From D1 of mitml 0.4-4."""
    growth = 1 + np.arange(1, count + 1) / 10
    covariances = np.array([[0.04, 0.01], [0.01, 0.03]]) * growth[:, None, None]
    assert rubin.joint_test(ESTIMATES[:count], covariances) == pytest.approx((2 * f, df), rel=1e-10)


def test_imputations_that_agree_cost_nothing():
    found = rubin.combine(np.full((3, 1), 0.1), np.full((3, 1), 0.04))
    assert found.df[0] == np.inf
    assert found.imputed_share[0] == 0
