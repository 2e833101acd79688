"""The regressions behind calibration: right when they can be, and never a reason to stop."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from oracle import calibration
from oracle.expected import code
from oracle.studies import Options, Study

import casecohort_cli
from casecohort_cli.engine.prediction import Predictor

STUDY = Study(Options(terms="all", calibration="predictors"))
ROWS, WEIGHTS = np.flatnonzero(STUDY.sampled), STUDY["w2"] * STUDY.sampled
PROXY, AGE = STUDY["proxy"], STUDY["age"]


def predictor(*columns):
    return Predictor(np.array(columns), ROWS, WEIGHTS[ROWS])


@pytest.mark.parametrize("name", ["marker", "carrier", "grade"])
def test_redundant_predictors_change_nothing(name):
    values = code(name, STUDY[name])
    learner = predictor(PROXY + 2000, 0 * AGE + 0.1, 1e-8 * AGE, PROXY - AGE, ~STUDY.sampled)
    known = values[ROWS].T
    found = learner.likeliest(known) if name == "grade" else learner.number(known[0])[None]
    expected = calibration.predict(values, np.column_stack([PROXY, AGE]), WEIGHTS)
    np.testing.assert_allclose(found.T, expected, rtol=0, atol=1e-8)


def test_any_two_values_get_the_logistic_regression():
    learner, carrier = predictor(PROXY), STUDY["carrier"][ROWS] * 1.0
    np.testing.assert_allclose(learner.number(1 + 3 * carrier), 1 + 3 * learner.number(carrier))


def test_separation_predicts_the_sample_perfectly():
    learner, high = predictor(PROXY, AGE), (PROXY[ROWS] > 0) * 1.0
    levels = code("grade", np.digitize(PROXY[ROWS], [-0.5, 0.5])).T
    np.testing.assert_allclose(learner.number(high)[ROWS], high, atol=1e-6)
    np.testing.assert_array_equal(learner.likeliest(levels)[:, ROWS], levels)


def test_a_perfect_predictor_does_not_stop_the_run_and_nearly_recovers_the_cohort():
    frame = STUDY.frame.with_columns(
        pl.Series(f"true_{name}", STUDY[name]) for name in STUDY.terms[1:]
    )
    predictors = {name: [f"true_{name}"] for name in STUDY.terms[1:]}
    result = casecohort_cli.fit(STUDY.spec | {"calibration": {"predictors": predictors}}, frame)
    whole = Study(replace(STUDY.options, draw="everyone", calibration="none"))
    expected = casecohort_cli.fit(whole.spec, whole.frame)
    for ours, theirs in zip(result.estimates[:5], expected.estimates, strict=False):
        assert abs(ours.estimate - theirs.estimate) < 0.25 * theirs.se


def test_a_prediction_from_the_models_own_terms_warns_that_a_proxy_would_help():
    study = Study(Options(calibration="default"))
    [warning] = [w for w in casecohort_cli.fit(study.spec, study.frame).warnings if "proxy" in w]
    assert "'marker'" in warning
