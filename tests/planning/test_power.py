"""Power at the stated hazard ratio, against algebra and against simulated studies."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.validation.power import Setting, cohort, planned_power
from casecohort_cli import plan
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.power import STEPS, tilt, wald_power
from casecohort_cli.engine.risksets import RiskSets, rank_times


@pytest.mark.parametrize("beta", [0.0, 0.01, -0.2, 0.5, 3.0])
def test_a_constant_variance_gives_the_usual_formula(beta):
    expected = stats.ncx2(1, max(beta**2, 1e-12) / 0.04).sf(stats.chi2.isf(0.05, 1))
    assert wald_power(beta, np.full(len(STEPS), 0.04), 0.95) == pytest.approx(expected, rel=1e-6)


def pilot_fit(frame):
    case = frame["case"].to_numpy() == 1
    timeline = rank_times(None, frame["time"].to_numpy(), np.zeros(len(case), int), case, 1.0)
    sets = RiskSets(timeline, np.ones_like(case), True)
    return CoxFit(sets, frame.select("x", "age").to_numpy().T, np.ones(len(case)), ["x", "age"])


def test_tilting_to_the_pilots_own_coefficient_changes_nothing():
    frame = cohort(Setting("normal", 1.5, people=1000), 1.5, 0)
    fit = pilot_fit(frame)
    tilted = tilt(fit, 0, fit.beta[0])
    non_case = frame["case"].to_numpy() == 0
    assert tilted.variance == pytest.approx(fit.inverse_information[0, 0])
    np.testing.assert_allclose(tilted.influence[non_case], fit.influence()[0, non_case], atol=1e-10)


@pytest.mark.parametrize("ratio", [0.4, 2.0])
def test_a_rare_outcomes_tilted_variance_is_that_of_its_expected_counts(ratio):
    frame = cohort(Setting("10%", ratio, people=40_000), 1.0, 0)
    cases = frame["case"].sum()
    exposed = cases * 0.1 * ratio / (0.9 + 0.1 * ratio)
    variance = tilt(pilot_fit(frame), 0, np.log(ratio)).variance
    assert variance == pytest.approx(1 / exposed + 1 / (cases - exposed), rel=0.02)


@pytest.mark.parametrize(("ratio", "rejected"), [(0.4, 0.49), (2.0, 0.71), (0.2, 0.82)])
def test_a_pilot_without_an_effect_gives_the_power_of_real_studies(ratio, rejected):
    """`rejected` is the share of 500 simulated studies of this setting."""
    planned = np.mean([planned_power(Setting("10%", ratio), seed) for seed in range(6)])
    assert planned == pytest.approx(rejected, abs=0.1)


def test_a_ratio_that_is_absurd_for_the_unit_still_gives_a_power():
    setting = Setting("normal", 2.0, people=2000)
    frame = cohort(setting, 1.0, 0).with_columns(pl.col("x") * 400)
    rows = plan(setting.spec | {"plan": {"hazard_ratio": 2}}, frame).designs
    assert all(row.power > 0.99 for row in rows if row.name == "x")
