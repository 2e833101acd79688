"""`subgroups` against the dense oracle, against `subgroup` fits, and on awkward levels."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import yaml
from hypothesis import assume, given
from oracle.choices import expected_or_reject, options, seeded
from oracle.design import variance
from oracle.studies import Study
from scipy import stats
from support import ROOT, edited, screening, spec

from casecohort_cli import DataError, FitError, SpecError, fit, load_result, subgroups
from casecohort_cli.engine.joint import welch_adjustment
from casecohort_cli.engine.meta import equality_contrasts

DESIGNS = ROOT / "tests/reference/designs"
BY_CENTRE = {"data": "unused.csv", "by": "centre", "exposure": "log_psa", "inference": "wald"}


def run(frame=None, **changes):
    return subgroups(spec(**BY_CENTRE | changes), screening() if frame is None else frame)


def levels(result, name="log_psa"):
    return {row.level: row for row in result.estimates if row.level and row.name == name}


def row_of(result, name="log_psa"):
    return next(row for row in result.estimates if row.name == name)


def same(row, other):
    numbers = [[one.estimate, one.variance, one.lower, one.df or 0] for one in (row, other)]
    return numbers[0] == pytest.approx(numbers[1], rel=1e-7)


@seeded(12)
@given(options(terms="number", risk="none", subgroup=True, baseline_strata=False))
def test_two_levels_against_the_oracle(chosen):
    study = Study(replace(chosen, rows=260))
    # In the oracle, a subgroup is the rows marked `adult`.
    halves = study["id"] % 2 == 0
    sides = []
    for members in (~halves, halves):
        study.truth["adult"] = members
        sides.append(expected_or_reject(study))
    assume(study.case[halves].sum() > 8 and study.case[~halves].sum() > 8)
    rest = []
    explained = []
    for side in sides:
        u = side.u[:, 1:2]
        a = np.zeros((len(u), 1)) if side.auxiliary is None else side.auxiliary
        slopes = np.linalg.pinv(a.T @ (side.weight[:, None] * a)) @ a.T @ u
        explained.append(a @ slopes)
        rest.append(u - side.weight[:, None] * explained[-1])
    estimated = chosen.missing not in ("none", "one_stratum", "weights")
    joint = variance(sides[0].design, np.hstack(rest), np.hstack(explained), estimated).design
    betas = [side.rows["log_relative_hazard", "marker", None]["estimate"] for side in sides]
    statistic = (betas[0] - betas[1]) ** 2 / (joint[0, 0] + joint[1, 1] - 2 * joint[0, 1])

    result = subgroups(study.spec | {"subgroup": None, "by": "adult"}, study.frame)
    rows = list(levels(result, "marker").values())
    assert [row.estimate for row in rows] == pytest.approx(betas, rel=1e-5)
    assert [row.variance for row in rows] == pytest.approx(joint.diagonal(), rel=1e-5)
    assert result.tests[0].statistic == pytest.approx(statistic, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {"calibration": {"predictors": ["psa_proxy"]}, "inference": "small_sample"},
        {"phase_three": {"measured": "assayed"}, "exclude": {"Young": "entry_age < 57"}},
        {"model": {"estimator": "borgan_ii"}, "inference": "small_sample"},
        {"model": {"estimator": "borgan_iii"}, "time": {"lag": 1}},
        {"subgroup": "race != 'other'", "model": {"baseline_strata": "smoking"}},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_a_level_is_the_fit_of_that_subgroup(changes):
    result = run(**changes)
    inside = f"centre == 'north' and {changes.get('subgroup', 'id > 0')}"
    alone = fit(spec(**BY_CENTRE | changes | {"subgroup": inside}), screening())
    row = levels(result)["north"]
    assert same(row, row_of(alone))
    assert (row.cases, row.analysed) == (alone.flow.analysed_cases, alone.counts.analysed)
    assert result.tests[0].df == 3
    assert 0 < result.tests[0].p_value < 1


@pytest.mark.parametrize("design", ["nested_matched", "conditional", "sampled_cases"])
def test_a_level_is_the_fit_of_that_subgroup_in_other_designs(design, monkeypatch):
    monkeypatch.chdir(DESIGNS)
    study = yaml.safe_load((DESIGNS / f"{design}.yaml").read_text()) | {"risk": None}
    result = subgroups(study | {"by": "cut(age, [60])"})
    alone = fit(study | {"subgroup": "age > 60"})
    row = list(levels(result, "x").values())[1]
    assert same(row, row_of(alone, "x"))
    assert row.cases == alone.flow.analysed_cases
    assert result.tests[0].p_value > 0


def test_a_classic_estimators_test_is_that_of_its_product_term():
    """With each level's own baseline, the product's coefficient is the levels' difference."""
    model = {"estimator": "borgan_ii", "phase_one": []}
    split = run(by="family_history", model=model)
    terms = ["log_psa", "log_psa * family_history"]
    joint = model | {"phase_two": terms, "baseline_strata": "family_history"}
    product = row_of(fit(spec(**BY_CENTRE | {"model": joint}), screening()), terms[1])
    assert split.tests[0].statistic == pytest.approx(product.estimate**2 / product.variance)
    independent = product.estimate**2 / sum(row.variance for row in levels(split).values())
    assert split.tests[0].statistic != pytest.approx(independent, rel=1e-3)


def test_welchs_adjustment_is_that_of_his_one_way_test():
    variances, df = np.array([[0.2, 0.5, 0.1], [9.0, 4.0, 20.0]])
    shares = (1 / variances) / (1 / variances).sum()
    noise = ((1 - shares) ** 2 / df).sum()
    found = welch_adjustment(equality_contrasts(np.ones((3, 1))), np.diag(variances), df)
    assert found == pytest.approx((1 + 2 * (3 - 2) / (3**2 - 1) * noise, (3**2 - 1) / (3 * noise)))


def test_the_corrected_test_of_two_levels_is_satterthwaites_t():
    result = run(by="family_history", sampling=None, inference="small_sample")
    a, b = levels(result).values()
    total = a.variance + b.variance
    df = total**2 / (a.variance**2 / (2 * a.df) + b.variance**2 / (2 * b.df))
    p_value = 2 * stats.t.sf(abs(a.estimate - b.estimate) / total**0.5, df)
    assert result.tests[0].p_value == pytest.approx(p_value)


def test_the_coding_is_the_whole_cohorts():
    terms = {"phase_two": ["per_sd(log_psa)"]}
    result = run(by="high_psa", model=terms)
    sd = result.terms[-1].factors[0].points[1]
    plain = levels(run(by="high_psa"))
    for level, row in levels(result, "per_sd(log_psa)").items():
        assert row.estimate == pytest.approx(plain[level].estimate * sd)


def test_what_is_constant_or_redundant_in_a_level_drops_out():
    bands = "cut(entry_age, [58, 72])"
    adjusters = ["smoking", "family_history", "spline(entry_age, 3)"]
    model = {"phase_one": adjusters, "phase_two": ["log_psa", "log_psa * family_history"]}
    result = run(by=["family_history", bands], model=model)
    simpler = {"phase_one": ["smoking", "spline(entry_age, 3)"]}
    within = levels(run(by="family_history", model=simpler))
    assert all(same(levels(result)[level], within[level]) for level in ("0", "1"))
    assert "constant" in levels(result, "log_psa * family_history")["1"].error
    assert all(row.estimate for row in result.estimates if row.by == bands)


def test_an_adjusters_category_without_a_case_leaves_the_risk_sets():
    """Here it is even the reference."""
    spared = (pl.col("centre") == "west") & (pl.col("smoking") == "current")
    frame = edited("status", 0, spared)
    model = {"phase_one": ["smoking"]}
    changes = {"model": model, "subgroup": "centre == 'west' and smoking != 'current'"}
    alone = fit(spec(**BY_CENTRE | changes), frame)
    assert same(levels(run(frame, model=model))["west"], row_of(alone))


def test_an_exposure_with_levels_is_tested_jointly_over_what_each_level_has():
    spared = (pl.col("centre") == "west") & (pl.col("race") == "other")
    model = {"phase_one": ["race"], "categorical": {"race": "white"}}
    result = run(edited("status", 0, spared), model=model, exposure="race")
    assert "no case" in levels(result, "race=other")["west"].error
    assert levels(result, "race=black")["west"].estimate is not None
    assert result.tests[0].df == 3 + 2


def test_a_level_without_the_reference_has_no_other_meaning_put_in_its_place():
    frame = edited("race", "black", (pl.col("centre") == "west") & (pl.col("race") == "white"))
    model = {"phase_one": ["race"], "categorical": {"race": "white"}}
    rows = [r for r in run(frame, model=model, exposure="race").estimates if r.level == "west"]
    assert [row.estimate for row in rows] == [None, None]
    assert "reference" in rows[0].error


def test_a_level_that_cannot_be_fitted_gets_its_reason_and_the_rest_go_on():
    first_cases = screening().filter(status=1)["id"].head(2).to_list()
    frame = edited("centre", "tiny", pl.col("id").is_in(first_cases))
    frame = frame.with_columns(
        status=pl.when(pl.col("centre") == "west").then(0).otherwise("status")
    )
    result = run(frame)
    assert "no analysed case" in levels(result)["west"].error
    assert levels(result)["tiny"].error
    assert result.tests[0].df == 2
    pooled = next(row for row in result.estimates if row.kind == "pooled_fixed")
    assert pooled.cases == frame["status"].sum() - 2
    assert "level_not_fitted" in [notice.code for notice in result.notices]


@pytest.mark.parametrize(
    ("by", "inference", "warned"),
    [
        ("quantiles(entry_age, 10)", None, True),
        ("quantiles(entry_age, 10)", "wald", False),
        ("quantiles(entry_age, 2)", None, False),
    ],
)
def test_many_small_levels_draw_a_warning_unless_the_inference_is_stated(by, inference, warned):
    codes = [notice.code for notice in run(by=by, inference=inference).notices]
    assert ("equality_test_too_ready" in codes) == warned


def test_a_blank_level_is_counted_and_names_nobody():
    result = run(edited("centre", None, pl.col("id") % 10 == 0))
    (warning,) = (notice.text for notice in result.notices if notice.code == "by_blank")
    left_out = result.counts.analysed - sum(row.analysed for row in levels(result).values())
    assert f"on {left_out} rows" in warning
    assert "id " not in warning


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"by": None}, SpecError, "list the columns"),
        ({"by": "center"}, SpecError, "Did you mean 'centre'"),
        ({"by": "entry_age"}, SpecError, "Band it"),
        ({"by": "id"}, SpecError, "is the id"),
        ({"by": "per_sd(entry_age)"}, SpecError, "name a column"),
        ({"by": "family_history", "exposure": "family_history"}, FitError, "constant"),
        ({"by": "subcohort", "calibration": {}}, DataError, "depend on being sampled"),
    ],
)
def test_refusals(changes, error, words):
    with pytest.raises(error, match=words):
        run(**changes)


def test_an_exposure_that_no_case_has_is_refused():
    with pytest.raises(FitError, match="Every case is at one level"):
        run(edited("status", 0, pl.col("family_history") == 1), exposure="family_history")


def test_every_format(cli, study):
    path = study(
        spec(by=["centre", "quantiles(entry_age, 2)"], columns={"centre": {"label": "Site"}})
    )
    stored = cli("subgroups", path, "--format", "json").json
    assert load_result(stored).to_dict() == stored == json.loads(json.dumps(stored))
    table = cli("subgroups", path).out
    assert all(words in table for words in ("Site", "Q2 (>6", "Pooled, random effects"))
    frame = pl.read_csv(cli("subgroups", path, "--format", "csv").out.encode())
    assert frame["interaction_p_value"][0] == stored["tests"][0]["p_value"]
    html = cli("subgroups", path, "--format", "html").out
    assert all(words in html for words in ("Save as SVG", "diamond", "joint covariance"))
    assert cli("subgroups", path, "--output", "subgroups.xlsx").status == 0
