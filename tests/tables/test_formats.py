import gzip
import io
import subprocess
import sys
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlwt

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import Source, open_table

DATA = Path(__file__).parent / "data"
PEOPLE = {
    "id": [7, 8, 9, 10],
    "dose": [1.5, None, 0.1 + 0.2, -9],
    "town": ["Zürich", "Århus", None, "Zürich"],
    "seen": [datetime(2001, 1, 3), datetime(1955, 12, 31), None, datetime(2020, 2, 29)],
    "moment": [
        datetime(2001, 1, 3, 12, 30),
        None,
        datetime(1999, 12, 31),
        datetime(2020, 2, 29, 6),
    ],
    "case": [1, 0, None, 1],
}
FROM_R = ["people.xpt", "people8.xpt", "people.sas7bdat", "people.dta", "people.sav", "people.rds"]


def contents(table, names=None):
    return {name: table.column(name).values.to_list() for name in names or table.names}


def given(name, **options):
    return open_table(Source(str(DATA / name), **options), id="id")


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    return saved(book.save)


@pytest.mark.parametrize("name", [*FROM_R, "one.RData"])
def test_files_written_by_r(name):
    table = given(name)
    assert contents(table, PEOPLE) == PEOPLE
    assert table.ids().to_list() == ["7", "8", "9", "10"]
    assert table.place(1) == "id 8 (row 2)"


@pytest.mark.parametrize("name", FROM_R)
def test_the_format_is_known_by_its_bytes_even_gzipped(table, name):
    data = (DATA / name).read_bytes()
    assert contents(table(data if name.endswith("rds") else gzip.compress(data)), PEOPLE) == PEOPLE


@pytest.mark.parametrize("name", ["people.dta", "people.sav", "people.rds"])
def test_value_labels_and_declared_missing_values(name):
    column = given(name).column("smoking")
    assert column.values.to_list() == [3, 1, None, 2]
    assert [column.labels[code] for code in (1, 2, 3)] == ["never", "former", "current"]
    assert given(name, missing=("former",)).column("smoking").values.to_list() == [3, 1, None, None]


@pytest.mark.parametrize("name", ["people.sav", "people.rds"])
def test_labelled_text(name):
    assert contents(given(name), ["sex"]) == {"sex": ["male", "female", "female", "male"]}


def test_r_classes():
    table = given("people.rds")
    assert table.column("grade").values.dtype == pl.Enum(["low", "middle", "high"])
    assert table.column("grade").values.to_list() == ["low", "high", None, "middle"]
    for name in ("count", "waited", "digits", "big"):
        assert table.column(name).values.to_list() == [1, 2, 3, 4]
    assert table.column("local").values[0] == datetime(2001, 7, 1)
    for name in ("nested", "matrix"):
        with pytest.raises(DataError, match=f"column '{name}' holds List values"):
            table.column(name)


def test_objects_in_an_r_workspace():
    assert contents(given("two.RData", table="assays")) == {"id": [7, 8], "psa": [0.5, 4]}
    with pytest.raises(DataError, match=r"several data frames: 'people', 'assays'.*table"):
        given("two.RData")
    with pytest.raises(SpecError, match="Did you mean 'assays'"):
        given("two.RData", table="assay")
    with pytest.raises(DataError, match="holds no data frame"):
        given("vector.rds")


def test_without_rdata(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata.parser", None)
    with pytest.raises(DataError, match=r"pip install rdata.*extra `r`"):
        given("people.rds")


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        *((name, share) for name in FROM_R for share in (0.01, 0.5, 0.9)),
        ("people.xpt", 1680 / 1840),
        ("people.dta", 0.99),
        ("people.sav", 0.98),
    ],
)
def test_a_truncated_file_is_refused(table, name, kept):
    data = (DATA / name).read_bytes()
    with pytest.raises(DataError, match=f"^{name}: .*truncated"):
        table(data[: round(len(data) * kept)], name)


def test_a_transport_file_of_two_data_sets(table):
    data = (DATA / "people.xpt").read_bytes()
    with pytest.raises(DataError, match="several data sets"):
        table(data + data[240:])


def test_a_transport_file_in_cp1252(table):
    data = (DATA / "people.xpt").read_bytes()
    western = table(
        data.replace("Zürich".encode(), b"Z\xfcrich ").replace("Årh".encode(), b"\xc5rrh")
    )
    assert western.column("town").values[0] == "Zürich"
    assert "cp1252" in str(western.notices[0])


@pytest.mark.parametrize("shown_as", ["MMDDYYS10.", "YYMMDDN8.", "WORDDATE18.", "E8601DA10."])
def test_sas_date_formats(tmp_path, shown_as):
    path = str(tmp_path / "a.xpt")
    pyreadstat.write_xport(pl.DataFrame({"x": [366.0]}), path, variable_format={"x": shown_as})
    assert contents(open_table(Source(path))) == {"x": [datetime(1961, 1, 1)]}


@pytest.mark.parametrize("method", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_parquet_and_arrow(table, method):
    data = saved(getattr(pl.DataFrame(PEOPLE, strict=False).rename({"case": "^d.*$"}), method))
    assert list(contents(table(data, "a[1]")).values()) == list(PEOPLE.values())
    with pytest.raises(DataError, match="truncated or damaged"):
        table(data[: len(data) * 3 // 4])
    with pytest.raises(SpecError, match="`separator` does not apply"):
        table(data, separator=";")


def test_polars_types():
    frame = pl.DataFrame(
        {
            "factor": pl.Series(["b", "a"], dtype=pl.Enum(["c", "b", "a"])),
            "unordered": pl.Series(["b", "a"], dtype=pl.Categorical),
            "decimal": [Decimal("1.5"), None],
            "single": pl.Series([-9.9, float("nan")], dtype=pl.Float32),
            "waited": [timedelta(hours=36), None],
            "day": [date(2001, 1, 3), date(9999, 12, 31)],
            "zoned": pl.Series([datetime(2001, 1, 3)] * 2).dt.replace_time_zone("Asia/Tokyo"),
        }
    )
    table = open_table(Source("unused", missing=("-9.9", "9999-12-31")), frame=frame)
    assert table.column("factor").values.dtype == pl.Enum(["b", "a"])
    assert table.column("unordered").values.dtype == pl.Enum(["a", "b"])
    assert contents(table, frame.columns[2:]) == {
        "decimal": [1.5, None],
        "single": [None, None],
        "waited": [1.5, None],
        "day": [datetime(2001, 1, 3), None],
        "zoned": [datetime(2001, 1, 3)] * 2,
    }


def test_a_factor_of_measurements_is_not_levels():
    def column(cells):
        frame = pl.DataFrame({"x": pl.Series(cells, dtype=pl.Enum(cells))})
        return open_table(Source(""), frame=frame).column("x").values

    doses = [f"{dose}.5" for dose in range(30)]
    assert column([*doses, "."]).to_list() == [*map(float, doses), None]
    assert column(list(map(str, range(30)))).dtype == pl.Enum
    with pytest.raises(DataError, match=r"row 31 has '<0\.5'"):
        column([*doses, "<0.5"])


def test_a_pandas_frame():
    frame = pd.DataFrame(PEOPLE).astype({"case": "boolean", "town": "string"}).set_index("id")
    assert contents(open_table(Source(""), frame=frame)) == PEOPLE
    others = pd.DataFrame(
        {
            "factor": pd.Categorical(["b", None, "a"], ["b", "a"]),
            "count": pd.array([1, None, 3], dtype="Int64"),
            "mixed": [1, "2.5", None],
            "objects": pd.Series([1, 2.345, None], dtype=object),
            "day": [date(2001, 1, 3), None, pd.NaT],
            "zoned": pd.to_datetime(["2001-01-03", None, None]).tz_localize("Asia/Tokyo"),
            5: pd.to_timedelta([2, None, 1], unit="D"),
        }
    )
    table = open_table(Source(""), frame=others)
    assert table.column("factor").values.dtype == pl.Enum(["b", "a"])
    assert list(contents(table).values()) == [
        ["b", None, "a"],
        [1, None, 3],
        [1, 2.5, None],
        [1, 2.345, None],
        [datetime(2001, 1, 3), None, None],
        [datetime(2001, 1, 3), None, None],
        [2, None, 1],
    ]


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame])
def test_a_frame_is_hashed_by_its_values(make):
    def digest(last):
        frame = make({"x": [1.0, last], "nested": [[1], [2]]})
        return open_table(Source(""), frame=frame).hashes()["the data frame"]

    assert digest(2.0) == digest(2.0) != digest(2.000000001)


@pytest.mark.parametrize("frame", [{"x": [1]}, pl.LazyFrame({"x": [1]})])
def test_other_objects_are_not_frames(frame):
    with pytest.raises(SpecError, match="polars or pandas DataFrame"):
        open_table(Source(""), frame=frame)


def test_an_untidy_sheet(table):
    rows = [[None, *row] for row in zip(*PEOPLE.values(), strict=True)]
    rows[1][2], rows[2][4], rows[0][6] = "NA", "#N/A", True
    sheet = table(workbook(data=[[], ["Title"], [], [None, *PEOPLE], rows[0], [], *rows[1:]]))
    assert contents(sheet) == PEOPLE | {"dose": [1.5, None, 0.3, -9]}
    assert sheet.place(1) == "id 8 (row 7)"


@pytest.mark.parametrize("other", [2, "NA", " 2 "])
def test_excel_numbers_keep_their_digits(table, other):
    sheet = table(workbook(data=[["id", "x"], ["007", 1.23456789012e-12], [8, other]]))
    assert sheet.column("x").values[0] == 1.23456789012e-12
    assert sheet.ids().to_list() == ["007", "8"]


def test_decimal_applies_to_text_cells_only(table):
    data = workbook(data=[["x"], [1.234], ["1.234"], ["2,5"]])
    assert contents(table(data, decimal=",")) == {"x": [1.234, 1234, 2.5]}


def test_text_cells_settle_the_decimal_mark_and_numeric_ones_do_not(table):
    def first(*rows):
        return table(workbook(data=[["x", "y"], *rows])).column("x").values[0]

    assert first(["7.016", "2,5"], ["850", "3"]) == 7016
    assert first([7.016, "2,5"], [850, "3"], ["NA", "3"]) == 7.016
    assert first([7.016, 1], [850, 1], ["NA", 1]) == 7.016
    assert first(["7,016", "2.5"], ["850", "3"]) == 7016
    with pytest.raises(DataError, match="decimals or thousands"):
        first(["7.016", 2.5], ["850", 3])


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("<0.5", "<0.5"),
        ("#DIV/0!", "#DIV/0!"),
        ("=1+1", "#UNCALCULATED"),
        (date(2001, 5, 1), "2001"),
    ],
)
def test_a_late_odd_cell_in_a_sheet_is_not_a_blank(table, cell, shown):
    rows = [["id", "x"], *([row, row] for row in range(1200)), ["last", cell]]
    with pytest.raises(DataError, match=rf"id last \(row 1202\) has '{shown}"):
        table(workbook(data=rows)).column("x")


def test_choosing_a_sheet(table):
    first, second = [["id", "x"], [1, 1]], [["id", "x"], [1, 2]]
    plain = workbook(empty=[], notes=[["Read"], ["me"]], hidden=first, data=second)
    assert contents(table(plain))["x"] == [2]
    both = workbook(raw=first, clean=second)
    assert contents(table(both, table="Clean"))["x"] == [2]
    with pytest.raises(DataError, match=r"several sheets: 'raw', 'clean'.*table: raw"):
        table(both)
    with pytest.raises(SpecError, match="Did you mean 'clean'"):
        table(both, table="claen")
    with pytest.raises(DataError, match="is empty"):
        table(workbook(empty=[]))


def test_xls(table):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for column, (name, cells) in enumerate(PEOPLE.items()):
        style = xlwt.easyxf(
            num_format_str="DD/MM/YYYY" if name in ("seen", "moment") else "General"
        )
        sheet.write(0, column, name)
        for row, cell in enumerate(cells, 1):
            sheet.write(row, column, cell, style)
    assert contents(table(saved(book.save), "data.xls")) == PEOPLE


def test_reading_text_imports_no_other_reader(write):
    write("x\n1\n")
    code = (
        "import sys; from casecohort_cli.tables import *;"
        "open_table(Source('data.csv')).column('x');"
        "print({'fastexcel', 'pyreadstat', 'rdata', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
