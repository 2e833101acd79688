"""Fine baseline strata leave few subcohort members at risk, where large-sample theory fails."""

import numpy as np
import polars as pl
import pytest

import casecohort_cli


def fit(strata, estimator="design", sampled=True, **keys):
    """The true log hazard ratio is 0.5. A risk set holds about 220 / `strata` drawn rows."""
    random, n = np.random.default_rng(2), 8000
    x, entry = random.normal(size=n), random.uniform(45, 65, n)
    wait = random.exponential(300 * np.exp(-0.5 * x))
    frame = pl.DataFrame(
        {
            "x": x,
            "entry": entry,
            "exit": entry + np.minimum(wait, 10),
            "case": wait < 10,
            "centre": random.integers(0, strata, n),
            "drawn": random.permutation(n) < 500,
        }
    )
    spec = {
        "data": "cohort.csv",
        "time": {"entry": "entry", "exit": "exit"},
        "status": "case",
        "model": {"phase_two": ["x"], "baseline_strata": ["centre"], "estimator": estimator},
        "sampling": {"subcohort": "drawn"} if sampled else None,
    }
    return casecohort_cli.fit(spec | keys, data=frame)


def warns_of_bias(result):
    return any("inference: small_sample" in warning for warning in result.warnings)


@pytest.mark.parametrize("estimator", ["design", "barlow", "self_prentice", "borgan_ii"])
def test_estimators_that_are_biased_there_say_so(estimator):
    result = fit(50, estimator)
    assert result.estimates[0].estimate > fit(1, estimator).estimates[0].estimate + 0.1
    assert warns_of_bias(result)
    assert not any("ratios are not affected" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "estimator", ["design", "barlow", "self_prentice", "lin_ying", "borgan_i", "borgan_ii"]
)
def test_the_line_that_the_warning_gives_removes_the_bias(estimator):
    result = fit(50, estimator, inference="small_sample")
    row = result.estimates[0]
    unbiased = fit(50, "prentice").estimates[0].estimate
    assert row.uncorrected_estimate > unbiased + 0.1
    assert row.estimate == pytest.approx(unbiased, abs=0.04)
    assert not warns_of_bias(result)


def test_large_risk_sets_and_whole_cohorts_get_no_such_warning():
    assert not warns_of_bias(fit(1))
    assert not warns_of_bias(fit(50, inference="wald"))
    assert not warns_of_bias(fit(400, sampled=False))


def test_prentice_has_an_estimate_where_self_prentice_has_none():
    with pytest.raises(casecohort_cli.FitError, match="does not converge"):
        fit(200, "self_prentice")
    [row] = fit(200, "prentice").estimates
    assert row.lower < 0.5 < row.upper
    assert row.variance == row.robust_variance


def test_prentice_says_when_its_variance_is_the_robust_one():
    assert any("robust" in warning for warning in fit(200, "prentice").warnings)
