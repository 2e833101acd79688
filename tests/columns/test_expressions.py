import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import numbers, screening, spec

from casecohort_cli import SpecError, fit, risk
from casecohort_cli.columns.evaluate import evaluate
from casecohort_cli.columns.variables import Variable, text_variable
from casecohort_cli.spec.expressions import parse_expression

NAN, INF = math.nan, math.inf
COLUMNS = {
    "x": Variable(np.array([0.0, 2.0, NAN])),
    "odd name": Variable(np.array([1.0, 2.0, 3.0])),
    "smoking": text_variable(np.array([0.0, 1.0, NAN]), ["former", "never"]),
}


def value_of(text):
    return evaluate(parse_expression(text), COLUMNS.__getitem__, 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x / 4 + `odd name`", [1, 2.5, NAN]),
        ("-x ** 2", [0, -4, NAN]),
        ("log2(x)", [INF, 1, NAN]),
        ("log2(x) if x > 0 else -1", [-1, 1, NAN]),
        ("exp(log(x))", [INF, 2, NAN]),
        ("0 < x <= 2", [0, 1, NAN]),
        ("max(x, 1, 1.5)", [1.5, 2, NAN]),
        ("missing(x)", [0, 0, 1]),
        ("not missing(x) and x > 1", [0, 1, 0]),
        ("x > 1 or `odd name` == 1", [1, 1, NAN]),
        ("smoking != 'never'", [1, 0, NAN]),
        ("smoking not in ['Never']", [1, 0, NAN]),
        ("cut(x, [0, 1])", [0, 2, NAN]),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(value_of(text).values, expected)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("__import__('os')", "not allowed"),
        ("x.real", "backticks"),
        ("[y for y in x]", "not allowed"),
        ("x[0]", "not allowed"),
        ("x ^ 2", r"Write `\*\*`"),
        ("ln(x)", "not allowed"),
        ("x = 1", "`==` compares"),
        ("1 + per_sd(x)", "whole model term"),
        ("x + " * 600 + "x", "limit of 2,000 characters"),
        ("smoking == 'nevr'", "Did you mean 'never'"),
        ("smoking + 1", "is no number"),
        ("x and x", "need a comparison"),
        ("cut(x, [2, 1])", "rising"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, phrase):
    with pytest.raises(SpecError, match=phrase):
        value_of(text)


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "2", "0.5", "3"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/%<", "//", "=="]), inner)
        | st.builds("abs({})".format, inner)
        | st.builds("({} if {} > 1 else {})".format, inner, inner, inner)
    ),
    max_leaves=8,
)


@settings(derandomize=True, database=None, deadline=None)
@given(ARITHMETIC)
def test_arithmetic_means_what_it_does_in_python(text):
    try:
        expected = float(eval(text, {"x": 2.0}))
    except ZeroDivisionError:
        expected = INF
    assert value_of(text).values[1] == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("months", 365.25 / 12), (None, 365.25)])
@pytest.mark.parametrize("origin", ["born", None])
def test_dates_give_age_or_time_on_study(unit, days, origin):
    born = pl.lit(date(1940, 1, 1)) + pl.col("id") * timedelta(days=1)
    ages = {
        name: (pl.col(f"{name}_age") * 365.25).ceil() + (name == "exit")
        for name in ("entry", "exit")
    }
    data = screening().with_columns(
        born=born,
        **{name: born + pl.duration(days=age.cast(pl.Int64)) for name, age in ages.items()},
    )
    dated = fit(spec(time={"entry": "entry", "exit": "exit", "origin": origin, "unit": unit}), data)
    zero = 0 if origin else ages["entry"]
    plain = fit(
        spec(), data.with_columns(**{f"{n}_age": (age - zero) / days for n, age in ages.items()})
    )
    assert numbers(dated) == pytest.approx(numbers(plain), rel=1e-9)
    assert dated.estimates[-1].to == pytest.approx(plain.estimates[-1].to)


def test_status_and_subcohort_by_listed_values_of_one_column():
    group = (
        pl.when(pl.col("status") == 1)
        .then(2 - pl.col("subcohort"))
        .otherwise(3 - 3 * pl.col("subcohort"))
    )
    keys = spec(
        status={"column": "group", "event": [1, 2]},
        sampling={"subcohort": {"column": "group", "member": [0, 1]}},
    )
    assert numbers(fit(keys, screening().with_columns(group=group))) == numbers(
        fit(spec(), screening())
    )


def test_an_exit_date_and_an_origin_need_no_entry():
    start, days = pl.lit(date(2000, 1, 1)), (pl.col("exit_age") * 10).cast(pl.Int64)
    data = screening().with_columns(start=start, end=start + pl.duration(days=days), days=days)
    capped = {"last": "end if end < '2002-01-01' else '2002-01-01'", "cap": "min(days, 731)"}
    dated, plain = (
        fit(spec(derive=capped) | {"time": time}, data)
        for time in ({"exit": "last", "origin": "start"}, "cap")
    )
    assert numbers(dated) == pytest.approx(numbers(plain))


def test_arithmetic_that_may_be_a_formula_is_not_silent():
    summed = fit(spec(model={"phase_two": "log_psa + psa_proxy"}), screening())
    assert "is one number, the sum" in summed.warnings[0]
    with pytest.raises(SpecError, match="'high_psa' is categorical"):
        fit(
            spec(model={"phase_two": "high_psa * log_psa / 10", "categorical": "high_psa"}),
            screening(),
        )


def test_a_quantile_group_may_be_the_reference():
    model = {"phase_two": "quantiles(log_psa, 3)", "categorical": {"quantiles(log_psa,3)": "Q2"}}
    assert [name[-2:] for name in fit(spec(model=model), screening()).covariance.names[1:]] == [
        "Q1",
        "Q3",
    ]


@pytest.mark.parametrize("labels", [{1: "0", 2: "1"}, {1: "10", 2: "20"}])
def test_a_label_that_is_a_number_means_one_level_everywhere(tmp_path, labels):
    path, wanted = tmp_path / "cohort.dta", int(labels[2])
    coded = screening().with_columns(pl.col("status", "family_history") + 1)
    pyreadstat.write_dta(
        coded, path, variable_value_labels={"status": labels, "family_history": labels}
    )
    expected = fit(spec(risk={"profiles": {"a": {"family_history": 1, "log_psa": 0}}}), screening())
    profile = {"family_history": wanted, "log_psa": 0}
    for status in (
        f"status == {wanted}",
        f"status == '{wanted}'",
        {"column": "status", "event": wanted},
    ):
        result = fit(spec(status=status, risk={"profiles": {"a": profile}}), path)
        assert numbers(result) == pytest.approx(numbers(expected))
    assert (
        risk(result, pl.DataFrame([profile])).to_frame()["estimate"][0]
        == result.estimates[-1].estimate
    )


def test_a_profiles_column_is_not_taken_for_one_in_another_case():
    keys = spec(derive={"LOG_PSA": "log_psa / 10"}, model={"phase_two": "LOG_PSA"})
    section = {"risk": {"profiles": {"a": {"family_history": 1, "log_psa": 1}}}}
    result, plain = fit(keys | section, screening()), fit(spec() | section, screening())
    assert numbers(result, "pure_risk") == pytest.approx(numbers(plain, "pure_risk"))
