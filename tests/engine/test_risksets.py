"""Risk-set sums against dense ones, which only ever add."""

import numpy as np
import pytest
from oracle.cox import FollowUp, cox_score

from casecohort_cli.engine.risksets import RiskSets, rank_times


@pytest.mark.parametrize("efron", [True, False])
@pytest.mark.parametrize("strata", [1, 300])
@pytest.mark.parametrize(("orders", "exact"), [(0, False), (12, True), (100, True)])
def test_sums_keep_their_digits(efron, strata, orders, exact):
    random, n = np.random.default_rng(orders + strata), 1200
    entry = random.integers(0, 12, n) * 1.0
    exit, case = entry + random.integers(1, 4, n), random.random(n) < 0.3
    stratum, present = random.integers(0, strata, n), random.random(n) < 0.9
    sets = RiskSets(rank_times(entry, exit, stratum, case, exit.max()), present, efron)
    follow_up = FollowUp(entry, exit, stratum, efron)
    exposure = cox_score(follow_up, np.zeros((n, 1)), case, present).exposure
    by_row, by_term = (
        random.uniform(1, 2, (2, size)) * 10 ** random.uniform(-orders, orders, (2, size))
        for size in exposure.shape
    )
    np.testing.assert_allclose(sets.at_risk(by_row, exact), by_row @ exposure, rtol=1e-11)
    found = sets.over_follow_up(by_term, exact)
    np.testing.assert_allclose(found, by_term @ exposure.T, rtol=1e-11)


def test_a_row_is_at_risk_after_its_entry_and_up_to_its_exit():
    entry, exit = np.array([0, 0, 0, 0.3, 0.1]), np.array([0.1 + 0.2, 0.3, 0.2999, 1, 0.3])
    case = np.array([True, True, False, False, False])
    timeline = rank_times(entry, exit, np.zeros(5, dtype=np.intp), case, 1.0)
    sets = RiskSets(timeline, np.ones(5, dtype=bool), efron=False)
    assert sets.at_risk(np.eye(5)).tolist() == [[1, 1], [1, 1], [0, 0], [0, 0], [1, 1]]
    assert timeline.between(0, 0.7 - 0.4).tolist() == [True]
    assert timeline.between(0.7 - 0.4, 1).tolist() == [False]


def test_an_event_with_nobody_present_at_risk_is_counted_and_left_out():
    exit, case = np.array([1.0, 2, 3]), np.ones(3, dtype=bool)
    timeline = rank_times(None, exit, np.zeros(3, dtype=np.intp), case, 3.0)
    sets = RiskSets(timeline, np.array([False, True, False]), True, counted=case)
    assert (sets.event_row.tolist(), sets.empty_events) == ([0, 1], 1)


@pytest.mark.parametrize("orders", [0.01, 1, 4])
def test_ranks_match_a_binary_search_however_the_times_bunch(orders):
    random = np.random.default_rng(3)
    exit = np.round(10 ** random.uniform(-orders, orders, 5000), 4)
    case = (random.random(5000) < 0.2) & (exit > exit.min()) & (exit < exit.max())
    timeline = rank_times(None, exit, np.zeros(5000, dtype=np.intp), case, exit.max())
    expected = np.searchsorted(np.unique(exit[case]), exit, side="right")
    np.testing.assert_array_equal(timeline.stop, expected)
