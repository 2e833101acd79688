"""Changes to a study that must leave its numbers alone."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from oracle.agreement import assert_agree, rows_of
from oracle.studies import Options, Study

import casecohort_cli

RICH = Options(
    terms="all",
    times="whole",
    delayed=True,
    baseline_strata=True,
    stratified=True,
    missing="strata",
    risk="absolute",
)
STUDIES = {
    "weighted": RICH,
    "calibrated": replace(RICH, calibration="predictors", subgroup=True),
    "classic": replace(RICH, estimator="borgan_ii", missing="default", risk="none"),
}


@pytest.fixture(scope="module", params=STUDIES)
def fitted(request):
    study = Study(STUDIES[request.param])
    return study, rows(study.spec, study.frame)


def rows(spec, frame):
    return rows_of(casecohort_cli.fit(spec, data=frame))


def without_baselines(found):
    return {key: row for key, row in found.items() if key[0] != "cumulative_hazard"}


def test_row_order(fitted):
    study, before = fitted
    assert_agree(rows(study.spec, study.frame.sample(fraction=1, shuffle=True, seed=1)), before)


@pytest.mark.parametrize("shift", [2000, 1e6])
def test_a_constant_added_to_a_covariate(fitted, shift):
    study, before = fitted
    spec = study.spec
    for profile in spec.get("risk", {}).get("profiles", {}).values():
        profile["age"] += shift
    after = rows(spec, study.frame.with_columns(pl.col("age") + shift))
    assert_agree(without_baselines(after), without_baselines(before))


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_a_covariate(fitted, factor):
    study, before = fitted
    spec = study.spec
    for profile in spec.get("risk", {}).get("profiles", {}).values():
        profile["marker"] *= factor
    after = rows(spec, study.frame.with_columns(pl.col("marker") * factor))
    key, before = ("log_relative_hazard", "marker", None), dict(before)
    assert after.pop(key)["se"] * factor == pytest.approx(before.pop(key)["se"], rel=1e-7)
    assert_agree(after, before)


@pytest.mark.parametrize("unit", [365.25, 0.1, 1e-15])
def test_the_unit_of_time(fitted, unit):
    study, before = fitted
    spec = study.spec
    for key in ("interval", "at") if "risk" in spec else ():
        spec["risk"][key] = [time * unit for time in spec["risk"][key]]
    after = rows(spec, study.frame.with_columns(pl.col("entry", "exit") * unit))
    for row in after.values():
        row |= {end: round(row[end] / unit, 9) for end in ("from", "to") if row[end]}
    assert_agree({(*key[:2], row["to"]): row for key, row in after.items()}, before)


def test_times_that_differ_by_rounding_are_tied(fitted):
    study, before = fitted
    noise = (0.1 + 0.2) / 0.3 - 1
    frame = study.frame.with_columns(
        pl.col("exit") * (1 + noise * (pl.col("id") % 3 - 1)),
        pl.col("entry") * (1 + noise * (pl.col("id") % 5 - 2)),
    )
    assert frame["exit"].n_unique() > 2 * study.frame["exit"].n_unique()
    assert_agree(rows(study.spec, frame), before)


def test_an_all_zero_entry_column_keeps_events_at_time_zero():
    study = Study(Options(times="from_zero", calibration="predictors", risk="none"))
    assert (study["exit"][study.case] == 0).any()
    with_entry = study.spec | {"time": {"entry": "entry", "exit": "exit"}}
    assert_agree(rows(with_entry, study.frame), rows(study.spec, study.frame))


@pytest.mark.parametrize("calibration", ["none", "predictors"])
def test_a_subcohort_that_is_the_whole_cohort(calibration):
    whole = Study(replace(RICH, draw="everyone", missing="none"))
    spec = Study(replace(whole.options, calibration=calibration)).spec
    spec["sampling"] = {"subcohort": "subcohort", "strata": ["group"]}
    assert_agree(rows(spec, whole.frame), rows(whole.spec, whole.frame))


def test_phase_two_values_outside_phase_two_are_never_used(fitted):
    study, before = fitted
    filled = (
        pl.when(pl.Series(study.sampled)).then(name).otherwise(pl.Series(study[name])).alias(name)
        for name in study.terms[1:]
    )
    assert_agree(rows(study.spec, study.frame.with_columns(filled)), before)


def test_rows_outside_the_subgroup_may_have_any_times():
    study = Study(STUDIES["calibrated"])
    frame = study.frame.with_columns(exit=np.where(study.inside, study["exit"], -1e15))
    assert_agree(rows(study.spec, frame), rows(study.spec, study.frame))


@pytest.mark.parametrize(
    "auxiliary",
    [
        ["one", "proxy + 1e5", "1e-9 * age"],
        ["one", "proxy + age", "proxy - age", "proxy", "0 * age"],
    ],
)
def test_only_the_span_of_the_auxiliary_variables_matters(auxiliary):
    study = Study(replace(RICH, calibration="auxiliary"))
    plain, other = (
        rows(study.spec | {"calibration": {"auxiliary": columns}}, study.frame)
        for columns in (["one", "proxy", "age"], auxiliary)
    )
    assert_agree(other, plain)
