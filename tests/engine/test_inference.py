"""Tests and error rates against scipy."""

import numpy as np
import pytest
from scipy import stats

from casecohort_cli.engine import inference


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 30, 199, 1000])
def test_chi_square_tail(df):
    statistics = [0, 1e-12, 0.5, df / 2, df, 2 * df, df + 100, df + 1200, 1e9]
    found = [inference.chi_square_p_value(statistic, df) for statistic in statistics]
    np.testing.assert_allclose(found, stats.chi2.sf(statistics, df), rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("z", [0, -1.96, 8, 37])
def test_normal_tail(z):
    assert inference.normal_p_value(z) == pytest.approx(2 * stats.norm.sf(abs(z)), 1e-11, 0)


def test_wald_statistic_in_any_units():
    estimate, covariance = np.array([1.0, -2.0]), np.array([[2.0, 1.0], [1.0, 1.0]])
    units = np.array([1e-12, 1e9])
    found = inference.wald_statistic(estimate * units, covariance * np.outer(units, units))
    assert found == pytest.approx(13)


@pytest.mark.parametrize("covariance", [[[1, 1], [1, 1]], [[1, 2], [2, 1]], [[1, 0], [0, -1]]])
def test_no_wald_statistic_unless_the_covariance_is_positive_definite(covariance):
    assert inference.wald_statistic(np.ones(2), np.array(covariance, dtype=float)) is None


@pytest.mark.parametrize("size", [1, 2, 500])
def test_benjamini_hochberg_with_ties(size):
    p_values = (np.random.default_rng(size).random(size) ** 3).round(2)
    expected = stats.false_discovery_control(p_values)
    np.testing.assert_allclose(inference.benjamini_hochberg(p_values), expected, rtol=1e-12)
