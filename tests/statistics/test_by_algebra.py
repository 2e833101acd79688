"""A tied, weighted, delayed-entry study small enough to solve on paper.

Cases A and B fail at time 2, and C and D are the two of six rows that were drawn, so they weigh 3.
E and F are not sampled. With b = exp(β), the risk set at time 2 holds A (b), B (1) and C (3b).
D enters at 2, which is too late.
"""

import math

import polars as pl
import pytest

import casecohort_cli

FRAME = pl.DataFrame(
    {
        "entry": [0, 1, 1, 2, 0, 0],
        "exit": [2, 2, 2, 5, 3, 4],
        "case": [1, 1, 0, 0, 0, 0],
        "drawn": [0, 0, 1, 1, 0, 0],
        "x": [1, 0, 1, 0, None, None],
    }
)


def fit(ties):
    spec = {
        "data": "tiny.csv",
        "time": {"entry": "entry", "exit": "exit"},
        "status": "case",
        "model": {"phase_two": ["x"], "ties": ties},
        "sampling": {"subcohort": "drawn"},
        "risk": {"interval": [0, 5], "profiles": {"exposed": {"x": 1}}},
    }
    return casecohort_cli.fit(spec, data=FRAME, diagnostics=True).estimates


def test_breslow_coefficient():
    # The score 1 − 2·4b/(4b + 1) is zero at b = 1/4, where x̄ = 1/2, h = 1 and I = 1/2.
    # u = 2·(x − 1/2)·(fails − r) is 3/4 for A, 0 for B and −3/4 for C.
    beta = fit("breslow")[0]
    square = 9 / 16
    assert beta.estimate == pytest.approx(math.log(1 / 4))
    assert beta.robust_variance == pytest.approx(2 * square)
    assert beta.variance_cohort == pytest.approx(6 / 5 * (square + square / 3))
    assert beta.variance_subcohort == pytest.approx(2 / 3 * square)
    assert beta.variance == pytest.approx(1.275)


def test_breslow_hazard_and_risk():
    # In the weights, b = w_B·w_A / (w_B·(w_A + w_C)), so S0 = w_A + w_B and Λ = 2/(w_A + w_B) = 1.
    # A and B have u = −1/2 and direct = 1/2, which cancel in the baseline.
    # For x = 1, H = 1/4, and u + direct = (3/4)·H for A and −(3/4)·H for C.
    _, baseline, risk = fit("breslow")
    assert baseline.estimate == pytest.approx(1)
    assert baseline.robust_variance == pytest.approx(0, abs=1e-9)
    assert risk.estimate == pytest.approx(1 - math.exp(-1 / 4))
    assert risk.variance == pytest.approx(1.275 * (math.exp(-1 / 4) / 4) ** 2)


def test_efron_coefficient_and_hazard():
    # The second event sees half of A and B: 1 = 4b/(4b + 1) + 7b/(7b + 1), so 28b² = 1.
    b = 1 / math.sqrt(28)
    beta, baseline, risk = fit("efron")
    hazard = 1 / (4 * b + 1) + 2 / (7 * b + 1)
    assert beta.estimate == pytest.approx(math.log(b))
    assert baseline.estimate == pytest.approx(hazard)
    assert risk.estimate == pytest.approx(1 - math.exp(-b * hazard))
    # The two x̄ sum to 1, so each has the variance v = x̄(1 − x̄), and I = 2v.
    first = 4 * b / (4 * b + 1)
    v = first * (1 - first)
    u_c = -(3 / 4 * v + 6 / 7 * v) / (2 * v)
    u_a = (1 / 2 - 1 / 4 * v - 1 / 7 * v) / (2 * v)
    u_b = (-1 / 2 + 2 * v) / (2 * v)
    assert beta.robust_variance == pytest.approx(u_a**2 + u_b**2 + u_c**2)
    assert beta.variance == pytest.approx(1.2 * (u_a**2 + u_b**2 + u_c**2 / 3) + 2 / 3 * u_c**2)
