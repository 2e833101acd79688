"""Short floats, dates, durations and labels, as each format stores them."""

import io
import re
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from casecohort_cli.errors import DataError
from casecohort_cli.tables import Source, open_table
from casecohort_cli.tables.cells.precision import untruncated, widened

TYPED = [5.7, 0.1, -99.9, 123456.7, 1e-20, 3e30, -2147483648, 0, None]


def values(table, name="x"):
    return table.column(name).values.to_list()


def test_widening_agrees_with_the_shortest_text():
    rng = np.random.default_rng(1)
    powers = np.float32(10.0 ** np.arange(-15, 7))
    spread = rng.standard_normal(40_000) * 10 ** rng.uniform(-16, 6, 40_000)
    singles = np.concatenate(
        [np.float32(spread), powers, *(np.nextafter(powers, np.float32(to)) for to in (0, 1e9))]
    )
    np.testing.assert_array_equal(widened(singles), singles.astype(str).astype(float))


@pytest.mark.parametrize("route", ["polars", "pandas", "parquet", "stata"])
def test_single_precision_is_read_as_typed(tmp_path, route):
    frame = pl.DataFrame({"x": TYPED}, schema={"x": pl.Float32})
    in_pandas = pd.DataFrame({"x": frame["x"].to_numpy()})
    path = tmp_path / "data"
    frame.write_parquet(path) if route == "parquet" else in_pandas.to_stata(path)
    given = {"polars": frame, "pandas": in_pandas}.get(route)
    assert values(open_table(Source(str(path)), frame=given)) == TYPED


def test_a_code_is_rounded_as_its_cells_were():
    frame = pl.DataFrame({"x": [1, 99999999, -9.9]}, schema={"x": pl.Float32})
    table = open_table(Source("-", missing=("99999999", "-9.9")), frame=frame)
    assert values(table) == [1, None, None]


def test_a_number_that_sas_cut_short():
    typed = [5.7, -0.035, 1234.5, 8191, 0]
    cut = [struct.unpack(">d", struct.pack(">d", x)[:4] + bytes(4))[0] for x in typed]
    assert cut != typed
    assert untruncated(pl.Series([*cut, None]), 21).to_list() == [*typed, None]


@pytest.mark.parametrize(
    ("suffix", "shown_as", "stored", "expected"),
    [
        ("dta", "%tm", [531, -1], [datetime(2004, 4, 1), datetime(1959, 12, 1)]),
        ("dta", "%tqCCYY", [5, None], [datetime(1961, 4, 1), None]),
        ("dta", "%th", [3], [datetime(1961, 7, 1)]),
        ("dta", "%tw", [53], [datetime(1961, 1, 8)]),
        ("dta", "%ty", [1990], [1990]),
        ("sav", "DTIME11", [43_200], [0.5]),
        ("sav", "TIME8", [43_200, 172_800], [0.5, 2]),
        ("sav", "TIME8", [43_200], [43_200]),
    ],
)
def test_a_display_format_gives_the_type(tmp_path, suffix, shown_as, stored, expected):
    path = str(tmp_path / f"data.{suffix}")
    save = getattr(pyreadstat, f"write_{suffix}")
    frame = pd.DataFrame({"x": stored, "y": 1}, dtype=float)
    save(frame, path, variable_format={"x": shown_as}, column_labels=["Last visit", "y"])
    table = open_table(Source(path))
    assert values(table) == expected
    assert (table.label("X"), table.label("y")) == ("Last visit", None)


def test_r_times_in_a_workspace_with_a_fitted_model():
    table = open_table(Source(str(Path(__file__).parent / "data" / "workspace.RData")))
    assert values(table, "duration") == values(table, "period") == [1.5, 400]
    assert values(table, "chron") == [datetime(2001, 1, 3), datetime(1975, 12, 31)]
    assert "in hours" in table.column("hours").notices[0].text
    assert table.label("id") == "Study number"
    with pytest.raises(DataError, match="'calendar' is a lubridate Period with months or years"):
        table.column("calendar")


@pytest.mark.parametrize("encoding", [None, "latin-1", "ISO_8859-15", "windows_1252", "wlatin1"])
def test_an_encoding_by_any_of_its_names(write, encoding):
    pyreadstat.write_sav(pd.DataFrame({"x": ["WXst"]}), "a.sav")
    data = Path("a.sav").read_bytes().replace(b"WXst", "Wést".encode("cp1252"))
    assert values(open_table(write(data, "a.sav", encoding=encoding))) == ["Wést"]
    with pytest.raises(DataError, match=r"cannot be read as utf-8. Set `encoding`"):
        values(open_table(Source("a.sav", encoding="utf8")))


def sheet(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("far", ["XFD1048576", "AZ1048576", "XFD200"])
def test_a_stray_cell_is_left_out(table, far):
    opened = table(sheet([["id", "x"], [1, 2]], **{far: " "}), "a.xlsx")
    assert (values(opened), opened.names) == ([2], ("id", "x"))
    assert f"far from its table: {far}." in opened.notices[0].text


def test_a_far_row_may_be_data(table):
    with pytest.raises(DataError, match="as far out as C1000000"):
        table(sheet([["id", "x"], [1, 2]], A1000000=2, C1000000=3), "a.xlsx")


@pytest.mark.parametrize("number", [b"31", b"57"])
def test_an_east_asian_date_format(table, number):
    book = zipfile.ZipFile(io.BytesIO(sheet([["id", "x"], [1, datetime(2002, 12, 11)]])))
    with zipfile.ZipFile(changed := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, re.sub(rb'(?<=<xf numFmtId=")164', number, book.read(name)))
    assert values(table(changed.getvalue(), "a.xlsx")) == [datetime(2002, 12, 11)]


def test_labels_under_a_sheet_s_header(table):
    opened = table(sheet([["id", "x"], ["Record", "CRP (mg/L)"], [1, 2], [2, 3]]), "a.xlsx")
    assert (values(opened), opened.label("x")) == ([2, 3], "CRP (mg/L)")
