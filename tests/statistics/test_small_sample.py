"""What `inference: small_sample` promises beyond its formulas, and the warning without it."""

import json
import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import casecohort_cli
from benchmarks.validation.awkward_studies import Study
from benchmarks.validation.replicates import Replicates
from benchmarks.validation.small_sample import small_sample_tables
from casecohort_cli.model.small_sample import advice, large_studies

CORRECTED = {"inference": "small_sample"}
SMALL = Study(people=2000, rate=0.006, drawn=150, log_sd=0.6)
WILMS = Path(__file__).parents[2] / "examples" / "wilms.yaml"


def fit(study, cohort=None, **keys):
    return casecohort_cli.fit(study.spec | keys, data=study.cohort(1) if cohort is None else cohort)


def numbers(result):
    return np.array([[row.estimate, row.variance, row.df] for row in result.estimates], dtype=float)


def advice_of(result):
    return [notice.text for notice in result.notices if notice.code.startswith("small_sample")]


def test_without_the_key_the_numbers_are_walds_and_one_warning_quotes_the_correction():
    default = fit(SMALL)
    wald = fit(SMALL, inference="wald")
    corrected = fit(SMALL, **CORRECTED)
    assert default.estimates == wald.estimates
    assert "df" not in default.to_frame().columns
    assert advice_of(wald) == advice_of(corrected) == []
    [text] = advice_of(default)
    assert "`inference: small_sample`" in text
    rows = [result.estimates[2] for result in (default, corrected)]
    expected = np.exp([[row.estimate, row.lower, row.upper] for row in rows])
    quoted = [float(number) for number in re.findall(r"\d\.\d+", text)]
    np.testing.assert_allclose(quoted, expected.ravel(), rtol=0.01)


def test_a_sound_study_is_quiet_and_imports_no_scipy():
    script = (
        f"import sys, casecohort_cli; result = casecohort_cli.fit({str(WILMS)!r}); "
        "print(result.warnings, 'scipy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "() False", done.stderr


@pytest.mark.parametrize(
    ("study", "skipped"),
    [
        (Study(people=40_000, rate=0.02, draw="everyone"), True),
        (Study(people=40_000, rate=0.02, draw="everyone", exposed=0.001), False),
        (Study(people=100_000, rate=0.015, drawn=6000, centres=1500), False),
    ],
)
def test_the_check_is_skipped_only_where_it_would_find_nothing(study, skipped, monkeypatch):
    verdicts = []

    def record(model):
        verdicts.append(large_studies.is_plainly_large(model))
        return False

    monkeypatch.setattr(advice, "is_plainly_large", record)
    result = fit(study)
    assert result.counts.analysed > 20_000
    assert verdicts == [skipped]
    assert not (skipped and advice_of(result))


def test_a_whole_cohort_keeps_its_estimates_even_with_ties():
    study = Study(people=400, rate=0.02, draw="everyone", whole_years=True)
    for row in fit(study, **CORRECTED).estimates:
        assert row.estimate == pytest.approx(row.uncorrected_estimate, 1e-9)
        assert row.variance > row.uncorrected_variance


@pytest.mark.parametrize("draw", ["stratified", "by_chance"])
def test_the_order_of_tied_rows_and_the_units_do_not_matter(draw):
    study = replace(SMALL, draw=draw, whole_years=True, failed_assays=True, deaths=True)
    cohort = study.cohort(1)
    found = numbers(fit(study, cohort, **CORRECTED))
    other = cohort.sample(fraction=1, shuffle=True, seed=1).with_columns(pl.col("z0") * 1e6)
    expected = numbers(fit(study, other, **CORRECTED))
    expected[1] *= [1e6, 1e12, 1]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_rare_level_is_corrected_by_less_than_a_jackknife_would():
    """From k drawn rows, log(k + ½) is unbiased, and the jackknife adds 1/(2(k − 1))."""
    study = Study(
        people=20_000, rate=0.0005, drawn=1000, hazard_ratio=3, exposed=0.006, adjusters=0
    )
    cohort = study.cohort(1)
    drawn = cohort.filter(member=1, marker=1, cause=0).height
    marker = fit(study, cohort, **CORRECTED).estimates[1]
    shift = marker.uncorrected_estimate - marker.estimate
    assert math.log(1 + 0.5 / drawn) < shift < 0.5 / (drawn - 1)


def test_a_joint_test_is_referred_to_f():
    model = SMALL.spec["model"] | {"phase_two": ["quantiles(marker, 3)"]}
    result = fit(SMALL, model=model, risk=None, **CORRECTED)
    [test] = result.joint_tests
    rows = result.estimates[2:4]
    beta = np.array([row.estimate for row in rows])
    covariance = np.array(result.covariance.design)[2:, 2:]
    assert test.statistic == pytest.approx(beta @ np.linalg.solve(covariance, beta))
    assert test.denominator_df == pytest.approx(stats.hmean([row.df for row in rows]))
    assert test.p_value == pytest.approx(stats.f.sf(test.statistic / 2, 2, test.denominator_df))


def test_the_stored_model_gives_the_corrected_risk():
    result = fit(SMALL, **CORRECTED)
    stored = json.loads(json.dumps(result.to_dict()))
    profile = pl.DataFrame(SMALL.spec["risk"]["profiles"]["high"])
    [again] = casecohort_cli.risk(stored, profile).to_frame().to_dicts()
    row = result.estimates[-1]
    assert row.estimate != pytest.approx(row.uncorrected_estimate, 1e-3)
    for field in ("estimate", "variance", "lower", "upper", "df"):
        assert again[field] == pytest.approx(getattr(row, field), 1e-12)
    hazard = -math.log1p(-row.estimate)
    margin = stats.t.ppf(0.975, row.df) * row.se / (1 - row.estimate) / hazard
    assert row.upper == pytest.approx(-math.expm1(-hazard * math.exp(margin)))

    stored["model"]["intervals"][0]["df"].pop()
    with pytest.raises(casecohort_cli.DataError, match="do not fit together"):
        casecohort_cli.risk(stored, profile)


def test_an_estimator_without_a_correction_says_what_to_use():
    model = SMALL.spec["model"] | {"estimator": "conditional", "baseline_strata": []}
    keys = {"model": model, "risk": None, "sampling": {"sets": "centre"}}
    with pytest.raises(casecohort_cli.SpecError, match=r"no small-sample.*`estimator: design`"):
        fit(SMALL, **keys, **CORRECTED)


@pytest.mark.parametrize("inference", ["wald", "small_sample"])
def test_the_terminal_and_the_methods_say_which_inference_ran(inference, cli, tmp_path):
    corrected = inference == "small_sample"
    arguments = "fit", WILMS, "--set", f"inference={inference}"
    assert ("Corrected for small samples" in cli(*arguments).out) == corrected
    cli(*arguments, "--output", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("is casecohort’s own" in page) == corrected
    assert ("no small-sample correction" in page) != corrected


def test_the_correction_removes_the_bias_of_thin_risk_sets_from_ratios_and_risks():
    cohorts = 25
    study = Study(people=3000, rate=0.006, drawn=250, centres=40, hazard_ratio=2)
    for table in small_sample_tables(Replicates(cohorts, seed=1), {"Thin": study}):
        plain, corrected = map(float, table.rows[0][1:3])
        assert abs(corrected) < 4 / math.sqrt(cohorts) < plain, table
