"""Crude risks and the measures of a prediction, against dense versions and nudged weights."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import judging

from casecohort_cli.engine import accuracy, discrimination
from casecohort_cli.engine.horizon import Horizon
from casecohort_cli.engine.product_limit import Outcomes, ProductLimit

AT = 5.0
MEASURES = {
    "concordance": (
        discrimination.concordance_index,
        lambda *given: judging.concordance(*given[:-1]),
    ),
    "auc": (discrimination.area_under_curve, judging.auc),
    "brier": (accuracy.brier_score, judging.brier),
    "observed_over_expected": (accuracy.observed_over_expected, judging.observed_over_expected),
    "net_benefit": (
        lambda horizon, risks: accuracy.net_benefit(horizon, risks > 0.3, 0.3),
        lambda *given: judging.net_benefit(*given, 0.3),
    ),
}


def sample(seed, tied, competing, rows=40):
    """Times, causes, weights and predictions. A tenth of the rows are not analysed."""
    random = np.random.default_rng(seed)
    time, predictions = random.uniform(0.6, 9, rows), random.random(rows)
    if tied:
        time, predictions = time.round(), predictions.round(1)
    weights = random.uniform(1, 6, rows) * (random.random(rows) > 0.1)
    return time, random.choice(3 if competing else 2, rows), weights, predictions


def horizon_of(time, cause, weights, at=AT):
    return Horizon(time, cause == 1, cause == 2, weights, at)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("tied", "competing"), [(False, False), (True, False), (True, True)])
def test_a_measure_and_its_influence(measure, tied, competing):
    time, cause, weights, predictions = sample(1, tied, competing)
    fast, dense = MEASURES[measure]
    value, influence = fast(horizon_of(time, cause, weights), predictions)
    assert value == pytest.approx(dense(time, cause, weights, predictions, AT), rel=1e-12)
    nudged = judging.by_nudging(lambda w: dense(time, cause, w, predictions, AT), weights)
    np.testing.assert_allclose(influence.weight[0], nudged, rtol=0, atol=1e-9)
    assert not influence.direct.any()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.integers(5, 60))
def test_every_measure_on_any_small_sample(seed, tied, competing, rows):
    time, cause, weights, predictions = sample(seed, tied, competing, rows)
    assume(weights[time > AT].any() and weights[(cause == 1) & (time <= AT)].any())
    horizon = horizon_of(time, cause, weights)
    for fast, dense in MEASURES.values():
        value, influence = fast(horizon, predictions)
        assert value == pytest.approx(dense(time, cause, weights, predictions, AT), abs=1e-12)
        # Scaling every weight changes nothing.
        assert influence.weight.sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("at", [AT, 9.0])
def test_known_weights_give_the_total_and_the_crude_risk(at):
    """That holds with ties only if events come first. Nobody is followed beyond 9."""
    time, cause, weights, _ = sample(2, tied=True, competing=True, rows=200)
    horizon = horizon_of(time, cause, weights, at)
    assert horizon.known_weights.sum() == pytest.approx(weights.sum())
    risk = horizon.known_weights @ horizon.is_case / weights.sum()
    assert risk == pytest.approx(horizon.crude().risk(horizon.slots)[0])


@pytest.mark.parametrize(("tied", "competing"), [(False, False), (True, True)])
@pytest.mark.parametrize("end", [6.0, 9.0])
def test_a_crude_risk_with_delayed_entry(tied, competing, end):
    time, cause, weights, chance = sample(3, tied, competing)
    cause[time == time.max()] = 1  # The last risk set empties.
    entry = np.floor(0.9 * time * chance)
    outcomes = Outcomes.ranked(entry, time, cause == 1, cause == 2, 9.0)
    risk, influence = ProductLimit(outcomes, weights).risk(outcomes.timeline.between(2, end))

    def dense(w):
        return judging.crude_risk(entry, time, cause, w, 2, end)

    assert risk == pytest.approx(dense(weights), rel=1e-12)
    np.testing.assert_allclose(influence.weight[0], judging.by_nudging(dense, weights), atol=1e-9)


def test_groups_have_equal_weight_and_keep_ties_together():
    values = np.array([0.4, 0.1, 0.2, 0.2, 0.3])
    groups = accuracy.equal_groups(values, np.array([1.0, 2, 1, 1, 1]), 3)
    assert groups.tolist() == [2, 0, 1, 1, 2]
