"""The generator against counts, moments and integrals worked out without it."""

import io
import math
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from casecohort_cli.analyses.simulate import simulate, true_effects, true_risk
from casecohort_cli.errors import SpecError
from casecohort_cli.spec.scenario import read_scenario

ROOT = Path(__file__).parents[2]
SCREENING = ROOT / "examples" / "screening_scenario.yaml"
LARGE = 200_000
SAMPLED = {
    "size": 2000,
    "covariates": {"sex": {"probability": 0.5}, "m": {"count": 3, "hazard_ratio": {2: 2}}},
    "subcohorts": {"drawn": 100},
    "missing_assays": 0.2,
}


def assert_share(flags, expected):
    """Within four binomial standard errors."""
    assert abs(flags.mean() - expected) < 4 * math.sqrt(expected * (1 - expected) / len(flags))


def test_the_example_file_is_current():
    written = pl.read_csv(ROOT / "examples" / "screening.csv")
    assert_frame_equal(written, simulate(SCREENING, 1), check_exact=True)


def test_the_seed_decides_the_table():
    assert simulate(SAMPLED, 3).write_csv() == simulate(SAMPLED, 3).write_csv()
    assert not (simulate(SAMPLED, 3)["m_1"] == simulate(SAMPLED, 4)["m_1"]).any()


def test_a_new_covariate_disturbs_no_other_column():
    wider = SAMPLED | {"covariates": {"first": {}} | SAMPLED["covariates"]}
    assert_frame_equal(simulate(wider, 1).drop("first"), simulate(SAMPLED, 1))


def test_the_size_is_enough():
    cohort = simulate({"size": LARGE}, 1)
    assert cohort.columns == ["id", "years", "status"]
    assert_share(cohort["status"], 1 - math.exp(-0.05))
    assert cohort.filter(status=0)["years"].unique().to_list() == [10]


def test_a_scenario_comes_from_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"size: 7")))
    assert simulate("-", 1)["id"].to_list() == [1, 2, 3, 4, 5, 6, 7]


def test_covariates_and_proxies_have_their_distributions():
    covariates = {
        "x": {"mean": 5, "sd": 2},
        "b": {"probability": 0.2},
        "c": {"levels": {"p": 0.5, "none": 0, "q": 0.3, "r": 0.2}},
    }
    proxies = {
        "x1": {"of": "x", "correlation": 0.7},
        "x2": {"of": "x1", "correlation": -0.5},
        "b1": {"of": "b", "correlation": 0.6},
        "high": {"of": "x1", "above": 7},
    }
    cohort = simulate({"size": LARGE, "covariates": covariates, "proxies": proxies}, 1)
    for column in ("x", "x1", "x2"):
        assert (cohort[column].mean(), cohort[column].std()) == pytest.approx((5, 2), abs=0.02)
    for a, b, expected in [("x", "x1", 0.7), ("x", "x2", -0.35), ("b", "b1", 0.6), ("x", "b", 0)]:
        assert cohort.select(pl.corr(a, b)).item() == pytest.approx(expected, abs=0.01)
    assert_share(cohort["b"], 0.2)
    assert_share(cohort["c"] == "q", 0.3)
    assert set(cohort["c"]) == {"p", "q", "r"}
    assert (cohort["high"] == (cohort["x1"] > 7)).all()
    assert_share(cohort["high"], 0.158655)


def test_events_per_person_year_follow_the_hazard_ratios():
    covariates = {
        "b": {"probability": 0.5, "hazard_ratio": 2, "competing_hazard_ratio": 0.5},
        "c": {"levels": ["p", "q"], "hazard_ratio": {"q": 3}},
    }
    rates = {"incidence": 0.01, "competing_incidence": 0.04}
    times = {"entry_age": [40, 60], "follow_up": [2, 12]}
    cohort = simulate({"size": LARGE, "covariates": covariates} | rates | times, 1)
    assert (cohort["entry_age"].min(), cohort["entry_age"].max()) == pytest.approx((40, 60), 1e-4)
    assert (cohort["status"] == (cohort["cause"] == 1)).all()
    for (b, c), group in cohort.group_by("b", "c"):
        years = (group["exit_age"] - group["entry_age"]).sum()
        for cause, rate in [(1, 0.01 * 2**b * (3 if c == "q" else 1)), (2, 0.04 * 0.5**b)]:
            assert abs((group["cause"] == cause).sum() - rate * years) < 4 * (rate * years) ** 0.5


def test_a_rare_disease_shifts_the_cases_mean_by_the_log_hazard_ratio():
    block = {"count": 2, "hazard_ratio": {2: 1.5}}
    cases = simulate({"size": 10**6, "incidence": 1e-3, "covariates": {"m": block}}, 1)
    means = cases.filter(status=1).select("m_1", "m_2").mean().row(0)
    assert means == pytest.approx((0, math.log(1.5)), abs=0.04)


@pytest.mark.parametrize("per_year", [0.8, 1, 1.1])
@pytest.mark.parametrize("time_decimals", [None, 0])
def test_true_risks_match_an_integral_and_the_simulated_counts(per_year, time_decimals):
    given = {
        "size": LARGE,
        "entry_age": [50, 54],
        "follow_up": 20,
        "incidence": 0.02,
        "competing_incidence": 0.03,
        "hazard_ratio_per_year": per_year,
        "covariates": {"b": {"probability": 0.8, "hazard_ratio": 2, "competing_hazard_ratio": 1.5}},
        "time_decimals": time_decimals,
    }
    ages = np.linspace(55, 62, 20_001)
    hazard = 0.04 * per_year ** (ages - 50)
    total = hazard * (1 + 0.045 / 0.04)
    so_far = np.append(0, np.cumsum((total[1:] + total[:-1]) / 2 * np.diff(ages)))
    truth = true_risk(read_scenario(given)[0], {"b": 1}, 55, 62)
    assert truth.cumulative_hazard == pytest.approx(np.trapezoid(hazard, ages))
    assert truth.pure_risk == pytest.approx(1 - math.exp(-np.trapezoid(hazard, ages)))
    assert truth.absolute_risk == pytest.approx(np.trapezoid(hazard * np.exp(-so_far), ages))
    alive = simulate(given, 1).filter(pl.col("exit_age") > 55, b=1)
    assert_share((alive["cause"] == 1) & (alive["exit_age"] <= 62), truth.absolute_risk)


def test_true_values_name_levels_and_markers():
    scenario, _ = read_scenario(SCREENING)
    effects = true_effects(scenario)
    assert effects["race"] == {"white": 0, "black": math.log(1.6), "other": math.log(0.8)}
    assert [name for name in effects if "protein" in name] == ["protein_2", "protein_5"]
    baseline = true_risk(scenario, {}, 58, 68).cumulative_hazard
    raised = true_risk(scenario, {"race": "black", "log_psa": 2}, 58, 68).cumulative_hazard
    assert raised / baseline == pytest.approx(1.6 * 2.5**2)


@pytest.mark.parametrize("decimals", [None, 0, 2, 8])
def test_exit_follows_entry_however_high_the_hazard(decimals):
    covariates = {"x": {"sd": 15, "hazard_ratio": 3}}
    given = {"size": 5000, "entry_age": [50, 70], "follow_up": [0, 1], "covariates": covariates}
    cohort = simulate(given | {"time_decimals": decimals}, 1)
    assert (cohort["exit_age"] > cohort["entry_age"]).all()


def test_rounding_leaves_a_round_follow_up_alone():
    cohort = simulate({"size": 500, "follow_up": 1.1, "incidence": 1, "time_decimals": 2}, 1)
    assert set(cohort.filter(status=0)["years"]) == {1.1}
    assert all(round(years, 2) == years for years in cohort["years"])


def test_subcohorts_have_their_sizes_and_ignore_the_outcome():
    sizes = {"1/q": 4000, "0/p": 1000, "0/q": 0, "1/p": 3000}
    given = {
        "size": 50_000,
        "incidence": 0.05,
        "covariates": {"b": {"probability": 0.5}, "c": {"levels": ["p", "q"]}},
        "subcohorts": {"two": {"strata": ["b", "c"], "size": sizes}, "one": 5000},
        "missing_assays": {"cases": 0.1, "non_cases": 0.3},
    }
    cohort = simulate(given, 1)
    assert {f"{b}/{c}": g["two"].sum() for (b, c), g in cohort.group_by("b", "c")} == sizes
    assert cohort["one"].sum() == 5000
    assert_share(cohort.filter(one=1)["status"], 1 - math.exp(-0.5))
    assert_share(cohort.filter(one=1)["two"], 8000 / 50_000)
    assert_share(cohort.filter(one=1)["id"] <= 25_000, 0.5)
    assert_share(cohort.filter(status=1)["assayed"], 0.9)
    assert_share(cohort.filter(status=0)["assayed"], 0.7)


def test_blanking_and_keeping_sampled_rows_only_hide_parts_of_the_same_cohort():
    sampled = (pl.col("status") == 1) | (pl.col("drawn") == 1)
    measured = sampled & (pl.col("assayed") == 1)
    blanked = simulate(SAMPLED, 1).with_columns(
        pl.when(measured).then(pl.col(name)).alias(name) for name in ("m_1", "m_2", "m_3")
    )
    assert_frame_equal(simulate(SAMPLED | {"phase_two": "m"}, 1), blanked)
    kept = simulate(SAMPLED | {"phase_two": "m", "rows": "sampled"}, 1)
    assert_frame_equal(kept, blanked.filter(sampled))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("folow_up: 3", "line 2: folow_up: unknown key. Did you mean 'follow_up'"),
        ("follow_up: [5, 2]", r"follow_up: write \[lowest, highest\]"),
        ("follow_up: 0", "must be above 0"),
        ("incidence: .nan", "incidence: expected a number"),
        ("covariates:\n  x: {hazard_ration: 2}", "line 3: .*Did you mean 'hazard_ratio'"),
        ("covariates: {x: {hazard_ratio: 0}}", "greater than 0"),
        ("covariates: {x: {hazard_ratio: {a: 2}}}", "give one number"),
        ("covariates: {x: {count: 2, hazard_ratio: {3: 2}}}", "not a number from 1 to 2"),
        ("covariates: {x: {levels: [a, b], hazard_ratio: 2}}", "one for each level"),
        ("covariates: {x: {levels: [low, top], hazard_ratio: {tap: 2}}}", "Did you mean 'top'"),
        ("covariates: {x: {levels: {a: 0.5, b: 0.4}}}", "add up to 0.9"),
        ("covariates: {x: {levels: []}}", "add up to 0,"),
        ("covariates: {x: {probability: 0.5, sd: 2}}", "x.sd: does not go with `probability`"),
        ("covariates: {x: {competing_hazard_ratio: 2}}", "needs `competing_incidence`"),
        ("covariates: {x: {mean: 2000, hazard_ratio: 2}}", "per unit, counted from 0"),
        ("covariates: {status: {}}", "'status' is taken"),
        ("covariates: {x: {count: 2}, x_2: {}}", "'x_2' is taken"),
        ("covariates: {x: {count: 60000}, y: {count: 60000}}", "120,000 columns are over"),
        ("covariates: {psa: {}}\nproxies: {p: {of: pse}}", "line 3: .*Did you mean 'psa'"),
        ("proxies: {p: {of: p}}", "'p' is not a normal or binary covariate"),
        ("covariates: {x: {}}\nsubcohorts: {s: {size: 5, strata: x}}", "'x' is not a binary"),
        ("covariates: {x: {probability: 0.5}}\nsubcohorts: {s: {size: 5, strata: x}}", "um: 0, 1"),
        ("subcohorts: {s: {size: {0: 5}}}", "give one number, or name `strata`"),
        ("subcohorts: {s: 101}", "line 2: .*draw 101 from the cohort, which has 100 rows"),
        ("phase_two: x", "'x' is not a covariate"),
        ("rows: sampled", "needs a draw"),
    ],
)
def test_a_wrong_scenario_is_explained(tmp_path, lines, message):
    (path := tmp_path / "scenario.yaml").write_text(f"size: 100\n{lines}\n")
    with pytest.raises(SpecError, match=message):
        simulate(path, 1)


@pytest.mark.parametrize(
    ("size", "count", "message"),
    [(10**12, 1, "size: .*20000000"), (10**7, 1000, "draws"), (10**7, 100, "rows: sampled")],
)
def test_absurd_sizes_are_refused(size, count, message):
    with pytest.raises(SpecError, match=message):
        simulate({"size": size, "covariates": {"m": {"count": count}}}, 1)


@pytest.mark.parametrize("seed", [-1, 1.5, None])
def test_a_wrong_seed_is_refused(seed):
    with pytest.raises(SpecError, match="seed"):
        simulate({"size": 5}, seed)


NESTED = {
    "size": 3000,
    "entry_age": [50, 70],
    "incidence": 0.001,
    "covariates": {"sex": {"levels": ["F", "M"]}, "marker": {}},
    "controls": {"control": {"per_case": 2, "matching": "sex", "calipers": {"entry_age": 0.1}}},
    "phase_two": "marker",
}


def test_controls_are_at_risk_and_matched_and_only_they_and_cases_are_measured():
    cohort = simulate(NESTED, 1)
    controls, cases = cohort.filter(control=1), cohort.filter(status=1)
    pairs = controls.join(cases, on="sex").filter(
        (pl.col("entry_age") - pl.col("entry_age_right")).abs() <= 0.1,
        pl.col("exit_age_right").is_between("entry_age", "exit_age", closed="right"),
    )
    assert set(pairs["id"]) == set(controls["id"])
    assert 1.8 * len(cases) < len(controls) <= 2 * len(cases)
    assert set(cohort.drop_nulls("marker")["id"]) == {*controls["id"], *cases["id"]}


def test_a_cohort_with_no_case_has_no_control():
    assert simulate(NESTED | {"size": 5, "incidence": 1e-9}, 1)["control"].sum() == 0


@pytest.mark.parametrize(
    ("draw", "problem"),
    [
        ({"matching": "marker"}, "'marker' is not a binary or categorical"),
        ({"calipers": {"sex": 1}}, "'sex' is not a column of numbers"),
    ],
)
def test_controls_are_matched_on_the_right_kind_of_column(draw, problem):
    with pytest.raises(SpecError, match=problem):
        simulate(NESTED | {"controls": {"control": {"per_case": 1, **draw}}}, 1)
