"""Levels, and the tests of trend and non-linearity, against the oracle and against plain refits."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from oracle import choices
from oracle.studies import Options, Study
from scipy import stats
from support import edited, screening, spec

from benchmarks.validation import shapes
from benchmarks.validation.replicates import Replicates
from casecohort_cli import fit, load_result, simulate
from casecohort_cli.render.formats import page_of

QUARTILES = "quantiles(log_psa, 4)"


def with_medians(frame, result, column="log_psa"):
    bands = [one for one in result.levels if one.median is not None]
    place = np.searchsorted([one.upper_cut for one in bands[:-1]], frame[column].to_numpy())
    return frame.with_columns(score=np.array([one.median for one in bands])[place])


@choices.seeded(15)
@given(choices.options(terms="levels", risk="none"))
def test_cases_and_person_time_have_the_oracles_weights(options):
    study = Study(options)
    weight = choices.expected_or_reject(study).weight * study.inside
    length = study["exit"] - np.maximum(study.follow_up.entry, 0)
    levels = fit(study.spec | {"inference": "wald"}, study.frame).levels
    assert [one.level for one in levels] == ["0", "1", "2"]
    for code, one in enumerate(levels):
        rows = (study["grade"] == code) & (weight > 0)
        assert (one.cases, one.analysed) == (study.case[rows].sum(), rows.sum())
        assert one.person_time == pytest.approx(weight[rows] @ length[rows], rel=1e-6)


def test_a_groups_median_is_weighted_and_lies_between_its_cut_points():
    study = Study(Options(rows=600, stratified=True, missing="strata", risk="none"))
    weight = choices.Expected(study).weight
    keys = study.spec | {"model": {"phase_one": "age", "phase_two": "quantiles(marker, 3)"}}
    for one in fit(keys, study.frame).levels:
        low = -np.inf if one.lower_cut is None else one.lower_cut
        high = np.inf if one.upper_cut is None else one.upper_cut
        rows = (low < study["marker"]) & (study["marker"] <= high) & (weight > 0)
        assert rows.sum() == one.analysed
        median = np.quantile(
            study["marker"][rows], 0.5, weights=weight[rows], method="inverted_cdf"
        )
        assert one.median == median


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"inference": "small_sample"},
        {"calibration": {"auxiliary": ["psa_proxy", "status", "exit_age"]}},
        {"phase_three": {"measured": "assayed"}, "subgroup": "entry_age > 60"},
        {"model": {"estimator": "borgan_ii"}},
        {"model": {"phase_two": ["cut(log_psa, [-0.5, 0.5, 1])"]}},
        {"model": {"phase_two": ["band"]}, "derive": {"band": "cut(`log_psa` + 0, [0, 1])"}},
    ],
    ids=str,
)
def test_trend_is_the_fit_of_the_medians(more):
    model = {"phase_two": [QUARTILES]} | more.get("model", {})
    result = fit(spec(**more | {"model": model}), screening())
    scored = spec(**more | {"model": model | {"phase_two": ["score"]}})
    slope = fit(scored, with_medians(screening(), result)).estimates[1]
    (test,) = result.tests
    assert (test.kind, test.df) == ("trend", 1)
    assert test.statistic == pytest.approx(slope.estimate**2 / slope.variance, rel=1e-6)
    assert test.p_value == pytest.approx(slope.p_value, rel=1e-4, abs=0)


def test_a_band_with_no_case_is_listed_and_counts_in_the_trend():
    frame = edited("log_psa", 0.0, (pl.col("status") == 1) & (pl.col("log_psa") < -1))
    result = fit(
        spec(
            model={"phase_two": "band", "categorical": {"band": "(0, inf)"}},
            derive={"band": "cut(log_psa, [-1.001, 0])"},
            exposure="band",
        ),
        frame,
    )
    lowest = next(one for one in result.levels if one.term == "band")
    assert lowest.cases == 0 < lowest.person_time
    slope = fit(spec(model={"phase_two": "score"}), with_medians(frame, result)).estimates[1]
    assert result.tests[0].p_value == pytest.approx(slope.p_value, rel=1e-4, abs=0)
    assert page_of(result).sections[0].parts[0].rows[1][-1] == "no cases"


def test_trend_over_two_groups_is_their_own_test_with_the_same_calibrated_weights():
    keys = spec(
        model={"phase_two": ["quantiles(log_psa, 2)"]}, calibration={"predictors": "psa_proxy"}
    )
    result = fit(keys, screening())
    assert result.tests[0].p_value == pytest.approx(result.estimates[1].p_value, rel=1e-5, abs=0)


def test_trend_in_matched_sets():
    random = np.random.default_rng(1)
    case = np.tile([1, 0, 0], 80)
    sets = np.repeat(np.arange(80), 3)
    x = random.normal(0.4 * case)
    frame = pl.DataFrame({"set": sets, "case": case, "time": sets + 2 - case, "x": x})
    keys = {"time": "time", "status": "case", "sampling": {"sets": "set"}}
    model = {"phase_two": "quantiles(x, 3)", "estimator": "conditional"}
    result = fit(keys | {"model": model}, frame)
    assert [one.person_time for one in result.levels] == [None] * 3
    assert result.levels[0].median == np.median(x[(case == 0) & (x <= result.levels[0].upper_cut)])
    scored = fit(keys | {"model": model | {"phase_two": "score"}}, with_medians(frame, result, "x"))
    assert result.tests[0].p_value == pytest.approx(scored.estimates[0].p_value, rel=1e-5, abs=0)


def test_non_linearity_is_the_joint_test_of_any_basis_beside_the_line():
    result = fit(spec(model={"phase_two": ["spline(log_psa, 3)"]}), screening())
    knots = result.risk_model.terms[1].factors[0].points
    x = screening()["log_psa"].to_numpy()
    # The basis of Hastie, Tibshirani and Friedman, which differs from ours.
    d = [
        (np.maximum(x - knot, 0) ** 3 - np.maximum(x - knots[-1], 0) ** 3) / (knots[-1] - knot)
        for knot in knots[:-1]
    ]
    frame = screening().with_columns(a=d[0] - d[2] + x, b=d[1] - d[0])
    other = fit(spec(model={"phase_two": ["log_psa", "a", "b"]}), frame)
    beta = np.array([row.estimate for row in other.estimates[2:4]])
    statistic = beta @ np.linalg.solve(np.array(other.covariance.design)[2:, 2:], beta)
    (test,) = result.tests
    assert (test.kind, test.df) == ("non_linearity", 2)
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-6, abs=0)


def test_levels_keep_their_order_whatever_the_reference_and_are_stored():
    model = {"phase_two": [QUARTILES], "categorical": {QUARTILES: "Q3"}}
    result = fit(spec(model=model), screening())
    assert [one.level for one in result.levels] == ["0", "1", "Q1", "Q2", "Q3", "Q4"]
    assert result.tests[0].statistic == pytest.approx(
        fit(spec(model={"phase_two": [QUARTILES]}), screening()).tests[0].statistic
    )
    assert load_result(result.to_dict()) == result


def test_the_validation_finds_a_trend_that_is_there_and_seldom_one_that_is_not():
    design = shapes.SHAPES["Stratified, skewed"]
    outcomes, errors = Replicates(20, seed=1).run(lambda seed: shapes.rejections(design, seed))
    assert not errors
    assert sum(one["trend"] for one in outcomes) <= 4
    scenario = design.scenario | {
        "covariates": {**design.scenario["covariates"], "idle": {"hazard_ratio": 1.6}}
    }
    assert fit(design.spec, simulate(scenario, 1)).tests[-1].p_value < 0.001
