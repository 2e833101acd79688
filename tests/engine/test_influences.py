"""Every influence against nudging one weight and fitting again."""

from dataclasses import replace

import numpy as np
import pytest
from oracle.studies import Options, Study

from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.diagnostics import time_trend_score
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.risksets import RiskSets, rank_times
from casecohort_cli.engine.standardised import Cause, model_risks

STUDY = Study(Options(rows=80, times="whole", delayed=True, missing="default"))
X, PROFILE = np.array([STUDY["age"] + 50, STUDY["marker"]]), np.array([50.5, -1.0])
WEIGHTS = np.random.default_rng(0).uniform(1, 4, 80)
NUDGE = 1e-5


def fit(weights, efron, cause=1):
    ranked = rank_times(STUDY["entry"], STUDY["exit"], STUDY["batch"], STUDY["cause"] > 0, 12.0)
    timeline = replace(ranked, event=STUDY["cause"] == cause)
    cox = CoxFit(RiskSets(timeline, STUDY["measured"], efron), X, weights, ["age", "marker"])
    return cox, Hazard(cox, timeline, efron)


def absolute_risk(hazards, of_betas, profile, slots):
    causes = [Cause(*pair, profile[:, None]) for pair in zip(hazards, of_betas, strict=True)]
    stratum = hazards[0].timeline.slot_stratum[slots][:1]
    risks, influence = model_risks(causes, stratum, np.ones(1), slots)
    return risks[0], influence


def estimates(weights, efron):
    """β, a cumulative hazard, its pure risk and an absolute risk; and their influences."""
    (cox, hazard), (other_cox, other) = fit(weights, efron), fit(weights, efron, cause=2)
    slots = hazard.timeline.between(1, 7) & (hazard.timeline.slot_stratum == 1)
    total = hazard.increments @ slots * hazard.relative(PROFILE)
    of_total = hazard.influence(slots * 1.0, PROFILE, cox.influence()).weight
    of_betas = cox.influence(), other_cox.influence()
    risk, of_risk = absolute_risk((hazard, other), of_betas, PROFILE, slots)
    values = np.array([*cox.beta, total, 1 - np.exp(-total), risk])
    return values, np.vstack([cox.influence(), of_total, of_total * np.exp(-total), of_risk.weight])


def by_nudging(function):
    factors = np.exp(NUDGE * np.eye(len(WEIGHTS)))
    changes = [function(WEIGHTS * one) - function(WEIGHTS / one) for one in factors]
    return np.array(changes).T / (2 * NUDGE)


@pytest.mark.parametrize("efron", [True, False])
def test_coefficients_hazards_and_risks(efron):
    expected = by_nudging(lambda weights: estimates(weights, efron)[0])
    np.testing.assert_allclose(estimates(WEIGHTS, efron)[1], expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("efron", [True, False])
def test_proportional_hazards_score(efron):
    cox, hazard = fit(WEIGHTS, efron)
    times = hazard.timeline.times[cox.sets.slot]
    # The ranks of the times and the columns' scales define the score, so a nudge leaves them be.
    trend = np.sign(times[:, None] - times) @ cox.term_weight / cox.term_weight.sum() / 2

    def score(weights):
        refit = fit(weights, efron)[0]
        observed = refit.z[:, refit.sets.event_row] * refit.event_weight
        return (observed - refit.point.mean * refit.term_weight) @ trend * refit.scale / cox.scale

    value, influence = time_trend_score(cox, hazard.timeline.times)
    np.testing.assert_allclose(value, score(WEIGHTS), rtol=1e-9)
    np.testing.assert_allclose(influence.weight, by_nudging(score), rtol=0, atol=1e-6)


@pytest.mark.parametrize("marker", [-60.0, -25.0])
def test_a_tiny_absolute_risk_keeps_its_digits(marker):
    """With no competing hazard to speak of, it is the cumulative hazard."""
    cox, hazard = fit(WEIGHTS, True)
    profile, slots = np.array([50, marker / cox.beta[1]]), hazard.timeline.slot_stratum == 0
    of_beta = cox.influence()
    risk, influence = absolute_risk((hazard, hazard), (of_beta, of_beta), profile, slots)
    expected = hazard.influence(slots * 1.0, profile, of_beta)
    total = hazard.increments @ slots * hazard.relative(profile)
    assert risk / total == pytest.approx(1, rel=1e-9)
    np.testing.assert_allclose(influence.weight / total, expected.weight / total, atol=1e-8)
    np.testing.assert_allclose(influence.direct / total, expected.direct / total, atol=1e-8)
