"""A nested design's probabilities and pair term, against dense versions and against counting."""

import pickle
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import nested
from oracle.choices import seeded

from casecohort_cli.engine.nested import blocks, cells
from casecohort_cli.engine.nested.eligibility import Criteria, EligibleControls
from casecohort_cli.engine.nested.inclusion import include
from casecohort_cli.engine.nested.pairs import NestedPairs
from casecohort_cli.engine.risksets import rank_times


class Study:
    def __init__(self, seed, rows, wanted, strata=1, calipers=0, delayed=True, decimals=8):
        self.random = random = np.random.default_rng(seed)
        entry = (random.uniform(0, 10, rows) * delayed).round(decimals)
        exit = (entry + 1 + random.uniform(0, 8, rows)).round(decimals)
        self.case = random.random(rows) < 0.1
        self.case[0] = True
        stratum = random.integers(0, strata, rows)
        values = random.uniform(50, 70, (calipers, rows)).round(1)
        widths = np.array([2.0, 6.0])[:calipers]
        self.wanted = wanted
        self.dense = nested.eligibility(
            entry, exit, self.case, stratum, list(zip(values, widths, strict=True))
        )
        timeline = rank_times(entry, exit, stratum, self.case, exit.max())
        self.eligibility = EligibleControls(Criteria.of(timeline, values, widths))
        self.inclusion = include(self.eligibility, wanted)
        self.sets = self.eligibility.draw(wanted, random)
        self.drawn = np.isin(np.arange(rows), np.concatenate(self.sets)) & ~self.case
        self.pairs = NestedPairs.of(
            self.eligibility.criteria, self.inclusion.probability, self.drawn, self.inclusion.draws
        )

    def factors(self):
        return nested.pair_factors(self.dense, self.wanted, self.drawn)


@seeded(40)
@given(
    st.builds(
        Study,
        seed=st.integers(0, 10**6),
        rows=st.sampled_from([3, 40, 500]),
        wanted=st.sampled_from([1, 2, 5]),
        strata=st.sampled_from([1, 3, 40]),
        calipers=st.integers(0, 2),
        delayed=st.booleans(),
        decimals=st.sampled_from([0, 8]),
    )
)
def test_probabilities_draws_and_pairs_match_the_dense_ones(study):
    expected = np.where(study.case, 1, nested.probabilities(study.dense, study.wanted))
    np.testing.assert_allclose(study.inclusion.probability, expected, rtol=1e-11)
    columns = np.searchsorted(np.flatnonzero(study.case), study.eligibility.cases)
    for controls, eligible in zip(study.sets, study.dense.T[columns], strict=True):
        assert eligible[controls].all()
        assert len(set(controls)) == min(study.wanted, eligible.sum())
    later = study.random.normal(size=(2, len(expected)))
    factors = study.factors()
    np.testing.assert_allclose(study.pairs.partners(later), later @ factors, atol=1e-9)
    group = study.random.integers(0, 3, len(expected))
    within = later @ (factors * (group[:, None] == group))
    np.testing.assert_allclose(study.pairs.partners(later, group), within, atol=1e-9)


def test_the_dense_version_matches_a_count_of_every_possible_draw():
    exit = np.array([1.0, 2, 3, 1.5, 2.5, 4, 4, 4])
    entry = np.array([0.0, 0, 0, 0, 0, 0, 0, 1.2])
    eligible = nested.eligibility(entry, exit, np.arange(8) < 3, np.zeros(8))
    draws = product(*(combinations(np.flatnonzero(column), 2) for column in eligible.T))
    drawn = np.array([np.isin(np.arange(3, 8), sets) for sets in draws])
    np.testing.assert_allclose(nested.probabilities(eligible, 2)[3:], drawn.mean(axis=0))
    counted = np.cov(drawn.T, bias=True) * ~np.eye(5, dtype=bool)
    np.testing.assert_allclose(
        nested.covariances(eligible, 2, np.arange(3, 8)), counted, atol=1e-15
    )


@pytest.mark.parametrize("delayed", [False, True])
def test_cells_of_nearly_equal_follow_ups_barely_move_a_variance(delayed, monkeypatch):
    """With about 144 cells for 700 controls, where a real stratum gets 2,500."""
    monkeypatch.setattr(cells, "_SIDE", 12)
    monkeypatch.setattr("casecohort_cli.engine.nested.pairs._FEW_CASES", 0.01)
    study = Study(1, 2500, 4, delayed=delayed)
    smooth = study.drawn / np.maximum(study.inclusion.probability, 0.01)
    later = np.vstack([study.drawn * study.random.normal(size=2500), smooth])
    error = ((study.pairs.partners(later) - later @ study.factors()) * later).sum(axis=1)
    assert (np.abs(error) > 1e-12).all()
    assert (np.abs(error) < 1e-4 * (later**2).sum(axis=1)).all()


@pytest.mark.parametrize("calipers", [0, 1])
def test_blocks_that_are_not_kept_or_not_sent_to_a_worker_give_the_same(calipers, monkeypatch):
    study = Study(2, 1500, 3, calipers=calipers)
    later = study.random.normal(size=(1, 1500))
    unused = len(pickle.dumps(study.pairs))
    expected = study.pairs.partners(later)
    monkeypatch.setattr(blocks, "_MOST_KEPT", 20_000)
    assert len(pickle.dumps(study.pairs)) < unused + 100
    copy = pickle.loads(pickle.dumps(study.pairs))
    for _ in range(2):
        np.testing.assert_array_equal(copy.partners(later), expected)


@pytest.mark.parametrize("others", [5, 200])
def test_every_eligible_control_is_as_likely(others):
    """Four of the others are at risk: among 200, trying rows at random mostly fails."""
    exit = np.array([2.0, 3, 3, 3, 3, *[1.0] * (others - 4)])
    timeline = rank_times(None, exit, np.zeros(len(exit), dtype=np.intp), exit == 2, 3.0)
    eligibility = EligibleControls(Criteria.of(timeline, np.zeros((0, len(exit))), np.zeros(0)))
    random = np.random.default_rng(1)
    counts = Counter(tuple(eligibility.draw(2, random)[0]) for _ in range(1200))
    assert set(counts) == set(combinations(range(1, 5), 2))
    assert all(abs(count - 200) < 4 * np.sqrt(200) for count in counts.values())


@pytest.mark.parametrize("calipers", [0, 1])
def test_the_added_variance_is_that_of_a_weighted_total(calipers):
    study = Study(3, 900, 2, calipers=calipers)
    chance = study.inclusion.probability
    rows = np.flatnonzero(~study.case & (chance > 0))
    influence = np.zeros((2, 900))
    influence[:, rows] = [study.random.normal(size=len(rows)), np.sqrt(chance[rows])]
    covariance = nested.covariances(study.dense, 2, rows) + np.diag((chance * (1 - chance))[rows])
    scaled = influence[:, rows] / chance[rows]
    expected = ((scaled @ covariance) * scaled).sum(axis=1)
    np.testing.assert_allclose(study.inclusion.added_variance(influence), expected, rtol=0.03)
