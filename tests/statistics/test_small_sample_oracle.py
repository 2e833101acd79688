"""`inference: small_sample` against the oracle, over combinations of every feature."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from oracle.agreement import assert_agree, assert_same_matrix, rows_of
from oracle.choices import CHOICES, expected_or_reject, options, seeded
from oracle.expected import model_matrix
from oracle.small_sample import Corrected, corrected_subcohort_fit
from oracle.studies import Options, Study

import casecohort_cli

CORRECTED = {"inference": "small_sample"}
SAMPLED = ["counted", "sizes", "weights", "independent"]


def check(chosen):
    study = Study(chosen)
    plain = expected_or_reject(study)
    expected = Corrected(study)
    # With no extra weight anywhere, ties keep Efron's own shares, which this oracle lacks.
    assume(chosen.times == "exact" or all(cause.refit.extra.any() for cause in expected.causes))
    rows = rows_of(casecohort_cli.fit(study.spec | CORRECTED, data=study.frame, diagnostics=True))
    assert_agree(rows, expected.rows, 1e-6)
    for key, row in plain.rows.items():
        assert rows[key]["uncorrected_estimate"] == pytest.approx(row["estimate"], 1e-6, 1e-9)
        assert rows[key]["uncorrected_variance"] == pytest.approx(row["variance"], 1e-6, 1e-12)


@seeded(12)
@given(options(calibration="none", missing="none"))
def test_design_weights(chosen):
    check(chosen)


@seeded(12)
@given(options(calibration="none", missing=CHOICES["missing"][1:]))
def test_missing_data(chosen):
    check(chosen)


@seeded(10)
@given(options(calibration=CHOICES["calibration"][1:], draw=SAMPLED))
def test_calibration(chosen):
    check(chosen)


@pytest.mark.parametrize("times", ["exact", "whole"])
@pytest.mark.parametrize(
    "estimator", ["prentice", "self_prentice", "barlow", "borgan_i", "borgan_iii"]
)
def test_estimators_whose_risk_sets_hold_the_subcohort(estimator, times):
    weighted = "prentice" not in estimator
    chosen = Options(seed=3, terms="all", times=times, delayed=True, risk="none", subgroup=True)
    study = Study(replace(chosen, estimator=estimator, stratified=weighted, baseline_strata=True))
    beta, variance = corrected_subcohort_fit(
        *(study.follow_up, model_matrix(study, study), study.case),
        *(study["subcohort"], study["stratum"], study.inside, weighted),
    )
    result = casecohort_cli.fit(study.spec | CORRECTED, data=study.frame)
    np.testing.assert_allclose([row.estimate for row in result.estimates], beta, atol=1e-8)
    assert_same_matrix(result.covariance.design, variance)


@pytest.mark.parametrize("estimator", ["lin_ying", "borgan_ii"])
def test_estimators_over_non_cases_are_corrected_as_the_default_one_is(estimator):
    study = Study(Options(seed=4, terms="all", times="whole", risk="none"))
    spec = study.spec | CORRECTED
    # With the status as a sampling stratum, the default estimator has their weights.
    by_status = spec | {"sampling": {"subcohort": "subcohort", "strata": ["cause == 1"]}}
    expected = casecohort_cli.fit(by_status, data=study.frame)
    classic = spec | {"model": spec["model"] | {"estimator": estimator}}
    found = casecohort_cli.fit(classic, data=study.frame)
    for row, twin in zip(found.estimates, expected.estimates, strict=False):
        assert row.estimate != pytest.approx(row.uncorrected_estimate, abs=1e-4)
        assert row.estimate == pytest.approx(twin.estimate, abs=1e-8)
        assert row.variance == pytest.approx(twin.variance, 0.02)
