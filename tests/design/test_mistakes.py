"""Data that contradict the spec: each gives its message and its exit status."""

import polars as pl
import pytest
from support import SAMPLED, edited, numbers, screening, spec

from casecohort_cli import fit

ID, CASE, MEMBER = pl.col("id"), pl.col("status") == 1, pl.col("subcohort") == 1
FIRST_CASE = screening().filter(CASE)["id"][0]
WEIGHT = pl.when(CASE).then(1.0).when(pl.col("high_psa") == 1).then(936 / 300).otherwise(4064 / 400)
SIZES = {"0": 400, "1": 300}
PROFILE = {"family_history": 1, "log_psa": 0}


def weighted(weight):
    return screening().with_columns(w=pl.when(CASE).then(1.0).otherwise(weight))


def with_column(**columns):
    return screening().with_columns(**columns)


def term(text, **more):
    return spec(model={"phase_two": text, **more})


def profile(**values):
    return {"profiles": {"one": PROFILE | values}}


W = {"weights": "w"}
ERRORS = {
    "sampled rows only": (
        spec(),
        lambda: screening().filter(SAMPLED),
        3,
        "only the sampled rows",
        "sampling.cohort_size",
    ),
    "no case marked": (
        spec(),
        lambda: edited("subcohort", 0, CASE),
        3,
        "marks 0 of the 457 cases",
        "m would be too small",
    ),
    "every case marked": (spec(), lambda: edited("subcohort", 1, CASE), 3, "m would be too large"),
    "slipped bracket": (
        spec(sampling=W),
        lambda: weighted(WEIGHT * 16),
        3,
        "'w' imply 7",
        "there are 5,000",
    ),
    "probabilities": (
        spec(sampling=W),
        lambda: weighted(1 / WEIGHT),
        3,
        "below 1",
        "probabilities",
    ),
    "unequal weights": (
        spec(sampling=W),
        lambda: weighted(WEIGHT + ID % 2),
        3,
        "differ among",
        "scheme: independent",
    ),
    "weighted case": (
        spec(sampling=W),
        lambda: with_column(w=WEIGHT * 1.1),
        3,
        "of a case is not 1",
        "phase_three",
    ),
    "none drawn": (
        spec(),
        lambda: edited("subcohort", 0, pl.col("high_psa") == 1),
        3,
        "no non-case of the stratum '1'",
    ),
    "none measured": (
        spec(phase_three={"strata": "centre"}),
        lambda: edited("log_psa", None, pl.col("centre") == "east"),
        3,
        "no row of the stratum 'east'",
    ),
    "small subcohort size": (
        spec(sampling={"subcohort_size": SIZES | {"1": 30}}),
        None,
        3,
        "subcohort_size is too small for the stratum '1'",
    ),
    "small cohort size": (
        spec(sampling={"cohort_size": {"0": 4064, "1": 900}}),
        None,
        3,
        "cohort_size is too small",
        "900 against 936",
    ),
    "size lacks a stratum": (
        spec(sampling={"subcohort_size": {"0": 400}}),
        None,
        3,
        "no size for the stratum '1'",
    ),
    **{
        f"blank {column}": (
            spec(),
            lambda column=column: edited(column, None, ID == 7),
            3,
            f"'{column}'",
            "blank on 1 row: id 7 (line 8)",
        )
        for column in ("status", "exit_age", "entry_age", "high_psa", "subcohort")
    },
    "status 1/2": (
        spec(),
        lambda: with_column(status=pl.col("status") + 1),
        3,
        "holds 1, 2",
        "event: [...]",
    ),
    "status 0/1/2": (spec(status="cause"), None, 3, "holds 0, 1, 2", "event: [...]"),
    "exit before entry": (
        spec(),
        lambda: edited("exit_age", 50.0, ID == 7),
        3,
        "before the entry",
        "id 7 (line 8) has 50",
    ),
    "negative time": (
        spec(time="exit_age"),
        lambda: edited("exit_age", -1.0, ID == 7),
        3,
        "negative on 1 row: id 7",
    ),
    "instant case": (
        spec(),
        lambda: edited("exit_age", pl.col("entry_age"), ID == FIRST_CASE),
        3,
        "no time at risk",
        f"id {FIRST_CASE} ",
    ),
    "log of zero": (
        term("log(abs(log_psa))"),
        lambda: edited("log_psa", 0.0, ID == FIRST_CASE),
        3,
        "'log(abs(log_psa))' is infinite",
        f"id {FIRST_CASE} ",
    ),
    "infinite value": (
        spec(),
        lambda: edited("log_psa", float("inf"), ID == FIRST_CASE),
        3,
        "'log_psa' is infinite",
    ),
    "blank predictor": (
        spec(calibration={"predictors": "psa_proxy"}),
        lambda: edited("psa_proxy", None, ID == 7),
        3,
        "'psa_proxy' for the whole cohort",
        "id 7",
    ),
    "blank auxiliary": (
        spec(calibration={"auxiliary": "psa_proxy"}),
        lambda: edited("psa_proxy", None, ID == 7),
        3,
        "(calibration.auxiliary) is blank",
        "id 7",
    ),
    "marker as its own predictor": (
        spec(calibration={"predictors": "log_psa + 1"}),
        None,
        2,
        "is a phase-two term",
    ),
    "predictors of no term": (
        spec(calibration={"predictors": {"log_pas": "psa_proxy"}}),
        None,
        2,
        "Did you mean 'log_psa'?",
    ),
    "calibrating a sample": (
        spec(calibration={}, sampling={"cohort_size": {"0": 4064, "1": 936}}),
        lambda: screening().filter(SAMPLED),
        3,
        "every row of the cohort",
    ),
    "no events": (spec(), lambda: with_column(status=0), 4, "no events"),
    "constant": (spec(), lambda: with_column(log_psa=2), 4, "'log_psa' is constant"),
    "collinear": (
        term(["log_psa", "1 - log_psa"]),
        None,
        4,
        "'1 - log_psa' is collinear with 'log_psa'",
    ),
    "reference level without cases": (
        term("race"),
        lambda: edited("race", "white", CASE & (pl.col("race") == "black")),
        4,
        "'race' has no case at the level 'black', its reference",
    ),
    "separation": (term("status + 0"), None, 4, "'status + 0' runs to infinity"),
    "unreachable totals": (
        spec(calibration={"auxiliary": "rare"}),
        lambda: with_column(rare=(~SAMPLED).cast(pl.Int8)),
        4,
        "cannot reach",
        "Try fewer",
    ),
    "profile lacks a term": (
        spec(risk={"profiles": {"one": {"log_psa": 0}}}),
        None,
        2,
        "risk.profiles.one: 'family_history' is lacking",
    ),
    "unknown level": (
        spec(model={"phase_one": ["race"]}, risk=profile(race="wite")),
        None,
        2,
        "unknown level ('wite')",
        "'white'",
    ),
    "unknown stratum": (
        spec(model={"baseline_strata": "high_psa"}, risk=profile(high_psa=2)),
        None,
        2,
        "no such baseline stratum",
    ),
    "unknown reference": (
        term("race", categorical={"race": "wite"}),
        None,
        2,
        "model.categorical.race",
        "Did you mean 'white'?",
    ),
    "empty interval": (
        spec(risk={"interval": [0, 10]}),
        None,
        3,
        "no event falls in (0, 10]",
        f"Events run from {screening().filter(CASE)['exit_age'].min():g}",
    ),
    "too many levels": (
        term("entry_age", categorical=["entry_age"]),
        None,
        3,
        "over the limit of 200",
    ),
    "too many columns": (
        term("quantiles(log_psa, 40) * quantiles(psa_proxy, 40)"),
        None,
        2,
        "over the limit of 1,000",
    ),
    "tied quantiles": (term("quantiles(high_psa, 4)"), None, 4, "too many equal values"),
    "undecided subgroup": (
        spec(subgroup="psa_proxy > 0"),
        lambda: edited("psa_proxy", None, ID == FIRST_CASE),
        3,
        "cannot be decided",
    ),
    "no terms for a classic estimator": (
        spec(model={"phase_one": [], "phase_two": [], "estimator": "borgan_ii"}),
        None,
        2,
        "list a term",
    ),
    "risk with prentice": (
        spec(model={"estimator": "prentice"}, risk={}),
        None,
        2,
        "Use `estimator: design`",
    ),
    "stratified prentice": (spec(model={"estimator": "prentice"}), None, 2, "borgan_ii"),
    "absolute risk from a sample": (
        spec(
            status={"column": "cause", "event": 1, "competing": 2},
            sampling={"cohort_size": {"0": 4064, "1": 936}},
            risk=profile(),
        ),
        lambda: screening().filter(SAMPLED),
        3,
        "counts every competing event",
    ),
}
WARNINGS = {
    "mild weights": (spec(sampling=W), lambda: weighted(WEIGHT * 1.3), "'w' imply 6,"),
    "one drawn": (
        spec(),
        lambda: edited(
            "subcohort",
            (ID.filter(~CASE & (pl.col("high_psa") == 1)).first() == ID).cast(pl.Int64),
            pl.col("high_psa") == 1,
        ),
        "Only one non-case was drawn from the stratum '1'",
    ),
    "instant non-case": (
        spec(),
        lambda: edited("exit_age", pl.col("entry_age"), ID.filter(~CASE).first() == ID),
        "never at risk",
    ),
    "missing data": (
        spec(),
        lambda: edited("log_psa", None, pl.col("assayed") == 0),
        "missing on 126 sampled rows",
    ),
    "dropped rows": (
        spec(model={"estimator": "borgan_ii"}),
        lambda: edited("log_psa", None, pl.col("assayed") == 0),
        "126 sampled rows, which `estimator: borgan_ii` drops",
    ),
    "uneven subgroup": (
        spec(subgroup="centre == 'east'", phase_three={}),
        lambda: edited("log_psa", None, pl.col("centre") != "east"),
        "measured at different rates",
    ),
    "no proxy": (spec(calibration={"predictors": "family_history"}), None, "A proxy"),
    "value beyond the data": (spec(risk=profile(log_psa=9)), None, "'log_psa' is beyond the data"),
    "interval beyond the data": (
        spec(risk={"interval": [60, 100]}),
        None,
        "reaches beyond the follow-up",
    ),
    "unused profile key": (spec(risk=profile(age=60)), None, "does not use 'age'"),
    "product alone": (term("log_psa * high_psa"), None, "'log_psa' is not in the model"),
    "thin risk sets": (
        spec(model={"baseline_strata": "cut(entry_age, [60, 65])"}, subgroup="centre == 'east'"),
        None,
        "fewer than 10 analysed rows",
    ),
    "far-off zero": (term("log_psa + 2000"), None, "too far from the data"),
}


@pytest.mark.parametrize("name", ERRORS)
def test_an_error(name, cli, study):
    keys, data, status, *phrases = ERRORS[name]
    run = cli("fit", study(keys, data and data()))
    assert (run.status, run.out) == (status, ""), run.err
    for phrase in phrases:
        assert phrase in run.err


@pytest.mark.parametrize("name", WARNINGS)
def test_a_warning(name, cli, study):
    keys, data, phrase = WARNINGS[name]
    run = cli("fit", study(keys, data and data()), "--format", "json")
    assert phrase in run.err
    assert any(phrase in warning for warning in run.json["warnings"])
    assert "(line" not in run.out


def test_a_sound_study_draws_no_warning():
    assert fit(spec(), screening()).warnings == ()


def test_a_blank_subcohort_cell_on_a_case_is_harmless_if_the_size_is_given():
    sized = fit(spec(sampling={"subcohort_size": SIZES}), edited("subcohort", None, CASE))
    assert numbers(sized) == numbers(fit(spec(), screening()))


def test_prentice_needs_no_cohort_size_and_says_that_its_variance_is_robust(cli, study):
    keys = spec(
        model={"estimator": "prentice"}, sampling={"subcohort": "simple_subcohort", "strata": []}
    )
    sampled = screening().filter(CASE | (pl.col("simple_subcohort") == 1))
    whole, part = fit(keys, screening()).estimates[1], fit(keys, sampled).estimates[1]
    assert (part.estimate, part.variance) == pytest.approx((whole.estimate, whole.robust_variance))
    assert "use the robust variance" in cli("fit", study(keys, sampled)).out


def test_faults_outside_the_subgroup_do_no_harm():
    keys = spec(subgroup="id != 7", model={"phase_two": ["log(abs(log_psa) + 1 - (id == 7) * 99)"]})
    broken = edited("exit_age", 1.0, ID == 7).with_columns(subcohort=(MEMBER | (ID == 7)))
    assert numbers(fit(keys, broken)) == numbers(
        fit(keys, broken.with_columns(screening()["exit_age"]))
    )


def test_phase_two_values_outside_phase_two_are_never_used():
    keys = spec(calibration={"predictors": "psa_proxy"})
    assert numbers(fit(keys, edited("log_psa", 999.0, ~SAMPLED))) == numbers(fit(keys, screening()))


def test_check_lists_independent_faults_together(cli, study):
    data = edited("status", None, ID == 3).with_columns(
        edited("exit_age", 1.0, ID == 9)["exit_age"]
    )
    run = cli(
        "check",
        study(spec(model={"phase_one": ["famly_history"], "baseline_strata": "center"}), data),
    )
    assert run.status == 2
    assert len(run.err.splitlines()) == 4
    for phrase in ("id 3 ", "id 9 ", "'family_history'?", "'centre'?"):
        assert phrase in run.err


def test_check_finds_a_collinear_term_and_names_its_variant(cli, study):
    twice = {"model": {"phase_two": ["log_psa", "log_psa + 1"]}}
    run = cli("check", study(spec(variants={"good": {}, "bad": twice})))
    assert run.status == 4
    assert "Error: bad: The term 'log_psa + 1' is collinear" in run.err
    assert "4,064    284          400   10.16" in run.out


ASSAYED = {"measured": "assayed", "weights": "w3"}
COMPETING = {"column": "cause", "event": 1, "competing": 2}


@pytest.mark.parametrize(("weight", "status"), [(1.12, 0), (1.5, 0), (18, 3), (1.12 * WEIGHT, 3)])
def test_phase_three_weights_are_held_to_the_counts(cli, study, weight, status):
    run = cli("fit", study(spec(phase_three=ASSAYED), with_column(w3=weight)))
    assert run.status == status
    assert ("'w3' implies" in run.err) == (str(weight) != "1.12")


def test_a_subgroup_that_hangs_on_the_marker_cannot_lose_competing_events(cli, study):
    keys = spec(subgroup="not missing(log_psa) and log_psa < 9", risk=profile())
    data = edited("log_psa", None, ~SAMPLED)
    assert numbers(fit(keys, data)) == numbers(fit(spec(risk=profile()), data))
    run = cli("fit", study(keys | {"status": COMPETING}, data))
    assert (run.status, "do without the competing event" in run.err) == (3, True)


def test_a_phase_three_stratum_outside_the_subgroup_may_be_unmeasured():
    keys = spec(subgroup="centre == 'east'")
    data = edited("log_psa", None, pl.col("centre") != "east")
    stratified = fit(keys | {"phase_three": {"strata": "centre"}}, data)
    assert numbers(stratified) == pytest.approx(numbers(fit(keys, screening())))


def test_forgotten_sampling_strata_are_noticed():
    keys = spec(model={"phase_one": ["high_psa"]}, sampling={"strata": []})
    assert any(
        "differs from the cohort in 'high_psa'" in w for w in fit(keys, screening()).warnings
    )


@pytest.mark.parametrize(("estimator", "status"), [("design", 0), ("borgan_ii", 3)])
def test_a_mismarked_subcohort_in_a_weighted_sample(cli, study, estimator, status):
    data = weighted(WEIGHT).filter(SAMPLED).with_columns(subcohort=~CASE)
    run = cli("fit", study(spec(sampling=W, model={"estimator": estimator}), data))
    assert (run.status, "marks 0 of the 457 cases" in run.err) == (status, True)


def test_values_that_are_read_as_censored_are_shown(cli, study):
    run = cli("check", study(spec(status={"column": "cause", "event": 1})))
    assert "read as censored: 0, 2." in run.out


def test_a_result_lists_no_ids(cli, study):
    data = with_column(id=pl.format("P{}x", ID))
    keys = spec(derive={"x": "0 if id == 'P1x' else log_psa"}, model={"phase_two": "x"})
    pl.DataFrame({"id": ["P2x", "P2x"]}).write_csv("twice.csv")
    data.head(2).select(id=pl.format("P{}y", pl.int_range(2, 4))).write_csv("strangers.csv")
    variants = {
        "a": {},
        **{name: {"data": {"join": f"{name}.csv"}} for name in ("twice", "strangers")},
    }
    run = cli("compare", study(keys | {"variants": variants}, data), "--format", "json")
    assert run.out.count('"error"') == 2
    assert "P2" in run.err
    assert "P2" not in run.out
