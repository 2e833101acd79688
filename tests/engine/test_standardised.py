"""Risks averaged over people, against the oracle's profiles and nudged weights."""

from dataclasses import replace

import numpy as np
import pytest
from oracle.hazard import absolute_risk
from oracle.judging import by_nudging
from oracle.studies import Options, Study

from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.incidence import incidence, risks_over_runs
from casecohort_cli.engine.risksets import RiskSets, rank_times
from casecohort_cli.engine.standardised import Cause, predicted_risks, standardised_risk

STUDY = Study(Options(rows=70, times="whole", delayed=True, missing="default"))
X = np.array([STUDY["age"] + 50, STUDY["marker"]])
WEIGHTS = np.random.default_rng(0).uniform(1, 4, 70)
ROWS = np.flatnonzero(STUDY["measured"])
RANKED = rank_times(STUDY["entry"], STUDY["exit"], STUDY["batch"], STUDY["cause"] > 0, 12.0)


def causes(weights, count):
    """With the marker set to 1. The competing event's only term is age."""
    people = np.array([X[0, ROWS], np.ones(len(ROWS))])
    found = []
    for cause, columns in ((1, 2), (2, 1))[:count]:
        timeline = replace(RANKED, event=STUDY["cause"] == cause)
        sets = RiskSets(timeline, STUDY["measured"], True)
        cox = CoxFit(sets, X[:columns], weights, ["age", "marker"])
        found.append(Cause(Hazard(cox, timeline, True), cox.influence(), people[:columns]))
    return found


def dense(increments, relative):
    """Each person's absolute risk, from their own row of increments."""
    return absolute_risk(*(relative[:, :, None] * increments + 1e-300))


@pytest.mark.parametrize("count", [1, 2])
def test_a_standardised_risk_and_its_influence(count):
    slots, stratum = RANKED.between(1, 7), STUDY["batch"][ROWS]

    def estimate(weights):
        return standardised_risk(causes(weights, count), stratum, ROWS, weights[ROWS], slots)

    fitted = causes(WEIGHTS, count)
    own = slots & (RANKED.slot_stratum == stratum[:, None])
    increments = np.zeros((2, *own.shape))
    increments[:count] = [one.hazard.increments * own for one in fitted]
    relative = np.ones((2, len(ROWS)))
    relative[:count] = [[one.hazard.relative(x) for x in one.x.T] for one in fitted]
    value, influence = estimate(WEIGHTS)
    assert value == pytest.approx(np.average(dense(increments, relative), weights=WEIGHTS[ROWS]))
    nudged = by_nudging(lambda weights: estimate(weights)[0], WEIGHTS)
    np.testing.assert_allclose(influence.weight[0], nudged, rtol=0, atol=1e-8)
    # Counting every event twice does what halving every weight does.
    assert influence.direct.sum() == pytest.approx(-influence.weight.sum())


@pytest.mark.parametrize("count", [1, 2])
def test_predictions_run_over_each_persons_own_slots(count):
    start, stop = RANKED.start[ROWS], RANKED.stop[ROWS]
    fitted, slots = causes(WEIGHTS, count), np.arange(len(RANKED.times))
    increments = np.zeros((2, len(ROWS), len(slots)))
    own = (slots >= start[:, None]) & (slots < stop[:, None])
    increments[:count] = [one.hazard.increments * own for one in fitted]
    relative = np.ones((2, len(ROWS)))
    relative[:count] = [one.relative for one in fitted]
    expected = dense(increments, relative)
    np.testing.assert_allclose(predicted_risks(fitted, start, stop), expected, atol=1e-14)


def test_interpolation_is_exact_to_rounding():
    """Skewed relative hazards, of which some are too large to interpolate."""
    random = np.random.default_rng(0)
    increments = random.exponential(0.01, (2, 50))
    relative, shares = random.lognormal(0, 1.5, (2, 900)), random.dirichlet(np.ones(900))
    found = incidence(increments, relative, shares)
    np.testing.assert_allclose(found.risks, dense(increments[:, None], relative), atol=1e-12)
    few = [incidence(increments, relative[:, s], shares[s]) for s in np.split(np.arange(900), 9)]
    slopes = np.hstack([one.by_log_relative for one in few])
    np.testing.assert_allclose(found.by_log_relative, slopes, atol=1e-11)
    np.testing.assert_allclose(found.by_increment, sum(one.by_increment for one in few), atol=1e-11)
    same_run = risks_over_runs(increments, relative, np.full(900, 5), np.full(900, 30))
    np.testing.assert_allclose(same_run, dense(increments[:, None, 5:30], relative), atol=1e-12)
