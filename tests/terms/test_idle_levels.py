"""A level without events: the limit in which its hazard is zero."""

import polars as pl
import pytest
from support import numbers, screening, spec

from casecohort_cli import CaseCohortError, FitError, fit, scan

CASE = pl.col("status") == 1
RARE = ~CASE & (pl.col("id") % 40 == 0)
PROFILE = {"job": "manual", "log_psa": 1}


def data():
    job = pl.when(pl.col("id") % 2 == 0).then(pl.lit("manual")).otherwise(pl.lit("clerk"))
    return screening().with_columns(
        job=pl.when(RARE).then(pl.lit("unknown")).otherwise(job),
        rare=RARE.cast(pl.Int8),
        kind=pl.when(RARE).then(pl.lit("rare")).otherwise(pl.lit("common")),
        ended=pl.when(CASE).then(1).when(pl.col("id") % 5 == 0).then(2).otherwise(0),
    )


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.mark.parametrize(
    "more",
    [
        {"risk": {"profiles": {"a": PROFILE}}},
        {"calibration": {"predictors": ["high_psa"]}},
        {"inference": "small_sample", "risk": {"profiles": {"a": PROFILE}}},
        {"model": {"estimator": "borgan_ii"}},
        {"model": {"phase_two": ["log_psa", "job * log_psa"]}},
    ],
)
def test_the_rest_is_the_fit_without_its_rows(more):
    keys = spec(**more)
    keys["model"] = keys["model"] | {"phase_one": ["job"]}
    found = fit(keys, data())
    assert numbers(found) == pytest.approx(numbers(fit(keys | {"subgroup": "not rare"}, data())))
    assert "level_without_cases" in codes(found)
    assert "'unknown'" in " ".join(found.warnings)


@pytest.mark.parametrize("term", ["rare", "kind"])
@pytest.mark.parametrize("more", [{}, {"calibration": {"predictors": ["high_psa"]}}])
def test_a_term_may_lose_its_only_column(term, more, cli, study):
    keys = spec(model={"phase_one": [term]}, **more)
    expected = fit(spec(model={"phase_one": []}, subgroup="not rare", **more), data())
    assert numbers(fit(keys, data())) == pytest.approx(numbers(expected))
    if not more:
        assert cli("fit", study(keys, data()), "--diagnostics", "--format", "html").status == 0


def test_a_scan_adjusts_as_a_fit_does():
    keys = spec(model={"phase_one": ["job"], "phase_two": []}, scan={"markers": ["protein_1"]})
    found = scan(keys, data(), jobs=1).to_frame()
    one = fit(spec(model={"phase_one": ["job"], "phase_two": ["protein_1"]}), data()).estimates[1]
    assert found.select("estimate", "variance").row(0) == pytest.approx(
        (one.estimate, one.variance)
    )


def test_its_people_stay_in_a_standardised_risk_with_none():
    keys = spec(model={"phase_one": ["job"]}, risk={"standardised": {"a": {"log_psa": 1}}})
    everyone = numbers(fit(keys, data()), "standardised_risk")[0]
    others = numbers(fit(keys | {"subgroup": "not rare"}, data()), "standardised_risk")[0]
    weight = (
        pl.when(CASE)
        .then(1)
        .otherwise(pl.col("subcohort") / pl.col("subcohort").mean().over("high_psa"))
    )
    share = data().select((weight * (1 - pl.col("rare"))).sum() / weight.sum()).item()
    assert everyone == pytest.approx(others * share)


def competing(frame, job, **more):
    status = {"column": "ended", "event": [1], "competing": [2]}
    risk = {"profiles": {"a": PROFILE | {"job": job}}}
    return fit(spec(model={"phase_one": ["job"]}, status=status, risk=risk, **more), frame)


@pytest.mark.parametrize("inference", ["wald", "small_sample"])
@pytest.mark.parametrize("spared", ["clerk", "manual"])
def test_without_a_competing_event_the_absolute_risk_is_the_pure_one(spared, inference):
    is_spared = (pl.col("job") == spared) & ~CASE
    frame = data().with_columns(ended=pl.when(is_spared).then(0).otherwise("ended"))
    found = competing(frame, spared, inference=inference)
    assert "level_without_competing_events" in codes(found)
    pure = numbers(found, "pure_risk")[0]
    assert numbers(found, "absolute_risk")[0] == pytest.approx(pure, rel=2e-3)
    other = competing(frame, "manual" if spared == "clerk" else "clerk", inference=inference)
    assert numbers(other, "absolute_risk")[0] < 0.95 * numbers(other, "pure_risk")[0]


def test_its_rows_stay_in_the_competing_events_model():
    """Every one of them dies here, so a model without them gives another risk."""
    with_them = numbers(competing(data(), "manual"), "absolute_risk")[0]
    without = numbers(competing(data(), "manual", subgroup="not rare"), "absolute_risk")[0]
    assert with_them != pytest.approx(without, rel=1e-4)


def test_no_risk_is_given_at_that_level():
    with pytest.raises(CaseCohortError, match="'job' is at a level that has no case"):
        competing(data(), "unknown")


def test_a_reference_without_cases_is_an_error_whose_remedy_works():
    keys = spec(model={"phase_one": ["job"], "categorical": {"job": "unknown"}})
    with pytest.raises(FitError, match=r"its reference.*\{job: clerk\}"):
        fit(keys, data())
    keys["model"]["categorical"] = {"job": "clerk"}
    assert fit(keys, data()).estimates[0].name == "job=manual"
