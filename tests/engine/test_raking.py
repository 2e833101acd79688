"""Raking reaches its totals, or says why not."""

import numpy as np
import pytest
from oracle import calibration

from casecohort_cli.engine.raking import rake
from casecohort_cli.errors import FitError

N, ROWS = 500, np.arange(0, 500, 5)
ONE, WEIGHTS = np.ones(N), np.where(ROWS % 35 == 0, 0.0, 5.0)
A, B = np.random.default_rng(1).normal(size=(2, N))
SAMPLED = np.isin(np.arange(N), ROWS[WEIGHTS > 0])


@pytest.mark.parametrize(
    "columns",
    [
        pytest.param([ONE, A, B], id="plain"),
        pytest.param([A + 1, B], id="no constant"),
        pytest.param([ONE, 1e12 * A, 1e-12 * B], id="any scale"),
        pytest.param([ONE, A, 0 * A, 2 * A - 1, B], id="redundant"),
        pytest.param([ONE, np.exp(2 * A), B**3], id="skewed"),
        pytest.param([ONE, A + 2 * ~SAMPLED], id="far from the sample"),
    ],
)
@pytest.mark.parametrize("factor", [1, 1e-3])
def test_the_totals_are_reached(columns, factor):
    auxiliary, weights = np.array(columns), np.zeros(N)
    raked = rake(auxiliary, ROWS, WEIGHTS * factor).weights
    gaps = auxiliary[:, ROWS] @ raked - auxiliary.sum(axis=1)
    assert (np.abs(gaps) <= 1e-10 * np.abs(auxiliary).sum(axis=1)).all()
    weights[ROWS] = WEIGHTS * factor
    np.testing.assert_allclose(raked, calibration.rake(auxiliary.T, weights)[ROWS], rtol=1e-8)


@pytest.mark.parametrize(
    "column",
    [
        pytest.param(np.arange(N) == 1, id="a level that the sample lacks"),
        pytest.param(A + 10 * ~SAMPLED, id="a mean beyond every sampled value"),
        pytest.param(A * SAMPLED + B * ~SAMPLED, id="collinear in the sample alone"),
    ],
)
def test_totals_out_of_reach_are_an_error_with_advice(column):
    with pytest.raises(FitError, match=r"cannot reach the cohort's totals.*Try fewer"):
        rake(np.array([ONE, A, column]), ROWS, WEIGHTS)


def test_auxiliary_variables_of_zeros_are_an_error():
    with pytest.raises(FitError, match="zero"):
        rake(np.zeros((2, N)), ROWS, WEIGHTS)
