"""A scan whose markers are fitted in blocks, against the same scan by the full fit."""

from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casecohort_cli import scan
from casecohort_cli.scanning.marker_model import MarkerModel

CLASSIC = ["prentice", "self_prentice", "barlow", "lin_ying", "borgan_i", "borgan_ii"]
VARIANCES = pl.col("^.*variance.*$")


def cohort(seed, tied=False, blanks=0.0, ordinary=4):
    random = np.random.default_rng(seed)
    rows = 1200
    age, first = random.normal(size=(2, rows))
    entry = random.uniform(0, 3, rows)
    onset = random.exponential(25 * np.exp(-0.4 * age))
    exit = entry + np.minimum(onset, 5)
    case = onset < 5
    outlier = random.normal(size=rows)
    outlier[random.choice(np.flatnonzero(case))] = 300
    markers = {f"m_{k}": random.normal(size=rows) + 0.1 * (k % 4) * case for k in range(ordinary)}
    markers |= {
        "m_rare": random.binomial(2, 0.005, rows) * 1.0,
        "m_skewed": np.exp(1.5 * first),
        "m_outlier": outlier,
        "m_copy": 2 * age + 1,
    }
    for values in markers.values():
        values[random.random(rows) < blanks] = np.nan
    return pl.DataFrame(
        {
            "entry": np.floor(entry) if tied else entry,
            "exit": np.ceil(exit) if tied else exit,
            "case": case * 1,
            "member": (random.random(rows) < 0.25) * 1,
            "age": age,
            "smoke": random.choice(["never", "former", "current"], rows),
            "centre": random.integers(0, 8, rows),
            **markers,
        }
    ).fill_nan(None)


def study(term="marker", **model):
    return {
        "time": {"entry": "entry", "exit": "exit"},
        "status": "case",
        "sampling": {"subcohort": "member"},
        "model": {"phase_one": ["age", "smoke"], **model},
        "scan": {"markers": "m_*", "term": term},
    }


def full_fits(keys, data):
    """The markers that took the full fit, once the whole result is known to be right."""
    with patch("casecohort_cli.scanning.marker_source.has_blocks", return_value=False):
        slow = scan(keys, data, jobs=1)
    with patch.object(
        MarkerModel, "fit_alone", autospec=True, side_effect=MarkerModel.fit_alone
    ) as spy:
        quick = scan(keys, data, jobs=1)
    assert quick.notices == slow.notices
    ours, exact = quick.to_frame(), slow.to_frame()
    assert ours.select(pl.exclude(pl.Float64)).equals(exact.select(pl.exclude(pl.Float64)))
    assert ((ours["estimate"] - exact["estimate"]).abs() < 1e-5 * exact["se"]).all()
    np.testing.assert_allclose(ours.select(VARIANCES), exact.select(VARIANCES), rtol=1e-4)
    logs = pl.col("checked_p_value").log()
    np.testing.assert_allclose(ours.select(logs), exact.select(logs), rtol=1e-4, atol=1e-4)
    return {call.args[1].covariates[0].name for call in spy.call_args_list}


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    estimator=st.sampled_from(["design", "design", "prentice", *CLASSIC]),
    ties=st.sampled_from([None, "efron", "breslow"]),
    strata=st.sampled_from([[], ["centre"]]),
    blanks=st.sampled_from([0, 0.02, 0.25]),
)
def test_blocks_give_what_the_full_fit_gives(seed, estimator, ties, strata, blanks):
    keys = study(estimator=estimator, ties=ties, baseline_strata=strata)
    assert "m_copy" in full_fits(keys, cohort(seed, ties is not None, blanks))


@pytest.mark.parametrize("estimator", ["design", *CLASSIC])
def test_ordinary_markers_need_no_full_fit(estimator):
    keys = study(estimator=estimator, phase_one=["per_sd(age)", "smoke"])
    assert not full_fits(keys, cohort(1, True, 0.03)) & {"m_0", "m_1", "m_2", "m_3"}


@pytest.mark.parametrize(
    "change",
    [
        {"subgroup": "centre < 6"},
        {"phase_three": {"strata": ["case", "smoke"], "variance": "known"}},
        {"sampling": {"subcohort": "member", "strata": "smoke"}},
        {"sampling": None},
        {"model": {}},
    ],
    ids=lambda change: str(change)[2:24],
)
def test_blocks_serve_each_design(change):
    assert "m_1" not in full_fits(study() | change, cohort(2, blanks=0.05))


def test_events_that_blanks_leave_alone_are_counted():
    data = cohort(3, blanks=0.05).with_columns(centre=pl.int_range(pl.len()) % 60)
    keys = study(estimator="self_prentice", baseline_strata="centre", phase_one="age")
    assert "m_0" not in full_fits(keys, data)
    assert "events_left_out" in [notice.code for notice in scan(keys, data).notices]


@pytest.mark.parametrize("term", ["spline(age, 3)", "quantiles(age, 3)", "per_sd(age) * smoke"])
def test_blanks_that_would_recode_an_adjuster_take_the_full_fit(term):
    data = cohort(4).with_columns(m_0=pl.when(pl.col("age") < 1.5).then("m_0"))
    taken = full_fits(study(phase_one=[term]), data)
    assert "m_0" in taken
    assert "m_1" not in taken


def test_an_extreme_case_outside_the_risk_sets_takes_the_full_fit():
    keys = study(estimator="borgan_i", baseline_strata="centre")
    assert "m_outlier" in full_fits(keys, cohort(115, blanks=0.02))


def test_people_who_were_never_assayed_cost_no_full_fit():
    assayed = (pl.col("age") < 1.5) & (pl.col("smoke") != "former")
    data = cohort(7).with_columns(pl.when(assayed).then(pl.col("^m_.*$")))
    assert not full_fits(study(phase_one=["spline(age, 3)", "smoke"]), data) & {"m_0", "m_1"}


def test_blanks_that_take_a_level_or_its_cases_away():
    without = pl.col("smoke") != "former"
    data = cohort(5).with_columns(
        m_0=pl.when(without).then("m_0"), m_1=pl.when(without | (pl.col("case") == 0)).then("m_1")
    )
    assert {"m_0", "m_1"} <= full_fits(study(), data)


@pytest.mark.parametrize("estimator", ["design", "prentice"])
def test_shards_that_cut_through_blocks_have_the_same_digits(estimator):
    data = cohort(6, ordinary=70).with_columns(m_40=pl.when(pl.col("age") < 2).then("m_40"))
    keys = study(estimator=estimator)
    whole = scan(keys, data).to_frame().drop("q_value")
    parts = [scan(keys, data, shard=f"{part}/3").to_frame() for part in (1, 2, 3)]
    assert pl.concat(parts, how="diagonal").select(whole.columns).equals(whole)
