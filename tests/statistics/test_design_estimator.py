"""The default estimator against the oracle, over combinations of every feature."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, reject
from oracle.agreement import assert_agree, assert_same_matrix, rows_of
from oracle.choices import CHOICES, options, seeded
from oracle.expected import Expected, column_names
from oracle.studies import Options, Study
from scipy import stats

import casecohort_cli


def check(chosen):
    study = Study(chosen)
    try:
        expected = Expected(study)
    except np.linalg.LinAlgError:
        reject()
    result = casecohort_cli.fit(study.spec, data=study.frame, diagnostics=True)
    assert_agree(rows_of(result), expected.rows)
    names = column_names(study)
    block = np.s_[: len(names), : len(names)]
    assert list(result.covariance.names) == names
    assert_same_matrix(result.covariance.design, expected.covariance["variance"][block])
    assert_same_matrix(result.covariance.robust, expected.covariance["robust_variance"][block])


@seeded(25)
@given(options(calibration="none", missing="none"))
def test_design_weights(chosen):
    check(chosen)


@seeded(25)
@given(options(calibration="none", missing=CHOICES["missing"][1:]))
def test_missing_data(chosen):
    check(chosen)


@pytest.mark.parametrize("calibration", CHOICES["calibration"][1:])
@seeded(10)
@given(data=options(calibration="default"))
def test_calibration(calibration, data):
    check(Options(**vars(data) | {"calibration": calibration}))


EVERYTHING = Options(
    terms="all",
    times="whole",
    delayed=True,
    baseline_strata=True,
    subgroup=True,
    stratified=True,
    certain="marked",
    missing="strata",
    calibration="predictors",
    risk="absolute",
)


@pytest.fixture(scope="module")
def everything():
    study = Study(EVERYTHING)
    return study, Expected(study), casecohort_cli.fit(study.spec, study.frame, diagnostics=True)


def test_every_feature_at_once(everything):
    _, expected, result = everything
    assert_agree(rows_of(result), expected.rows)


def test_a_joint_test_uses_the_design_covariance(everything):
    _, expected, result = everything
    beta, covariance = expected.causes[0].fit.beta[3:], expected.covariance["variance"][3:5, 3:5]
    statistic = beta @ np.linalg.solve(covariance, beta)
    [test] = result.joint_tests
    assert (test.name, test.df) == ("grade", 2)
    assert test.statistic == pytest.approx(statistic, rel=1e-7)
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-7)


def test_a_stored_result_gives_the_same_pure_risks(everything):
    study, expected, result = everything
    profiles = pl.DataFrame([{"name": name, **values} for name, values in study.profiles.items()])
    risks = casecohort_cli.risk(result.to_dict(), profiles)
    pure = {key: row for key, row in expected.rows.items() if key[0] == "pure_risk"}
    assert_agree(rows_of(risks), pure)


def test_absolute_risk_is_below_pure_risk(everything):
    rows = rows_of(everything[2])
    absolute = {key[1:]: row for key, row in rows.items() if key[0] == "absolute_risk"}
    assert len(absolute) == 4
    for key, row in absolute.items():
        assert 0 < row["lower"] < row["estimate"] < rows["pure_risk", *key]["estimate"]
