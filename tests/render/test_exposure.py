"""Table 2, and labels in tables and plots."""

import polars as pl
import pyreadstat
import pytest
from render.report.samples import figures, labels
from support import ROOT, edited, screening, spec

from casecohort_cli import compare, fit, load_result
from casecohort_cli.render import numbers
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.labels import Labels
from casecohort_cli.render.report import report
from casecohort_cli.render.terminal import page_text

NESTED = {"Model 1": {}, "Model 2": {"model": {"phase_one+": "smoking"}}}
QUARTILES = {"phase_two": ["quantiles(log_psa, 4)"]}


def table_2(result):
    section = page_of(result).sections[0]
    assert section.key == "exposure"
    (grid,) = section.parts
    return grid, {row[0]: list(row[1:]) for row in grid.rows}


def ratio(result, name):
    row = next(row for row in result.estimates if row.name == name)
    ends = row.hazard_ratio_lower, row.hazard_ratio_upper
    return "{} ({})".format(*numbers.with_interval(row.hazard_ratio, *ends))


def test_table_2_comes_first_and_table_5_stays():
    comparison = compare(ROOT / "specs/paper.yaml")
    grid, rows = table_2(comparison)
    assert grid.header == ["Exposure", "Range", "Cases", "Person-years*", *["HR (95% CI)"] * 3]
    results = list(comparison.results.values())
    top = next(one for one in results[0].levels if one.level == "Q4")
    assert rows["Q4"][:3] == [f">{top.lower_cut:.2f}", str(top.cases), f"{top.person_time:,.0f}"]
    assert rows["Q4"][3:] == [ratio(one, "quantiles(psa, 4)=Q4") for one in results]
    assert rows["Q1"][3:] == ["1 (reference)"] * 3
    assert [cell.value for cell in rows["p for trend"][3:]] == [r.tests[0].p_value for r in results]
    assert (
        "Model 3: adjusted as Model 2, and for insulin-like growth factor I (ng/mL)." in grid.notes
    )
    assert "variances" in [section.key for section in page_of(comparison).sections]
    assert table_2(load_result(comparison.to_dict()))[1] == rows


def test_each_model_has_its_own_counts_when_their_rows_differ():
    keys = spec(model=QUARTILES, exposure="log_psa", variants=NESTED)
    comparison = compare(keys, edited("smoking", None, pl.col("id") % 7 == 0))
    grid, rows = table_2(comparison)
    assert list(grid.groups) == [("Model 1", 4), ("Model 2", 4)]
    assert rows["Q4"][1::4] == [str(one.levels[-1].cases) for one in comparison.results.values()]
    assert rows["Q4"][1] != rows["Q4"][5]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (["log_psa"], ["log_psa, per unit"]),
        (["per_sd(log_psa)"], ["log_psa, per SD"]),
        (["spline(log_psa, 3)"], ["log_psa, spline", "p overall", "p for non-linearity"]),
        (["cut(log_psa, [0, 1])"], ["log_psa", "≤0", ">0 to 1", ">1", "p for trend"]),
        (["log_psa > 1"], ["log_psa > 1", "0", "1"]),
        (
            ["log_psa", "log_psa * family_history"],
            ["log_psa, per unit", *["log_psa × family_history"] * 2, "p for interaction"],
        ),
    ],
)
def test_the_rows_of_each_kind_of_exposure(terms, expected):
    result = fit(spec(model={"phase_two": terms}, exposure="log_psa"), screening())
    grid, _ = table_2(result)
    assert [row[0] for row in grid.rows] == expected
    assert "Adjusted for family_history." in grid.notes


def test_person_time_stands_once_only_if_calibration_alone_moves_it():
    variants = {"plain": {}, "other": {"calibration": {"predictors": "psa_proxy"}}}
    keys = spec(exposure="log_psa", variants=variants)
    grid, _ = table_2(compare(keys, screening()))
    assert grid.header.count("Person-time*") == 1
    assert "under the weights of plain" in grid.notes[-2]
    variants["other"] = {"time": "exit_age"}
    assert table_2(compare(keys, screening()))[0].header.count("Person-time*") == 2


def test_identical_imputations_give_the_table_of_one():
    keys = spec(model=QUARTILES, exposure="log_psa", variants=NESTED, same_rows=True)
    frame = edited("smoking", None, pl.col("id") % 7 == 0)
    stack = pl.concat(frame.with_columns(copy=number) for number in (1, 2))
    grid, rows = table_2(compare(keys | {"imputation": "copy"}, stack))
    assert rows == table_2(compare(keys, frame))[1]
    assert "Pooled over 2 imputations" in grid.notes[0]


def test_the_reference_row_is_the_chosen_one():
    model = {"phase_one": ["race"], "categorical": {"race": "white"}}
    result = fit(spec(model=model, exposure="race"), screening())
    _, rows = table_2(result)
    assert list(rows) == ["race", "black", "other", "white", "p overall"]
    assert [rows[level][-1] for level in ("black", "white")] == [
        ratio(result, "race=black"),
        "1 (reference)",
    ]


def test_a_files_labels_reach_tables_and_plots_but_no_name(tmp_path):
    path = tmp_path / "cohort.dta"
    named = {"smoking": "Smoking habit", "log_psa": "log PSA"}
    pyreadstat.write_dta(screening(), str(path), column_labels=named)
    keys = spec(
        model={"phase_one": ["smoking"]}, exposure="log_psa", columns={"log_psa": {"label": "PSA"}}
    )
    result = fit(keys, path)
    text = page_text(page_of(result), 200)
    assert "Adjusted for Smoking habit." in text
    assert "Smoking habit: never" in text
    assert "Against Smoking habit: current." in text
    markup = report(result)
    assert "and PSA (per unit)" in markup
    (forest,) = figures(markup, "forest")
    assert {"Smoking habit", "PSA"} <= set(labels(forest))
    assert result.to_frame()["name"][:3].to_list() == ["smoking=former", "smoking=never", "log_psa"]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("bmi", "Body mass"),
        ("log(bmi / `a b`)", "log(body mass / eGFR)"),
        ("`a b`", "eGFR"),
        ("cut(bmi, [25, 30])", "Body mass"),
        ("sex == 'bmi'", "sex == 'bmi'"),
    ],
)
def test_a_label_stands_for_its_column_inside_an_expression(text, shown):
    assert Labels({"bmi": "body mass", "a b": "eGFR", "log": "no"}).heading(text) == shown
