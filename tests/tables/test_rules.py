"""A spec's `columns`, and codes that it should have listed."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import ColumnRule, Source, open_table

DATA = Path(__file__).parent / "data"


@pytest.fixture
def read(write):
    """Column `x` of a file with these cells, under one rule."""

    def read(cells, separator=",", as_dates=False, **rule):
        lines = [f"{row}{separator}{cell}\n" for row, cell in enumerate(cells, 1)]
        source = write(f"id{separator}x\n" + "".join(lines))
        table = open_table(source, id="id", rules=[ColumnRule("x", **rule)])
        return table.dates("x") if as_dates else table.column("x")

    return read


def framed(values, *rules, **columns):
    return open_table(Source("-"), frame=pl.DataFrame({"x": values, **columns}), rules=rules)


def uses(column):
    return [(each.key, each.found, each.becomes, each.count) for each in column.recodings]


def test_missing_codes_belong_to_their_column():
    table = framed([-1, 2, -1], ColumnRule("X", missing=("-1", "-3")), y=[-1, 0, 1])
    assert table.column("x").values.to_list() == [None, 2, None]
    assert uses(table.column("x")) == [("missing", "-1", None, 2)]
    assert table.column("y").values.to_list() == [-1, 0, 1]


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1.5", "<LOD", " <LOD", "<0.4", "≤ 2", "-9.0"], ","),
        (["1,5", "<LOD", "<LOD", "<0,4", "<=2", "-9,0"], ";"),
    ],
)
def test_replace_and_below_limit(read, cells, separator):
    column = read(cells, separator, replace=(("<LOD", "0.125"),), below_limit=0.5, missing=("-9",))
    assert column.values.to_list() == [1.5, 0.125, 0.125, 0.2, 1, None]
    assert uses(column) == [
        ("replace", "<LOD", "0.125", 2),
        ("missing", "-9", None, 1),
        ("below_limit", "<", "0.5", 2),
    ]


@pytest.mark.parametrize(
    ("cells", "replace", "expected"),
    [
        ([1, 2, 1], {"1": "2", "2": "1"}, [2, 1, 2]),
        ([1, 2, ""], {"1": "male", "2": "female"}, ["male", "female", None]),
        (["m", "M.", "f"], {"M.": "m"}, ["m", "m", "f"]),
        (["low", "none", "high"], {"none": "0"}, ["low", "0", "high"]),
        (["low", "high"], {"low": "1", "high": "2"}, [1, 2]),
        (
            ["2001-01-31", "ongoing"],
            {"ongoing": "2020-12-31"},
            [datetime(2001, 1, 31), datetime(2020, 12, 31)],
        ),
    ],
)
def test_what_replace_can_change(read, cells, replace, expected):
    assert read(cells, replace=tuple(replace.items())).values.to_list() == expected


def test_rules_that_cannot_be_followed(read):
    with pytest.raises(DataError, match=r"not above zero on 1 row: id 2 \(line 3\)"):
        read([1, "<-2"], below_limit=0.5)
    with pytest.raises(DataError, match=r"'<LOD'.*replace"):
        read([1, 2, "<LOD"], below_limit=0.5)
    with pytest.raises(SpecError, match="'NA' always means missing"):
        read([1, "NA"], replace=(("NA", "0"),))
    assert read([1, 2], replace=(("<lod", "0"),)).notices[0].code == "nothing_to_replace"


def test_a_date_that_means_missing(read):
    rule = {"missing": ("1900-01-01",)}
    expected = [datetime(2001, 1, 31), None]
    assert read(["31/01/2001", "01/01/1900"], **rule).values.to_list() == expected
    assert (
        read([20010131, 99999999], as_dates=True, missing=("99999999",)).values.to_list()
        == expected
    )
    typed = framed([date(2001, 1, 31), date(1900, 1, 1)], ColumnRule("x", **rule))
    assert typed.column("x").values.to_list() == expected


def test_levels_in_order(read):
    column = read(["former", "Never", "current"], levels=("never", "absent", "former", "current"))
    assert column.values.dtype == pl.Enum(["Never", "former", "current"])
    assert read([1, 2, 3], levels=("3", "1", "2")).order == (3, 1, 2)
    assert read([1, "3a"], levels=("3a", "1")).values.dtype == pl.Enum(["3a", "1"])
    with pytest.raises(DataError, match=r"does not list on 1 row: id 2 \(line 3\) has 'b'"):
        read(["a", "b"], levels=("a",))


def test_labelled_numbers_go_by_code_or_label():
    def smoking(**rule):
        source = Source(str(DATA / "people.dta"))
        return open_table(source, rules=[ColumnRule("smoking", **rule)]).column("smoking")

    assert smoking(levels=("former", "3", "never")).order == (2, 3, 1)
    assert smoking(missing=("former",)).values.to_list() == [3, 1, None, None]
    merged = smoking(replace=(("former", "ever"), ("3", "ever")))
    assert merged.values.to_list() == ["ever", "never", None, "ever"]


def test_a_column_s_own_entry_wins_over_a_wildcard():
    own = ColumnRule("x", replace=(("7", "1"),), label="Own")
    every = ColumnRule("*", missing=("9",), replace=(("7", "0"),), label="Any")
    table = framed([7, 9], own, every, ColumnRule("z*"), ColumnRule("bmi"), y=[7, 9])
    assert [table.column(name).values.to_list() for name in "xy"] == [[1, None], [0, None]]
    assert [table.label(name) for name in "xy"] == ["Own", "Any"]
    assert (table.unmatched_rules(), table.unmatched_rules(["bmi", "z1"])) == (["bmi", "z*"], [])


def test_a_derived_column():
    table = framed([1, 2], ColumnRule("band", missing=("b",), levels=("c", "a")))
    assert (table.has_rules("band"), table.has_rules("x")) == (True, False)
    column = table.with_rules("band", pl.Series(["a", "b"]))
    assert column.values.to_list() == ["a", None]


RNG = np.random.default_rng(1)
BMI = RNG.normal(26, 4, 500).round(1)
CRP = RNG.lognormal(0, 1.2, 500).round(2)


@pytest.mark.parametrize(
    ("rest", "codes"),
    [
        (BMI, [999]),
        (BMI, [99.9]),
        (np.tile(BMI, 100), [999]),
        (BMI, [-99, 997, 999]),
        (BMI, [-2147483648]),
        (BMI, [5000]),
        (BMI, [1e30]),
        (CRP, [-1]),
        (CRP, [8888]),
        (range(20), [-3, -1]),
        ([0, 1, 2], [9]),
        (BMI - 26, [-999]),
    ],
)
def test_an_undeclared_code_is_suspected(rest, codes):
    (notice,) = framed(np.array([*rest, *codes, *codes], float)).column("x").notices
    assert f"`columns: {{x: {{missing: {codes}}}}}`" in notice.text


@pytest.mark.parametrize(
    "values",
    [
        [*BMI, 999],
        CRP,
        range(40, 100),
        range(10),
        range(-2, 3),
        range(-3, 21),
        [-1, 1],
        [-2, -1, 1, 2],
        [0, 99],
        [1, *(20 + BMI / 100)],
        np.minimum(CRP * 3, 9),
        RNG.poisson(3, 500),
        RNG.normal(0, 3, 500).round(),
    ],
)
def test_ordinary_values_are_not(values):
    values = np.array(values, float)
    repeated = values if values[-1] == 999 else np.tile(values, 2)
    assert framed(repeated).column("x").notices == ()
