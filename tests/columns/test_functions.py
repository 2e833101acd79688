"""The functions that skip blanks or match codes, and names that read as something else."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from casecohort_cli import SpecError
from casecohort_cli.columns.data import StudyData
from casecohort_cli.tables import Source, open_table

NAN = float("nan")
COLUMNS = {
    "icd": ["I21.9", "i219", "C50", None],
    "icd9": [410.1, 4100, 250, None],
    "smokes": ["yes", None, "no", None],
    "x": [1.26, 0, None, -2.5],
    "born": [date(2000, 1, 1)] * 4,
    "seen": [date(2004, 1, 1), None, date(2008, 1, 1), None],
    "21022-0.0": [50, 60, 70, 80],
    "in.subcohort": [1, 0, 1, 0],
    "2019": [1, 2, 3, 4],
    "x/icd9": [1, 1, 1, 1],
    "2": [0, 0, 0, 0],
    "or": [0, 0, 0, 0],
}


def data_of(columns):
    return StudyData(open_table(Source("file"), frame=pl.DataFrame(columns, strict=False)), {})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("matches(icd, 'I21*')", [1, 1, 0, NAN]),
        ("matches(icd, ['I21.?', 'C*'])", [1, 0, 1, NAN]),
        ("matches(icd9, '410*')", [1, 1, 0, NAN]),
        ("matches(coalesce(icd, 'none'), 'I21*')", [1, 1, 0, 0]),
        ("coalesce(smokes, 'no') + 1", [2, 1, 1, 1]),
        ("coalesce(x, icd9, 7)", [1.26, 0, 250, -2.5]),
        ("coalesce(log(x), 7)", [np.log(1.26), np.inf, 7, np.inf]),
        ("earliest(log(x), 0)", [0, np.inf, 0, np.inf]),
        ("round(x, 1)", [1.3, 0, NAN, -2.5]),
        ("round(icd9, -2)", [400, 4100, 200, NAN]),
        ("years(seen - born)", [4, NAN, 8, NAN]),
        ("years(earliest(seen, '2006-01-01') - born) > 5", [0, 1, 1, 1]),
        ("latest(seen, born) - born", [1461, 0, 2922, 0]),
        ("`21022-0.0` >= 60 or x > 2", [0, 1, 1, 1]),
    ],
)
def test_a_value(text, expected):
    data = data_of(COLUMNS)
    assert data.get(text).values.tolist() == pytest.approx(expected, nan_ok=True)
    assert "name_reads_as_expression" not in [notice.code for notice in data.notices]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.none() | st.integers(-5, 5)] * 3), min_size=1, max_size=6))
def test_blanks_are_skipped(rows):
    columns = dict(zip("abc", map(list, zip(*rows, strict=True)), strict=True))
    data = data_of({"row": list(range(len(rows))), **columns})
    known = [[value for value in row if value is not None] or [NAN] for row in rows]
    for name, choose in (("earliest", min), ("latest", max), ("coalesce", lambda row: row[0])):
        expected = pytest.approx(list(map(choose, known)), nan_ok=True)
        assert data.get(f"{name}(a, b, c)").values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matches(icd, 'Z*')", "no value matches"),
        ("matches(icd, 21)", "quoted patterns"),
        ("round(x, 0.5)", "whole number of digits"),
        ("years(seen)", "dates allow only"),
        ("coalesce(seen, x)", "both be dates"),
        ("21022-0.0 >= 60", "Write: `21022-0.0` >= 60"),
        ("x + 21022-0.0", "Write: x + `21022-0.0`"),
        ("in.subcohort or smokes", "Write: `in.subcohort` or smokes"),
        ("2019 > 3 and x > 0", "Write: `2019` > 3"),
        ("log(2019)", "Write: log(`2019`)"),
        ("'icd' == 'C50'", "uses no column"),
        ("x > 0 and 31-0.0 == 1", "uses no column"),
    ],
)
def test_a_fault(text, message):
    with pytest.raises(SpecError) as raised:
        data_of(COLUMNS).get(text)
    assert message in str(raised.value)


@pytest.mark.parametrize("text", ["x - 2019", "abs(x/icd9)"])
def test_a_name_that_also_makes_sense_as_it_stands(text):
    data = data_of(COLUMNS)
    data.get(text)
    assert [notice.code for notice in data.notices] == ["name_reads_as_expression"]
