"""Risks that the data cannot support draw a warning, in `fit` and again in `risk`."""

import numpy as np
import polars as pl
import pytest

from casecohort_cli import fit, risk

SPEC = {
    "time": "time",
    "status": "case",
    "model": {"phase_two": ["x"]},
    "sampling": {"subcohort": "member"},
    "inference": "wald",
}
PROFILE = pl.DataFrame({"x": [0.0]})


def cohort():
    """The centre `west` is followed for four years, and `east` for eight."""
    random = np.random.default_rng(0)
    x = random.normal(size=4000)
    west = random.random(4000) < 0.4
    onset = random.exponential(50 * np.exp(-0.3 * x))
    end = np.where(west, 4.0, 8.0)
    columns = {
        "time": np.minimum(onset, end),
        "case": onset < end,
        "x": x,
        "centre": np.where(west, "west", "east"),
        "member": random.random(4000) < 0.15,
    }
    return pl.DataFrame(columns)


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize("late_cases", [1, 12])
def test_cases_that_outlive_the_subcohort(late_cases):
    late = {"time": np.linspace(8.5, 9, late_cases), "case": True, "x": 0.0, "centre": "east"}
    data = pl.concat([cohort(), pl.DataFrame(late | {"member": False})])
    inflated = fit(SPEC, data)
    assert codes(inflated) == {"hazard_without_subcohort"}
    assert "the first is 8.5" in inflated.warnings[0]
    assert risk(inflated.to_dict(), PROFILE).warnings == inflated.warnings

    mended = risk(fit(SPEC | {"risk": {"interval": [0, 8]}}, data), PROFILE)
    assert mended.warnings == ()
    assert mended.to_frame()["estimate"][0] == pytest.approx(1 - np.exp(-8 / 50), abs=0.02)


def test_risk_does_not_repeat_what_was_said_of_the_fits_own_profiles():
    result = fit(SPEC | {"risk": {"profiles": {"far": {"x": 9}}}}, cohort())
    assert codes(result) == {"profile_beyond_data"}
    assert risk(result, PROFILE).warnings == ()


BY_CENTRE = SPEC | {"model": {"phase_two": ["x"], "baseline_strata": ["centre"]}}


def test_an_interval_is_judged_by_stratum():
    (warning,) = fit(BY_CENTRE | {"risk": {"interval": [0, 8]}}, cohort()).warnings
    assert "stratum 'west' (0 to 4)" in warning
    assert fit(BY_CENTRE | {"risk": {"interval": [0, 4]}}, cohort()).warnings == ()


def test_risk_judges_the_strata_of_its_own_profiles():
    stored = fit(BY_CENTRE, cohort()).to_dict()
    assert stored["warnings"] == []
    assert risk(stored, PROFILE.with_columns(centre=pl.lit("east"))).warnings == ()
    assert (
        "'west' (0 to 4)" in risk(stored, PROFILE.with_columns(centre=pl.lit("west"))).warnings[0]
    )
