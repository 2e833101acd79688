"""The six classic estimators against the oracle, and against R's published figures."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, reject
from oracle.agreement import assert_same_matrix
from oracle.choices import options, seeded
from oracle.classic import fit_classic
from oracle.expected import model_matrix
from oracle.studies import Options, Study

import casecohort_cli

ONE_FRACTION = ["prentice", "self_prentice", "lin_ying"]
ESTIMATORS = [*ONE_FRACTION, "barlow", "borgan_i", "borgan_ii"]
WILMS = Path(__file__).parents[2] / "examples" / "wilms.csv"


def coefficients(result, field="estimate"):
    return np.array([getattr(row, field) for row in result.estimates])


def expected_of(study):
    # Blanks that lie only outside the subgroup drop nobody.
    lacking = (study.sampled & study.inside & ~study["measured"]).any()
    complete = study["measured"] | (not lacking)
    return fit_classic(
        *(study.options.estimator, study.follow_up, model_matrix(study, study), study.case),
        *(study["subcohort"], study["stratum"], complete & study.inside, complete),
    )


def check(study, spec):
    beta, variance, robust = expected_of(study)
    result = casecohort_cli.fit(spec, data=study.frame)
    np.testing.assert_allclose(coefficients(result), beta, rtol=0, atol=1e-8)
    assert_same_matrix(result.covariance.design, variance)
    assert_same_matrix(result.covariance.robust, robust)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@seeded(8)
@given(
    options(
        draw=["counted", "weights"],
        certain="cases",
        missing=["none", "default"],
        calibration="none",
        risk="none",
    )
)
def test_against_the_oracle(estimator, chosen):
    stratified = chosen.stratified and estimator not in ONE_FRACTION
    study = Study(replace(chosen, estimator=estimator, stratified=stratified))
    try:
        check(study, study.spec)
    except np.linalg.LinAlgError:
        reject()


@pytest.mark.parametrize("estimator", ONE_FRACTION)
def test_one_fraction_estimators_need_sampling_strata_to_be_baseline_strata(estimator):
    study = Study(Options(estimator=estimator, stratified=True, times="whole", risk="none"))
    with pytest.raises(casecohort_cli.SpecError, match="borgan_ii"):
        casecohort_cli.fit(study.spec, data=study.frame)
    study.options = replace(study.options, baseline_strata=True)
    study.truth["centre"], spec = study["group"], study.spec
    spec["model"]["baseline_strata"] = ["group"]
    check(study, spec)


def test_prentice_without_a_cohort_size_has_the_robust_variance():
    study = Study(Options(estimator="prentice", sampled_only=True, times="whole", risk="none"))
    result = casecohort_cli.fit(study.spec | {"sampling": {"subcohort": "subcohort"}}, study.frame)
    beta, _, robust = expected_of(study)
    np.testing.assert_allclose(coefficients(result), beta, rtol=0, atol=1e-8)
    assert_same_matrix(result.covariance.design, robust)


@pytest.mark.parametrize("estimator", ["self_prentice", "borgan_i"])
def test_an_event_with_an_empty_risk_set_is_dropped(estimator):
    study = Study(Options(estimator=estimator, risk="none"))
    study["exit"][np.flatnonzero(study.case & ~study["subcohort"])[0]] = 100
    check(study, study.spec)
    warnings = casecohort_cli.fit(study.spec, data=study.frame).warnings
    assert any("1 event" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("estimator", "beta", "se"),
    [
        (
            "prentice",
            [0.7346, 0.5971, 1.3841, 1.4981, 0.0433],
            [0.1685, 0.1735, 0.2048, 0.1597, 0.0237],
        ),
        (
            "lin_ying",
            [0.6927, 0.6269, 1.2995, 1.4583, 0.0461],
            [0.1629, 0.1675, 0.1897, 0.1443, 0.0223],
        ),
    ],
)
def test_wilms_figures_of_cch(estimator, beta, se):
    spec = {
        "data": "wilms.csv",
        "time": "days",
        "status": "relapse",
        "model": {
            "phase_two": ["stage", "central_histology", "age_months / 12"],
            "categorical": {"stage": 1},
            "estimator": estimator,
        },
        "sampling": {"subcohort": "subcohort"},
    }
    result = casecohort_cli.fit(spec, data=pl.read_csv(WILMS))
    assert coefficients(result).round(4).tolist() == beta
    assert coefficients(result, "se").round(4).tolist() == se
