"""Table 1 against numbers worked out from the rows."""

import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import choices
from oracle.studies import Study
from support import ROOT, SAMPLED, edited, screening, spec

from casecohort_cli import DataError, SpecError, describe, load_result, simulate
from casecohort_cli.engine.summaries import mean_and_sd, quantiles
from casecohort_cli.render.formats import page_of

CASES = pl.col("status") == 1
PSA = spec(describe=["log_psa"])


def found(result):
    return {(row.kind, row.name, row.group): row.estimate for row in result.estimates}


def table(result):
    (grid,) = page_of(result).sections[0].parts
    return grid, {row[0]: list(row[1:]) for row in grid.rows}


def weighted_sample(frame):
    weight = pl.len().over("high_psa") / pl.col("subcohort").sum().over("high_psa")
    return frame.with_columns(w=pl.when(CASES).then(1.0).otherwise(weight)).filter(SAMPLED)


@choices.seeded(15)
@given(choices.options(terms="all", risk="none"))
def test_a_phase_two_column_has_the_oracles_weights(options):
    study = Study(options)
    weight = choices.expected_or_reject(study).weight * study.inside
    keys = study.spec | {"describe": ["marker", "grade", "proxy"], "inference": "wald"}
    rows = found(describe(keys, study.frame))
    assert rows["mean", "marker", "cohort"] == pytest.approx(
        np.average(study["marker"], weights=weight), rel=1e-6
    )
    assert rows["share", "grade=2", "cohort"] == pytest.approx(
        np.average(study["grade"] == 2, weights=weight), rel=1e-6
    )
    known_for_all = weight if options.sampled_only else study.inside
    assert rows["mean", "proxy", "cohort"] == pytest.approx(
        np.average(study["proxy"], weights=known_for_all), rel=1e-6
    )
    cases = study.case & study.inside
    assert rows["mean", "proxy", "cases"] == pytest.approx(study["proxy"][cases].mean())


@choices.seeded(40)
@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 4)), min_size=2, max_size=8))
def test_a_weight_counts_as_so_many_people(pairs):
    values, weights = np.array(pairs, dtype=float).T
    people = np.repeat(values, weights.astype(int))
    shares = [0.25, 0.5, 0.75]
    expected = np.quantile(people, shares, method="averaged_inverted_cdf")
    assert quantiles(values, weights / 3, shares) == pytest.approx(expected)
    assert mean_and_sd(values, weights) == pytest.approx((people.mean(), people.std(ddof=1)))


def test_values_outside_phase_two_are_not_used():
    keys = spec(derive={"high": "log_psa > 1"}, describe=["log_psa", "high"])
    assert found(describe(keys, edited("log_psa", 0.0, ~SAMPLED))) == found(
        describe(keys, screening())
    )


def test_an_assay_outside_the_model_is_weighted_for_its_own_blanks():
    lost = ~SAMPLED | (CASES & (pl.col("id") % 2 == 0))
    frame = edited("protein_2", None, lost)
    rows = found(describe(spec(describe="protein_2"), frame))
    sample = weighted_sample(frame)
    measured = pl.col("protein_2").is_not_null()
    cell = ["status", "high_psa"]
    kept = sample.with_columns(pl.col("w") / measured.mean().over(cell)).filter(measured)
    assert rows["mean", "protein_2", "cohort"] == pytest.approx(
        np.average(kept["protein_2"], weights=kept["w"])
    )
    assert rows["missing", "protein_2", "cases"] == sample["protein_2"].null_count()
    assert rows["missing", "protein_2", "cohort"] == sample["protein_2"].null_count()


def test_a_column_known_for_everyone_stands_as_it_is_with_its_blanks():
    frame = edited("smoking", None, pl.col("id") % 10 == 0)
    result = describe(spec(describe="smoking"), frame)
    never = (frame["smoking"] == "never").sum()
    grid, rows = table(result)
    assert rows["never"][0] == f"{never:,} ({never / 4500:.1%})"
    assert rows["Missing"][0] == "500 (10.0%)"
    assert not [note for note in grid.notes if note.startswith("*")]


def test_a_column_that_only_cases_have_says_nothing_of_the_cohort():
    frame = screening().with_columns(grade=pl.when(CASES).then("protein_1"))
    rows = found(describe(spec(describe="grade"), frame))
    assert rows["mean", "grade", "cohort"] is None
    assert rows["mean", "grade", "cases"] == pytest.approx(frame["grade"].mean())


def test_the_table_marks_what_is_weighted_and_chooses_the_summary():
    listed = ["entry_age", "exp(log_psa)", "median(exit_age)", "family_history", "cut(id, [10])"]
    keys = spec(describe=listed, columns={"entry_age": {"label": "age"}})
    grid, rows = table(describe(keys, screening()))
    assert list(rows) == [
        *("Age, mean (SD)", "exp(log_psa), median (IQR)*", "exit_age, median (IQR)"),
        *("family_history, n (%)", "id, n (%)", "≤10", ">10"),
    ]
    assert grid.header[1:] == ["Cohort (n = 5,000)", "Subcohort (n = 700)", "Cases (n = 457)"]
    assert "weighted by the inverse probability of being sampled." in grid.notes[-1]


def test_by_default_one_table_serves_every_variant():
    variants = {"a": {}, "b": {"model": {"phase_one+": ["race", "log(entry_age)"]}}}
    keys = spec(variants=variants)
    result = describe(keys, screening())
    assert [one.name for one in result.columns] == [
        "family_history",
        "log_psa",
        "race",
        "entry_age",
    ]
    assert not result.notices
    assert len(describe(keys, screening(), variant="a").columns) == 2
    (notice,) = describe(ROOT / "specs/table5.yaml").notices
    assert "`--variant NAME` describes those" in notice.text


def test_imputations_are_averaged_even_if_only_one_has_a_level():
    first = screening()
    second = edited("smoking", "pipe", pl.col("id") <= 50).with_columns(pl.col("log_psa") + 1)
    original = edited("log_psa", None, pl.col("id") <= 500)
    parts = (original, first, second)
    stack = pl.concat(part.with_columns(copy=number) for number, part in enumerate(parts))
    result = describe(spec(describe=["log_psa", "smoking"], imputation="copy"), stack)
    alone = found(describe(PSA, first))["mean", "log_psa", "cohort"]
    assert found(result)["mean", "log_psa", "cohort"] == pytest.approx(alone + 0.5)
    grid, rows = table(result)
    assert rows["pipe"][0] == "25 (0.5%)"
    assert "Values are means over 2 imputations." in grid.notes


def test_the_groups_of_other_designs():
    everyone = {key: value for key, value in PSA.items() if key != "sampling"}
    assert describe(everyone, screening()).groups == {"cohort": 5000, "cases": 457}
    prentice = spec(sampling={"strata": []}, model={"estimator": "prentice"})
    assert list(describe(prentice, screening().filter(SAMPLED)).groups) == ["subcohort", "cases"]

    scenario = {"size": 3000, "follow_up": [8, 12], "incidence": 0.01, "controls": {"control": 2}}
    cohort = simulate(scenario | {"covariates": {"x": {"hazard_ratio": 3}}}, 1)
    nested = {
        "time": "years",
        "status": "status",
        "model": {"phase_two": "x"},
        "sampling": {"controls": "control", "controls_per_case": 2},
    }
    rows = found(describe(nested, cohort))
    assert rows["mean", "x", "controls"] == pytest.approx(cohort.filter(control=1)["x"].mean())
    # Four standard errors, of about 500 controls. Unweighted, the sample's mean is 0.3 too high.
    assert rows["mean", "x", "cohort"] == pytest.approx(cohort["x"].mean(), abs=0.17)


@pytest.mark.parametrize(
    ("entry", "error", "phrase"),
    [
        ("id", SpecError, "describe: 'id' is the id"),
        ("smokng", SpecError, "Did you mean 'smoking'"),
        ("mean(race)", SpecError, "holds text, which has no mean"),
        ("log(family_history)", DataError, "is infinite or undefined"),
    ],
)
def test_what_cannot_be_described(entry, error, phrase):
    with pytest.raises(error, match=phrase):
        describe(spec(describe=[entry]), screening())


def test_every_format_and_the_way_back(cli, study):
    path = study(PSA)
    for format in ("txt", "csv", "json", "html", "docx", "xlsx"):
        assert cli("describe", path, "-o", f"table.{format}").status == 0
    result = describe(path)
    assert load_result("table.json") == result
    assert pl.read_csv("table.csv").equals(result.to_frame())
    with open("table.json") as file:
        assert json.load(file)["estimates"][0].keys() >= {"kind", "name", "group", "estimate"}
    with open("table.html") as file:
        assert "weighting the sample by the inverse probability" in file.read()
