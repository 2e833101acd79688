"""The Cox fit on data that are hard for it."""

import numpy as np
import pytest
from oracle.cox import FollowUp, cox_score, fit_cox
from oracle.derivatives import jacobian
from oracle.hazard import Cause, cumulative_hazard, estimate
from scipy.optimize import brentq

from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.risksets import RiskSets, rank_times
from casecohort_cli.errors import FitError


class Data:
    def __init__(self, n=120, strata=1, delayed=False):
        self.random = random = np.random.default_rng(3)
        self.a, self.b, self.c = random.normal(size=(3, n))
        self.entry = random.uniform(0, 4, n) if delayed else np.full(n, -1.0)
        self.exit = np.maximum(self.entry, 0) + random.exponential(np.exp(-0.5 * self.a))
        self.case, self.weight = random.random(n) < 0.6, random.uniform(1, 5, n)
        self.stratum = random.integers(0, strata, n)

    @property
    def follow_up(self):
        return FollowUp(self.entry, self.exit, self.stratum, efron=True)

    @property
    def timeline(self):
        return rank_times(self.entry, self.exit, self.stratum, self.case, self.exit.max())

    def fit(self, **columns):
        sets = RiskSets(self.timeline, self.weight > 0, efron=True)
        return CoxFit(sets, np.array(list(columns.values()), float), self.weight, list(columns))

    def check(self, found, *columns):
        expected = fit_cox(self.follow_up, np.column_stack(columns), self.case, self.weight)
        se = np.sqrt((expected.u**2).sum(axis=0))
        np.testing.assert_allclose(found.beta / se, expected.beta / se, rtol=0, atol=1e-7)
        np.testing.assert_allclose(found.influence().T / se, expected.u / se, rtol=0, atol=1e-7)


def test_data_on_which_plain_newton_diverges():
    data = Data()
    rare = np.isin(np.argsort(np.argsort(data.exit)), [0, 1, 3, 12]) * 1.0
    data.case |= rare > 0
    score = cox_score(data.follow_up, rare[:, None], data.case, data.weight > 0)
    beta = np.zeros(1)
    for _ in range(2):
        slope = jacobian(lambda b: score(b, data.weight, data.weight), beta)[0]
        beta = beta - score(beta, data.weight, data.weight) / slope
    assert abs(beta[0]) > 1000
    data.check(data.fit(rare=rare), rare)


@pytest.mark.parametrize("carriers", [5, 10, 20])
def test_a_huge_finite_effect_is_not_taken_for_a_runaway(carriers):
    """The first step lands far past the maximum, yet higher than it started."""
    data = Data(n=3000)
    order = np.argsort(np.argsort(data.exit))
    data.case = order < 60
    rare = np.isin(order, [*range(carriers - 1), carriers]) * 1.0
    data.weight[:] = 1
    score = cox_score(data.follow_up, rare[:, None], data.case, data.weight > 0)
    root = brentq(lambda b: score(np.array([b]), data.weight, data.weight)[0], 0, 20)
    assert data.fit(rare=rare).beta[0] == pytest.approx(root, rel=1e-8)


@pytest.mark.parametrize("drift", [10, 300])
def test_relative_hazards_that_differ_hugely_between_hundreds_of_strata(drift):
    data = Data(n=600, strata=200)
    level = data.random.uniform(-drift, drift, 200)[data.stratum]
    data.check(data.fit(a=data.a + level, b=data.b), data.a, data.b)


@pytest.mark.parametrize("drift", [1e4, 1e7])
def test_relative_hazards_beyond_floating_point_are_refused(drift):
    data = Data(strata=4)
    with pytest.raises(FitError, match="'a'"):
        data.fit(a=data.a + drift * data.stratum, b=data.b)


def test_relative_hazards_that_grow_hugely_along_the_time_scale():
    data = Data(n=200, delayed=True)
    wave = data.random.integers(0, 4, 200)
    data.entry, data.exit = data.entry + 100 * wave, data.exit + 100 * wave
    x = data.a + 30 * wave
    fit = data.fit(x=x)
    assert np.ptp(fit.beta * x) > 30
    data.check(fit, data.a)
    hazard, cause = (
        Hazard(fit, data.timeline, efron=True),
        Cause(data.follow_up, x[:, None], data.case, data.weight),
    )
    for start in (0, 300):
        profile, slots = np.array([0.3 * start]), data.timeline.between(start, start + 99) * 1.0
        total, u, direct = estimate(cumulative_hazard, [cause], 0, profile, start, start + 99)
        found = hazard.influence(slots, profile, fit.influence())
        assert hazard.increments @ slots * hazard.relative(profile) == pytest.approx(total)
        np.testing.assert_allclose(found.weight[0] / total, u / total, rtol=0, atol=1e-7)
        np.testing.assert_allclose(found.direct[0] / total, direct / total, rtol=0, atol=1e-7)


def test_a_year_with_its_square():
    data = Data()
    year = 2000 + 3 * data.a
    fit, centred = data.fit(year=year, square=year**2), data.fit(a=data.a, square=9 * data.a**2)
    assert fit.beta[1] == pytest.approx(centred.beta[1], rel=1e-7)
    np.testing.assert_allclose(fit.influence()[1], centred.influence()[1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("gap", [1e-4, 2e-5])
def test_nearly_collinear_terms_converge_across_hundreds_of_strata(gap):
    """Rounding keeps the steps from ever reaching the usual tolerance."""
    data = Data(n=5000, strata=400)
    data.entry = data.random.uniform(40, 70, 5000)
    data.exit = data.entry + 3 * data.exit
    data.weight = np.where(data.case, 1, 4 * data.weight)
    near, apart = (data.fit(a=data.a, b=b, c=data.c) for b in (data.a + gap * data.b, data.b))
    influence = apart.influence()[1]
    se = np.linalg.norm(influence)
    assert near.beta[1] * gap == pytest.approx(apart.beta[1], abs=1e-5 * se)
    np.testing.assert_allclose(near.influence()[1] * gap, influence, rtol=0, atol=1e-5 * se)


@pytest.mark.parametrize("outlier", [-1e2, -1e4])
def test_one_extreme_value(outlier):
    data = Data()
    data.a[np.flatnonzero(~data.case)[0]] = outlier
    fit = data.fit(a=data.a, b=data.b)
    data.weight[data.a == outlier] = 0
    data.check(fit, data.a, data.b)


def test_collinear_terms_are_named():
    data = Data()
    with pytest.raises(FitError, match=r"'total' is collinear with 'a', 'c',"):
        data.fit(a=data.a, b=data.b, c=data.c, total=2000 + data.a - 0.1 * data.c)


def test_a_term_that_only_tells_strata_apart_is_named():
    data = Data(strata=5)
    with pytest.raises(FitError, match="'centre' is constant in every risk set"):
        data.fit(a=data.a, centre=0.1 * data.stratum)


@pytest.mark.parametrize("kind", ["no cases", "only early cases", "time itself"])
def test_a_runaway_coefficient_is_named(kind):
    data = Data()
    wild = {
        "no cases": ~data.case & (data.c > 0),
        "only early cases": data.case & (data.exit < 0.1),
        "time itself": data.exit,
    }[kind]
    with pytest.raises(FitError, match="coefficient of 'wild' runs to infinity"):
        data.fit(a=data.a, wild=wild, b=data.b)


def test_terms_that_run_away_only_together_are_both_named():
    data = Data()
    with pytest.raises(FitError, match="coefficient of 'c', 'wild' runs to infinity"):
        data.fit(a=data.a, c=data.c, wild=data.c + (~data.case & (data.b > 0)))
