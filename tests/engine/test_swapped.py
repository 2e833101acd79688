"""Borgan's third risk sets, against the mean over every swap written out."""

import numpy as np
import pytest

from casecohort_cli.engine.risksets import rank_times
from casecohort_cli.engine.swapped import SwappedRiskSets


@pytest.mark.parametrize("efron", [False, True])
@pytest.mark.parametrize("decimals", [0, 8])
def test_each_case_has_its_own_risk_set(efron, decimals):
    random = np.random.default_rng(decimals)
    entry = random.uniform(0, 3, 150).round(decimals)
    exit = (entry + random.uniform(1, 5, 150)).round(decimals)
    centre, stratum = random.integers(0, 2, (2, 150))
    case, member = random.random((2, 150)) < 0.3
    size = np.bincount(stratum, member)[stratum]
    weight = np.bincount(stratum)[stratum] / size
    timeline = rank_times(entry, exit, centre, case, exit.max())
    sets = SwappedRiskSets(timeline, case | member, efron, member, stratum, weight, size)

    exposure = np.zeros((150, case.sum()))
    for term, row in enumerate(sets.event_row):
        others = member & (entry < exit[row]) & (exit[row] <= exit) & (centre == centre[row])
        tied = case & (exit == exit[row]) & efron
        leaving = [-1] if member[row] else np.flatnonzero(member & (stratum == stratum[row]))
        stays = np.mean([np.arange(150) != one for one in leaving], axis=0)
        exposure[:, term] = others * weight * stays * np.where(tied, 0.5, 1)
        exposure[row, term] = weight[row]
    np.testing.assert_allclose(sets.at_risk(np.eye(150)), exposure, atol=1e-12)
    np.testing.assert_allclose(sets.over_follow_up(np.eye(case.sum())), exposure.T, atol=1e-12)
