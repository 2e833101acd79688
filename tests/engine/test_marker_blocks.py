"""Markers fitted in a block, against the full fit of each."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.markers.cox import SMALL_MOVE, BlockCox
from casecohort_cli.engine.markers.sums import BlockSets
from casecohort_cli.engine.risksets import RiskSets, rank_times
from casecohort_cli.errors import FitError


class Study:
    def __init__(self, seed, rows=400, adjusters=3, strata=1, tied=False, delayed=True, efron=True):
        self.random = random = np.random.default_rng(seed)
        self.efron = efron
        self.z = random.normal(size=(adjusters, rows))
        self.z[1::2] = self.z[1::2] > 0.7
        entry = random.uniform(0, 4, rows) * delayed
        exit = entry + random.exponential(4 * np.exp(-0.4 * self.z.sum(axis=0)))
        if tied:
            entry = np.floor(entry)
            exit = np.ceil(exit)
        self.case = random.random(rows) < 0.4
        self.stratum = random.integers(0, strata, rows)
        self.timeline = rank_times(entry, exit, self.stratum, self.case, exit.max())
        self.weights = np.where(self.case, 1.0, 6.0) * random.uniform(1, 1.5, rows)
        self.sets = RiskSets(self.timeline, self.weights > 0, efron)
        self.blocks = BlockCox(CoxFit(self.sets, self.z, self.weights, ["z"] * adjusters))

    def normal(self, count=1):
        return self.random.normal(size=(count, len(self.case)))

    def awkward_markers(self):
        noise = self.normal(12)
        first = self.z[0] if len(self.z) else noise[11]
        outlier = noise[3].copy()
        outlier[self.random.integers(len(outlier))] = 10 ** self.random.uniform(1, 4)
        return np.array(
            [
                noise[0],
                noise[1] + self.case,
                2000 + noise[2] + first,
                outlier,
                np.exp(2 * noise[4]),
                noise[5] > 2.3,
                (noise[6] > 1.5) & ~self.case,
                (noise[7] > 1.9 - self.case) * 1e-9,
                3 * first + 1,
                first + noise[8] * 10 ** self.random.uniform(-7, -1),
                np.full(len(first), 0.1),
                self.stratum * 0.3,
            ]
        )

    def with_blanks(self, count, share):
        known = self.random.random((count, len(self.case))) >= share
        return self.weights * known * np.where(self.case, 1.0, 1 / (1 - share))

    def solve(self, markers, weights):
        """Which markers the block solves, having checked each of them against its full fit."""
        found = self.blocks.fit(np.where(weights > 0, markers, np.nan), list(weights))
        for place in np.flatnonzero(found.solved):
            own = weights[place % len(weights)]
            sets = RiskSets(self.timeline, own > 0, self.efron)
            x = np.vstack([self.z, markers[place]])
            full = CoxFit(sets, x, own, ["x"] * len(x))
            expected = full.influence()
            se = np.sqrt((expected**2).sum(axis=1))
            assert abs(found.beta[place, -1] - full.beta[-1]) < 1e-5 * se[-1]
            assert (abs(found.beta[place] - full.beta) < 1e-3 * se).all()
            influence = found.influence[place]
            at_risk = full.influence_parts()[1][-1]
            assert np.linalg.norm(found.at_risk[place] - at_risk) < 1e-4 * se[-1]
            assert influence @ influence == pytest.approx(se[-1] ** 2, rel=1e-4)
            assert np.linalg.norm(influence - expected[-1]) < 1e-4 * se[-1]
            inverse = full.inverse_information[-1, -1]
            assert found.inverse_information[place] == pytest.approx(inverse, rel=1e-4)
            assert found.events[place] == len(sets.event_row)
        return found.solved


STUDIES = st.builds(
    Study,
    seed=st.integers(0, 10**6),
    rows=st.sampled_from([150, 600]),
    adjusters=st.integers(0, 4),
    strata=st.sampled_from([1, 8]),
    tied=st.booleans(),
    delayed=st.booleans(),
    efron=st.booleans(),
)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(STUDIES, st.sampled_from([0, 0.02, 0.3]))
def test_a_marker_is_right_or_left_for_the_full_fit(study, blanks):
    markers = study.awkward_markers()
    weights = study.with_blanks(len(markers), blanks) if blanks else study.weights[None]
    study.solve(markers, weights)


def test_an_influence_that_is_small_for_its_information_keeps_its_digits():
    study = Study(2, rows=60, adjusters=5, strata=8, efron=False)
    assert study.solve(study.awkward_markers(), study.weights[None]).any()


@pytest.mark.parametrize("blanks", [0, 0.05])
@pytest.mark.parametrize("keys", [{}, {"tied": True, "strata": 5}, {"adjusters": 0}])
def test_ordinary_markers_are_solved(keys, blanks):
    study = Study(1, rows=1000, **keys)
    markers = study.normal(8) + np.linspace(0, 0.5, 8)[:, None] * study.case
    assert study.solve(markers, study.with_blanks(8, blanks)).all()


def test_what_has_no_estimate_is_left_and_spoils_no_neighbour():
    study = Study(2, strata=4)
    good = study.normal()[0]
    unfittable = [
        3 * study.z[0] + 1,
        np.full(len(good), 0.1),
        study.stratum * 0.3,
        (good > 1) & ~study.case,
        good * 1e200,
    ]
    for marker in unfittable:
        with pytest.raises(FitError):
            CoxFit(study.sets, np.vstack([study.z, marker]), study.weights, ["x"] * 4)
    solved = study.solve(np.array([*unfittable, good]), study.weights[None])
    assert solved.tolist() == [False] * len(unfittable) + [True]


def test_blanks_that_leave_an_adjuster_constant_are_left():
    study = Study(3, rows=2000)
    z = np.vstack([study.z, np.arange(2000) < 12])
    blocks = BlockCox(CoxFit(study.sets, z, study.weights, ["z"] * 4))
    weights = study.weights * np.array([np.arange(2000) >= 12, np.arange(2000) < 1988])
    assert blocks.fit(study.normal(2), weights).solved.tolist() == [False, True]


def test_sums_that_would_lose_their_digits_are_left():
    study = Study(4, strata=2)
    study.weights = np.where(study.stratum == 1, 1e13, 1.0) ** ~study.case
    study.blocks = BlockCox(CoxFit(study.sets, study.z, study.weights, ["z"] * 3))
    assert not study.solve(study.normal(4), study.weights[None]).any()


@pytest.mark.parametrize("efron", [True, False])
@pytest.mark.parametrize("cases_at_risk", [True, False])
def test_the_sums_are_those_of_each_markers_own_risk_sets(efron, cases_at_risk):
    study = Study(5, rows=120, strata=12, tied=True)
    present = ~study.case | cases_at_risk
    shared = RiskSets(study.timeline, present, efron, counted=study.case)
    sets = BlockSets(shared)
    weights = study.with_blanks(3, 0.4)
    values = weights * study.normal(3)
    terms = sets.terms(weights.T[shared.event_row], weights.T[sets.rows])
    at_risk = sets.at_risk(values.T[sets.rows], terms)
    follow_up = sets.over_follow_up(at_risk * terms.weight, terms)
    for marker, known in enumerate(weights > 0):
        own = RiskSets(study.timeline, present & known, efron, counted=study.case & known)
        counted = terms.left_out[:, marker] == 0
        assert shared.event_row[counted].tolist() == own.event_row.tolist()
        expected = own.at_risk(values[marker, None])
        np.testing.assert_allclose(at_risk[counted, marker], expected[0], atol=1e-11)
        weight = own.tied_mean(weights[marker, own.event_row][None])
        expected = own.over_follow_up(expected * weight)[0, sets.rows]
        on = known[sets.rows]
        np.testing.assert_allclose(follow_up[on, marker], expected[on], atol=1e-10)


def test_a_full_fit_may_stop_as_early_as_a_block_does():
    study = Study(6, rows=2000)
    model = study.sets, study.z, study.weights, ["z"] * 3
    exact = CoxFit(*model)
    start = exact.beta + SMALL_MOVE / 20
    early = CoxFit(*model, start, close_enough=SMALL_MOVE)
    np.testing.assert_allclose(early.beta, exact.beta, rtol=1e-9)
    assert (early.inverse != exact.inverse).all()
    np.testing.assert_allclose(early.inverse, exact.inverse, atol=1e-5 * exact.inverse.max())
