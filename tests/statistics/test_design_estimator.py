"""The default estimator against the oracle, over combinations of every feature."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from oracle.agreement import assert_agree, assert_same_matrix, rows_of
from oracle.choices import CHOICES, expected_or_reject, options, seeded
from oracle.expected import Expected, column_names
from oracle.studies import Options, Study
from scipy import stats

import casecohort_cli


def check(chosen):
    study = Study(chosen)
    compare(study, expected_or_reject(study), study.spec, study.frame)


def compare(study, expected, spec, frame):
    result = casecohort_cli.fit(spec, data=frame, diagnostics=True)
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
@given(options(calibration="default"))
def test_calibration(calibration, chosen):
    check(replace(chosen, calibration=calibration))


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


@pytest.mark.parametrize("calibration", ["none", "predictors"])
def test_strata_with_one_draw_with_every_row_drawn_and_with_only_cases(calibration):
    study = Study(replace(EVERYTHING, calibration=calibration))
    others = np.flatnonzero(~study["certain"] & study["measured"] & study.inside)
    cases = np.flatnonzero(study.case)
    for level, (rows, drawn) in enumerate([(others[:3], 1), (others[3:6], 3), (cases[:3], 0)], 3):
        study["stratum"][rows] = study["group"][rows] = level
        study["subcohort"][rows] = np.arange(3) < drawn
    compare(study, Expected(study), study.spec, study.frame)


def test_strata_of_several_columns_are_their_combinations():
    study = Study(replace(EVERYTHING, draw="sizes"))
    spec = study.spec
    spec["sampling"]["strata"] = ["high", "odd"]
    sizes = spec["sampling"]["subcohort_size"]
    spec["sampling"]["subcohort_size"] = {f"{j // 2}/{j % 2}": m for j, m in sizes.items()}
    frame = study.frame.with_columns(high=pl.col("group") // 2, odd=pl.col("group") % 2)
    compare(study, Expected(study), spec, frame)


def test_an_unmeasured_case_with_nobody_analysed_at_risk_is_left_out_with_a_warning():
    study = Study(Options(missing="default", risk="open"))
    study["exit"][np.flatnonzero(study.case & ~study["measured"])[0]] = 100
    compare(study, Expected(study), study.spec, study.frame)
    warnings = casecohort_cli.fit(study.spec, data=study.frame).warnings
    assert any("leaves out 1 event" in warning for warning in warnings)


def test_blanks_only_outside_the_subgroup_start_no_phase_three():
    study = Study(Options(subgroup=True))
    frame = study.frame.with_columns(pl.when("adult").then("marker").alias("marker"))
    compare(study, Expected(study), study.spec, frame)
