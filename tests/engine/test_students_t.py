"""Student's t and F against scipy, and the degrees of freedom that they are given."""

import numpy as np
import pytest
from scipy import stats

from casecohort_cli.engine import inference


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.95, 0.99])
def test_the_series_for_students_t(confidence):
    df = np.array([10, 12.5, 30, 1e3, 1e9])
    exact = stats.t.ppf(0.5 + confidence / 2, df)
    np.testing.assert_allclose(inference.t_critical_value(confidence, df), exact, rtol=1e-9)
    np.testing.assert_allclose(inference.rough_t_critical_value(confidence, df), exact, rtol=1e-4)


def test_the_series_is_within_a_hundredth_down_to_two_degrees():
    df = np.array([2, 2.5, 3, 5])
    found = inference.rough_t_critical_value(0.95, df)
    np.testing.assert_allclose(found, stats.t.ppf(0.975, df), rtol=0.01)


def test_f_of_one_column_is_t():
    expected = 2 * stats.t.sf(3, 7.5)
    assert inference.t_p_value(np.array([-3.0]), np.array([7.5]))[0] == pytest.approx(expected)
    assert inference.f_p_value(9, 1, 7.5) == pytest.approx(expected)
    assert inference.f_p_value(9, 4, 1e9) == pytest.approx(stats.chi2.sf(9, 4), 1e-6)


def test_degrees_of_freedom_count_the_rows_that_carry_a_variance():
    influence = np.array([[2, -2, 2, 0, 0], [0, 0, 0, 0, 0.0]])
    found = inference.degrees_of_freedom((influence**2).sum(1), (influence**4).sum(1))
    np.testing.assert_allclose(found, [3, 1])
    pooled = inference.pooled_degrees_of_freedom(np.array([[1.0], [3.0]]), np.array([[2], [6]]))
    np.testing.assert_allclose(pooled, [4])
