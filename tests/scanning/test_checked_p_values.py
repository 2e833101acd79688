"""The three kinds of inference in a scan."""

from unittest.mock import patch

import polars as pl
import pytest
from support import ROOT, screening, spec

from casecohort_cli import FitError, fit, scan
from casecohort_cli.analyses.merge import merge

DATA = screening().with_columns(psa=pl.when(pl.col("id") % 11 != 0).then(pl.col("log_psa").exp()))
STUDIES = {
    "design": {},
    "classic": {"model": {"estimator": "borgan_ii"}},
    "calibrated": {"calibration": {"predictors": "psa_proxy"}},
}


def keys(name, terms=(), **more):
    model = STUDIES[name].get("model", {}) | {"phase_two": list(terms)}
    return spec(**STUDIES[name] | {"model": model}, **more)


def scanned(name, **more):
    result = scan(keys(name, scan={"markers": ["psa", "protein_8"]}, **more), DATA)
    return result.to_frame().to_dicts()


def corrected_row(name, marker):
    rows = fit(keys(name, [marker], inference="small_sample"), DATA).to_frame()
    return rows.filter(name=marker).row(0, named=True)


@pytest.mark.parametrize("name", STUDIES)
def test_by_default_only_a_small_p_value_is_checked(name):
    hit, other = scanned(name)
    assert hit["p_value"] < 0.01 < other["p_value"]
    assert hit["checked_p_value"] == pytest.approx(corrected_row(name, "psa")["p_value"], rel=1e-4)
    assert hit["checked_p_value"] > 2 * hit["p_value"]
    assert hit["q_value"] == 2 * hit["checked_p_value"]
    assert other["checked_p_value"] == other["p_value"]
    assert "df" not in hit


def test_wald_checks_nothing():
    rows = scanned("design", inference="wald")
    assert [row["checked_p_value"] for row in rows] == [row["p_value"] for row in scanned("design")]


@pytest.mark.parametrize("name", STUDIES)
def test_small_sample_corrects_every_marker(name):
    for row in scanned(name, inference="small_sample"):
        expected = corrected_row(name, row["marker"])
        for field in ("estimate", "variance", "lower", "p_value", "df", "uncorrected_estimate"):
            assert row[field] == pytest.approx(expected[field], rel=1e-7)
        assert row["uncorrected_variance"] == pytest.approx(expected["uncorrected_variance"])
        assert row["checked_p_value"] == row["p_value"]


def test_a_check_that_fails_is_reported():
    with patch("casecohort_cli.scanning.marker_fits._corrected", side_effect=FitError()):
        result = scan(keys("design", scan={"markers": "psa"}), DATA)
    assert "marker_unchecked" in [notice.code for notice in result.notices]
    assert result.frame["checked_p_value"].equals(result.frame["p_value"])


def test_shards_of_the_first_version_merge_with_a_warning():
    folder = ROOT / "tests/fixtures/format_1"
    merged = merge([str(folder / "shard_1.csv"), str(folder / "shard_2.json")])
    assert merged.frame["checked_p_value"].equals(merged.frame["p_value"])
    assert merged.frame["q_value"].count() == 4
    assert merged.notices[-1].code == "shards_unchecked"
