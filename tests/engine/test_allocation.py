"""Allocating and drawing a subcohort, against brute force."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from casecohort_cli.engine.planning import allocate, draw_subcohort


@pytest.mark.parametrize("seed", range(8))
def test_no_allocation_has_a_smaller_variance(seed):
    random = np.random.default_rng(seed)
    cohort, sd = random.integers(1, 13, 4), random.lognormal(size=4) * (random.random(4) < 0.85)
    every = np.array(list(product(*(range(min(2, n), n + 1) for n in cohort))))
    variances = (cohort * (cohort / every - 1)) @ sd**2
    for total in np.unique(every.sum(axis=1)):
        sizes = allocate(int(total), cohort * sd, cohort)
        [place] = np.flatnonzero((every == sizes).all(axis=1))
        assert sizes.sum() == total
        assert variances[place] <= variances[every.sum(axis=1) == total].min() + 1e-9


@pytest.mark.parametrize(
    ("total", "shares", "cohort", "expected"),
    [
        (100, [5000, 3000, 2000], [5000, 3000, 2000], [50, 30, 20]),
        (90, [1, 1, 1], [1000, 10, 1000], [40, 10, 40]),
        (50, [1, 0, 0], [1000, 1000, 1], [47, 2, 1]),
        (40, [0, 0], [3000, 1000], [30, 10]),
    ],
)
def test_shares_within_the_bounds(total, shares, cohort, expected):
    assert allocate(total, np.array(shares, dtype=float), np.array(cohort)).tolist() == expected


def test_every_subcohort_is_equally_likely():
    stratum, random = np.array([1, 0, 1, 0, 1, 0, 1]), np.random.default_rng(0)
    draws = Counter(tuple(draw_subcohort(stratum, np.array([1, 2]), random)) for _ in range(1800))
    assert {tuple(np.bincount(stratum, draw)) for draw in draws} == {(1, 2)}
    assert len(draws) == 3 * 6
    assert stats.chisquare(list(draws.values())).pvalue > 0.001
