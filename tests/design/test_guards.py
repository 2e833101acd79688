"""Designs that gave a wrong number in silence. Each now gives the right one, or says why not."""

import json
import re

import numpy as np
import polars as pl
import pytest
from support import numbers

from casecohort_cli import DataError, fit

SPEC = {
    "time": "time",
    "status": "case",
    "model": {"phase_one": ["sex", "age"], "phase_two": ["x"]},
    "sampling": {"subcohort": "member", "strata": ["high"]},
}


def cohort(seed=0, size=20_000, fractions=(0.02, 0.6), rate=0.008):
    """A stratified draw. `high` is a proxy of x, and those with it are drawn far more often."""
    random = np.random.default_rng(seed)
    x = random.normal(size=size)
    high = x + 0.5 * random.normal(size=size) > 1.3
    onset = random.exponential(np.exp(-0.2 * x) / rate)
    member = np.zeros(size, dtype=bool)
    for level, fraction in enumerate(fractions):
        rows = np.flatnonzero(high == level)
        member[random.choice(rows, round(fraction * len(rows)), replace=False)] = True
    columns = {
        "time": np.minimum(onset, 10),
        "case": onset < 10,
        "x": x,
        "high": high,
        "member": member,
        "sex": random.random(size) < 0.5,
        "age": random.uniform(40, 70, size),
        "luck": random.random(size),
    }
    return pl.DataFrame(columns).cast({pl.Boolean: pl.Int8})


def measured_if(frame, condition):
    return frame.with_columns(x=pl.when(condition).then("x"))


def codes(result):
    return {notice.code for notice in result.notices}


def slope(result):
    return next(row for row in result.estimates if row.name == "x")


MEMBERS_AND_SOME_CASES = (pl.col("member") == 1) | (pl.col("luck") < 0.1)


@pytest.mark.parametrize("section", [None, {}])
def test_the_default_phase_three_strata_take_in_the_sampling_strata(section):
    data = measured_if(cohort(), MEMBERS_AND_SOME_CASES)
    default = fit(SPEC | {"phase_three": section}, data)
    crossed = fit(SPEC | {"phase_three": {"strata": ["case", "high"]}}, data)
    by_status = fit(SPEC | {"phase_three": {"strata": ["case"]}}, data)
    assert numbers(default) == pytest.approx(numbers(crossed))
    assert abs(slope(default).estimate - 0.2) < 2 * slope(default).se
    assert slope(by_status).estimate - 0.2 > 4 * slope(by_status).se
    assert default.method.phase_three.columns == ("case status", "high")
    assert any("sampling strata (high)" in warning for warning in default.warnings)
    assert "measured_not_at_random" in codes(by_status) - codes(default)


def test_a_cell_with_nobody_measured_joins_its_nearest_and_leaves_the_others_alone():
    data = cohort().with_columns(site=pl.when(pl.col("age") > 69).then(2).otherwise("high"))
    data = data.with_columns(
        member=pl.when(site=2).then(pl.col("luck") < 0.5).otherwise("member").cast(pl.Int8)
    )
    data = measured_if(
        data, MEMBERS_AND_SOME_CASES & ~((pl.col("site") == 2) & (pl.col("case") == 1))
    )
    spec = SPEC | {"sampling": {"subcohort": "member", "strata": ["site"]}}
    result = fit(spec, data)
    cells = {"strata": ["case", "1 if case == 1 and site == 2 else site"]}
    assert numbers(result) == pytest.approx(numbers(fit(spec | {"phase_three": cells}, data)))
    assert "phase_three_strata_merged" in codes(result)
    assert "cases/1 + cases/2" in [one.name for one in result.method.phase_three.strata]


def test_no_measured_case_is_still_an_error():
    with pytest.raises(DataError, match="no row of the strata 'cases/0', 'cases/1'"):
        fit(SPEC, measured_if(cohort(), pl.col("case") == 0))


@pytest.mark.parametrize(
    ("column", "chance", "remedy"),
    [
        ("sex", 0.7 + 0.2 * pl.col("sex"), "sex"),
        ("age", 1.5 - pl.col("age") / 75, "cut(age, [45, 50, 55, 60, 65])"),
        ("case status", 0.9 - 0.2 * pl.col("case"), "case"),
    ],
)
def test_being_measured_may_not_depend_on_what_the_strata_lack(column, chance, remedy):
    data = measured_if(cohort(size=8000), pl.col("luck") < chance)
    before = fit(SPEC | {"phase_three": {"strata": []}}, data)
    assert any(f"depends on {column!r}" in warning for warning in before.warnings)
    after = fit(SPEC | {"phase_three": {"strata": [remedy]}}, data)
    assert "measured_not_at_random" not in codes(after)


@pytest.mark.parametrize("lost", [0.003, 0.3])
def test_blanks_that_fall_at_random_draw_no_such_warning(lost):
    base = cohort(size=3000, fractions=(0.1, 0.5)).with_columns(rare=pl.col("age") > 69.3)
    spec = SPEC | {"model": {"phase_one": ["sex", "age", "rare"], "phase_two": ["x"]}}
    for seed in range(25):
        data = measured_if(base, pl.col("luck").shuffle(seed) > lost)
        assert "measured_not_at_random" not in codes(fit(spec, data))


@pytest.mark.parametrize("status", ["case", {"column": "cause of exit", "event": ["stroke"]}])
def test_following_the_advice_on_controls_from_the_non_cases_gives_their_weight(status):
    data = cohort(size=4000, fractions=(0.1, 0.4)).with_columns(
        pl.when(case=1).then(pl.lit("stroke")).otherwise(pl.lit("end")).alias("cause of exit"),
        member=pl.col("member") * (1 - pl.col("case")),
    )
    with pytest.raises(DataError) as refusal:
        fit(SPEC | {"status": status}, data)
    advised = json.loads(re.search(r"`sampling.strata` to (\[.*\])", str(refusal.value))[1])
    result = fit(
        SPEC | {"status": status, "sampling": {"subcohort": "member", "strata": advised}}, data
    )
    non_cases = (1 - pl.col("case")).sum().over("high")
    weight = pl.when(case=1).then(1).otherwise(non_cases / pl.sum("member").over("high"))
    by_hand = {"subcohort": "member", "weights": "w", "scheme": "independent"}
    expected = fit(SPEC | {"sampling": by_hand}, data.with_columns(w=weight))
    assert slope(result).estimate == pytest.approx(slope(expected).estimate, rel=1e-8)
    assert slope(result).robust_variance == pytest.approx(slope(expected).robust_variance, rel=1e-8)
