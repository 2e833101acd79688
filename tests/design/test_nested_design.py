"""A nested study as its user meets it: drawn, analysed both ways, and got wrong."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import numbers

from casecohort_cli import DataError, SpecError, compare, fit, plan, sample, simulate

SCENARIO = {
    "size": 1500,
    "entry_age": [50, 60],
    "follow_up": [6, 12],
    "incidence": 0.008,
    "competing_incidence": 0.008,
    "covariates": {
        "sex": {"levels": ["F", "M"], "hazard_ratio": {"M": 3}},
        "x": {"hazard_ratio": 1.5},
    },
}
DRAW = {"controls_per_case": 2, "matching": ["sex"], "calipers": {"entry_age": 3}}
SPEC = {
    "data": "cohort.csv",
    "id": "id",
    "time": {"entry": "entry_age", "exit": "exit_age"},
    "status": "status",
    "model": {"phase_two": ["x"]},
    "sampling": DRAW,
    "inference": "wald",
}
CONDITIONAL = {"phase_two": ["x"], "estimator": "conditional"}


@cache
def drawn():
    """The cohort with its controls marked, and its sets."""
    cohort = simulate(SCENARIO, 1)
    sets = sample(SPEC, cohort, seed=1).frame.with_columns(pl.col("id").cast(int))
    controls = sets.filter(case=0)["id"].implode()
    return cohort.with_columns(control=pl.col("id").is_in(controls).cast(int)), sets


def weighted(cohort=None, spec=None, **sampling):
    section = DRAW | {"controls": "control"} | sampling
    return fit(
        SPEC | {"sampling": section} | (spec or {}), drawn()[0] if cohort is None else cohort
    )


@pytest.fixture
def by_sets(tmp_path):
    def run(sets=None, cohort=None, spec=None, **sampling):
        (drawn()[1] if sets is None else sets).write_csv(tmp_path / "sets.csv")
        section = {"sets": str(tmp_path / "sets.csv")} | sampling
        whole = SPEC | {"model": CONDITIONAL, "sampling": section} | (spec or {})
        return fit(whole, drawn()[0] if cohort is None else cohort)

    return run


def codes(result):
    return [notice.code for notice in result.notices]


def changed(frame, column, value, where):
    return frame.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


def test_the_draw_does_not_depend_on_the_order_of_the_rows():
    cohort = drawn()[0]
    first = sample(SPEC, cohort, seed=1)
    assert_frame_equal(sample(SPEC, cohort.reverse(), seed=1).frame, first.frame)
    assert not first.frame.equals(sample(SPEC, cohort, seed=2).frame)
    assert first.sampling == {"sets": "sets.csv", **DRAW}


def test_a_sound_study_is_quiet_and_its_sets_and_its_flag_agree(by_sets):
    result = weighted()
    assert not result.notices
    assert result.counts.subcohort == drawn()[0]["control"].sum()
    assert numbers(by_sets(spec={"model": SPEC["model"]}, **DRAW)) == numbers(result)


def test_pairs_give_the_closed_form_of_the_conditional_estimator():
    exposed = [(1, 0)] * 6 + [(0, 1)] * 2 + [(1, 1)] * 3
    pairs = pl.DataFrame(
        {"x": np.ravel(exposed), "case": [1, 0] * 11, "pair": np.repeat(np.arange(11), 2)}
    )
    spec = {"data": "-", "status": "case", "model": CONDITIONAL}
    [row] = fit(spec | {"sampling": {"sets": "pair"}}, pairs).estimates
    assert row.hazard_ratio == pytest.approx(6 / 2)
    assert row.variance == pytest.approx(1 / 6 + 1 / 2)
    assert row.robust_variance == pytest.approx(row.variance)


def test_sets_need_no_case_column_and_no_other_rows(by_sets):
    cohort, sets = drawn()
    members = cohort.filter(pl.col("id").is_in(sets["id"].implode()))
    result = by_sets(sets.drop("case").reverse(), members)
    assert numbers(result) == pytest.approx(numbers(by_sets()))
    assert not result.notices


def test_a_set_that_loses_its_case_or_every_control_is_left_out(by_sets):
    cohort, sets = drawn()
    lost = sets.filter((pl.col("set") == 1) & (pl.col("case") == 1) | (pl.col("set") == 2))["id"]
    result = by_sets(cohort=changed(cohort, "x", None, pl.col("id").is_in(lost.implode())))
    kept = sets.filter(pl.col("set") > 2, ~pl.col("id").is_in(lost.implode()))
    kept = kept.filter(pl.col("case").max().over("set") == 1, pl.len().over("set") > 1)
    assert numbers(result) == pytest.approx(numbers(by_sets(kept)))
    assert codes(result) == ["missing_dropped", "sets_left_out"]
    assert result.flow.analysed_cases == kept["set"].n_unique()


def test_sets_drawn_for_any_event_serve_one_kind_of_it(by_sets):
    cohort = drawn()[0]
    either = {"drawn_for": "cause > 0"}
    sets = sample(SPEC | {"sampling": DRAW | either}, cohort, seed=1).frame
    own = cohort.filter(status=1)["id"].cast(str).implode()
    kept = sets.filter(pl.col("id").first().over("set").is_in(own))
    assert numbers(by_sets(sets, **either)) == pytest.approx(numbers(by_sets(kept)))
    with pytest.raises(DataError, match=r"case has no event.*`sampling.drawn_for`"):
        by_sets(sets)


def test_controls_keep_their_weights_on_another_time_scale():
    cohort = drawn()[0].with_columns(years=pl.col("exit_age") - pl.col("entry_age"))
    result = weighted(cohort, {"time": "years"}, drawn_for={"time": SPEC["time"]})
    assert result.method.nested.median_weight == weighted().method.nested.median_weight
    assert numbers(result)[0] != numbers(weighted())[0]


def test_a_column_may_give_each_case_its_own_number_of_controls():
    cohort = drawn()[0].with_columns(wanted=pl.when(status=1).then(2))
    assert numbers(weighted(cohort, controls_per_case="wanted")) == numbers(weighted())
    uneven = cohort.with_columns(wanted=pl.col("id") % 3)
    sets = sample(SPEC | {"sampling": {"controls_per_case": "wanted"}}, uneven, seed=1).frame
    sizes = sets.group_by("set").agg(pl.col("id").first().cast(int), controls=pl.len() - 1)
    assert (sizes["controls"] == sizes["id"] % 3).all()


def test_compare_sets_the_two_estimators_side_by_side(by_sets, tmp_path):
    alone = by_sets()
    sampling = DRAW | {"sets": str(tmp_path / "sets.csv")}
    variants = {"weighted": {}, "sets": {"model": {"estimator": "conditional"}}}
    results = compare(SPEC | {"sampling": sampling, "variants": variants}, data=drawn()[0]).results
    assert numbers(results["sets"]) == numbers(alone)
    assert numbers(results["weighted"]) == numbers(weighted())


def test_a_plan_matches_the_assays_and_its_redraws():
    spec = SPEC | {"plan": {"hazard_ratio": 1.3}, "calibration": {"auxiliary": ["exit_age"]}}
    subcohort, nested = plan(spec, drawn()[0], replicates=20, seed=1, jobs=1).designs
    assert (nested.controls_per_case, nested.same_assays_as) == (2, subcohort.subcohort_size)
    assert nested.assays == pytest.approx(subcohort.assays, abs=0.5)
    assert nested.assays == pytest.approx(weighted().counts.phase_two, rel=0.04)
    assert nested.se == pytest.approx(nested.replicate_se, rel=0.04)
    assert nested.power == pytest.approx(subcohort.power, abs=0.1)


def test_a_control_who_was_never_eligible_is_refused():
    cohort = drawn()[0]
    alone = pl.col("id") == cohort.filter(control=1, status=0)["id"][0]
    with pytest.raises(DataError, match=r"never eligible for any case on 1 row: id \d+"):
        weighted(changed(cohort, "sex", pl.lit("X"), alone))


def test_a_control_in_the_wrong_set_is_refused_or_noticed(by_sets):
    moved = drawn()[1].with_columns(
        pl.col("set") + pl.col("case") * (1 - 2 * (1 - pl.col("set") % 2))
    )
    moved = moved.filter(pl.col("set") <= 40).unique(["set", "id"])
    with pytest.raises(DataError, match="not eligible for its set's case"):
        by_sets(moved, spec={"model": SPEC["model"]}, **DRAW)
    assert codes(by_sets(moved)) == ["control_not_at_risk"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda sets: sets.slice(1), "a set has no case on 2 rows"),
        (lambda sets: pl.concat([sets, sets.slice(1, 1)]), "in one set twice on 2 rows"),
        (lambda sets: changed(sets, "id", 9999, pl.col("set") == 1), "not in the cohort.*id 9999"),
        (lambda sets: sets.rename({"set": "group"}), "has no column 'set'"),
        (lambda sets: changed(sets, "set", None, pl.col("set") == 1), "'set' .* is blank on 3"),
    ],
)
def test_a_faulty_file_of_sets_is_refused(by_sets, edit, message):
    with pytest.raises(DataError, match=message):
        by_sets(edit(drawn()[1]))


def test_a_tie_for_a_set_s_case_asks_for_the_column(by_sets):
    cohort, sets = drawn()
    first = pl.col("id").is_in(sets.filter(set=1)["id"].implode())
    tied = changed(changed(cohort, "exit_age", 65, first), "status", 1, first)
    with pytest.raises(DataError, match=r"tie for its earliest event.*column `case`"):
        by_sets(sets.drop("case"), tied)


@pytest.mark.parametrize("column", ["sex", "size"])
def test_a_blank_in_a_matching_column_is_refused(column):
    cohort = changed(drawn()[0].with_columns(size=1.0), column, None, pl.col("id") == 7)
    with pytest.raises(DataError, match=rf"'{column}' \(sampling\..* is blank on 1 row: id 7"):
        weighted(cohort, calipers={"size": 1})


def test_a_file_of_the_sampled_rows_is_refused():
    with pytest.raises(DataError, match=r"only the sampled rows.*conditional"):
        weighted(drawn()[0].filter(pl.col("control") + pl.col("status") > 0))


def test_another_endpoint_must_say_whether_its_cases_were_measured():
    with pytest.raises(DataError, match=r"`sampling.cases: all`.*`sampling.cases: sampled`"):
        weighted(spec={"status": "cause == 2"}, drawn_for="status")


def test_a_wrong_number_of_controls_is_noticed():
    assert "controls_miscounted" in codes(weighted(controls_per_case=3))


def test_matching_that_the_spec_omits_is_noticed():
    result = weighted(spec={"model": {"phase_one": "sex", "phase_two": "x"}}, matching=None)
    assert "controls_unlike_cohort" in codes(result)


def test_close_matching_is_noticed():
    close = {"per_case": 2, "calipers": {"entry_age": 0.02}}
    cohort = simulate(SCENARIO | {"controls": {"control": close}}, 1)
    assert "matching_too_close" in codes(
        weighted(cohort, matching=None, calipers=close["calipers"])
    )


def test_a_large_matching_stratum_with_one_case_gives_extreme_weights():
    cohort = drawn()[0]
    lone = cohort.filter(pl.col("status") == 1, pl.col("exit_age").is_between(59, 60))["id"][0]
    quiet = (pl.col("id") % 3 == 0) & (pl.col("status") == 0) | (pl.col("id") == lone)
    cohort = cohort.with_columns(quiet=quiet)
    draw = {"controls_per_case": 2, "matching": "quiet", "calipers": None}
    sets = sample(SPEC | {"sampling": draw}, cohort, seed=1).frame.filter(case=0)
    cohort = cohort.with_columns(control=pl.col("id").is_in(sets["id"].cast(int).implode()))
    assert "extreme_weights" in codes(weighted(cohort, **draw))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sampling": DRAW | {"strata": "sex"}}, "is for a subcohort.*Use `matching`"),
        ({"sampling": {"controls": "control"}}, "controls_per_case: the weights need"),
        ({"sampling": {"controls": "control", "controls_per_case": 0}}, "a whole number from 1"),
        ({"sampling": DRAW}, "name the column that marks the controls"),
        ({"sampling": DRAW | {"cases": "sampled"}}, "say which cases got controls"),
        ({"model": CONDITIONAL}, "needs `sampling.sets`"),
        ({"model": CONDITIONAL | {"estimator": "prentice"}}, "needs a subcohort"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(change, message):
    with pytest.raises(SpecError, match=message):
        fit(SPEC | change, drawn()[0])


def test_an_exclusion_after_the_draw_is_refused_and_a_subgroup_keeps_the_weights():
    with pytest.raises(DataError, match=r"`exclude` removes \d+ members.*`subgroup`"):
        weighted(spec={"exclude": {"Women": "sex == 'F'"}})
    men = weighted(drawn()[0].filter(sex="M"))
    within = weighted(spec={"subgroup": "sex == 'M'"})
    assert numbers(within)[0] == pytest.approx(numbers(men)[0])


def test_excluded_members_leave_their_sets(by_sets):
    sets = drawn()[1]
    leaves = pl.col("id") % 10 == 0
    spec = {"exclude": {"Some": "id - 10 * round(id / 10, 0) == 0"}}
    kept = sets.filter(~leaves).filter(pl.col("case").max().over("set") == 1)
    assert numbers(by_sets(spec=spec)) == pytest.approx(numbers(by_sets(kept)))
    whole = sets.filter(~leaves.any().over("set"))
    undecided = by_sets(sets.drop("case"), spec=spec)
    assert numbers(undecided) == pytest.approx(numbers(by_sets(whole)))
    assert "sets_undecided" in codes(undecided)


def test_a_lag_keeps_the_weights_and_parts_early_members_from_their_sets(by_sets):
    cohort, sets = drawn()
    lagged = {"time": SPEC["time"] | {"lag": 2}}
    assert weighted(spec=lagged).method.nested == weighted().method.nested
    members = sets.join(cohort, on="id", maintain_order="left")
    followed = members.filter(pl.col("entry_age") + 2 < pl.col("exit_age").first().over("set"))
    kept = followed.filter(pl.col("case").max().over("set") == 1).select(sets.columns)
    assert numbers(by_sets(spec=lagged)) == pytest.approx(numbers(by_sets(kept)))


def test_a_caliper_on_a_date_is_in_days():
    days = (pl.col("entry_age") * 100).round()
    cohort = drawn()[0].with_columns(days=days, date=days.cast(int).cast(pl.Date))
    by_date = weighted(cohort, calipers={"date": 301})
    assert numbers(by_date) == numbers(weighted(cohort, calipers={"days": 301}))
