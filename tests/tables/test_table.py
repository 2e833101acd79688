import hashlib
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import JoinCount, Source, open_table
from casecohort_cli.tables.readers.base import Reader

SAS = Source(str(Path(__file__).parent / "data" / "people.sas7bdat"))


def test_finding_names(table):
    found = table("id, Age ,bmi,BMI\n1,2,3,4\n").find
    assert [found(name) for name in ("age", "BMI", "Bmi", "sex")] == ["Age", "BMI", None, None]


def test_ids_are_text(table):
    ids = table("ID,x\n007,1\n7,2\n 12345678901234567890 ,3\n12345678901234567891,4\n").ids()
    assert ids.to_list() == ["007", "7", "12345678901234567890", "12345678901234567891"]


def test_without_an_id_column(table):
    plain = table("x\n1\n")
    assert (plain.ids(), plain.place(0)) == (None, "line 2")


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["7", "8", "7"], r"repeats 1 id: id 7 \(line 2, line 4\)"),
        (["a", "a "], r"repeats 1 id: id a \(line 2, line 3\)"),
        (["7", "", "NA"], "is the id, but is blank on 2 rows: line 3, line 4"),
    ],
)
def test_wrong_ids(table, joined, ids, message):
    text = "id,x\n" + "".join(f"{id},1\n" for id in ids)
    with pytest.raises(DataError, match=f"^data.csv: column 'id' {message}"):
        table(text)
    with pytest.raises(DataError, match=f"^assays.csv: column 'id' {message}"):
        joined("id\n7\n", text)


def test_a_join_keeps_the_cohorts_rows_and_counts_the_rest(joined):
    assays = "psa;ID\n3,5;c\n9;z\n-9;a\n"
    table = joined("id,age\na,50\nb,60\nc,70\n", assays, missing=("-9",))
    assert table.names == ("id", "age", "psa")
    assert table.column("psa").values.to_list() == [None, None, 3.5]
    assert table.joins == (JoinCount("assays.csv", 2, 1, 1),)
    (notice,) = table.notices
    assert str(notice).startswith("assays.csv: the id is not in data.csv on 1 row: id z (line 3).")
    assert "id z" not in notice.text
    assert table.hashes()["assays.csv"] == hashlib.sha256(assays.encode()).hexdigest()


def test_ids_meet_by_their_number(write, joined):
    table = open_table(write("id\n010\n007\n0\n"), [SAS], id="id")
    assert table.column("dose").values.to_list() == [-9, 1.5, None]
    assert table.ids().to_list() == ["010", "007", "0"]
    table = joined("id\n7\n100000\n70\n", "id,x\n1e+05,1\n7.0,2\n")
    assert table.column("x").values.to_list() == [2, 1, None]


def test_ids_stay_text_where_their_number_would_lose_one(write, joined):
    table = joined("id\n007\n7\n08\n", "id,x\n7,1\n8,2\n")
    assert table.column("x").values.to_list() == [None, 1, 2]
    with pytest.raises(DataError, match=r"id 7 \(row 1\) could be any.*id 007 \(line 2\), id 7"):
        open_table(write("id\n007\n7\n"), [SAS], id="id")
    with pytest.raises(DataError, match="could be any"):
        joined("id\n7\n", "id,x\n07,1\n007,2\n")


def test_a_fault_in_a_joined_file_is_placed_there(joined):
    table = joined("id\n1\n2\n", "id,x\n2,<0.5\n1,3\n")
    with pytest.raises(DataError, match=r"^assays.csv: column 'x'.*id 2 \(line 2\) has '<0.5'"):
        table.column("x")


def test_a_column_in_both_files_must_agree(joined):
    table = joined("id,age,sex\n1,50,m\n2,60,f\n", "id,age,sex\n2,61,f\n")
    assert table.column("sex").values.to_list() == ["m", "f"]
    with pytest.raises(DataError, match=r"both have a column 'age'.*1 row: id 2 \(line 3\)"):
        table.column("age")


def test_joins_that_cannot_work(write, joined):
    with pytest.raises(
        DataError, match=r"no id is in data.csv, .* 'P1' here, and '1' in the cohort"
    ):
        joined("id\n1\n", "id,x\nP1,1\n")
    with pytest.raises(DataError, match=r"assays\.csv has no column 'id' to join on"):
        joined("id\n1\n", "sample,x\n1,1\n")
    with pytest.raises(SpecError, match=r"data\.csv has no column 'id'"):
        joined("person\n1\n", "id,x\n1,1\n")
    with pytest.raises(SpecError, match="Add `id`"):
        open_table(write("id\n1\n"), [SAS])
    with pytest.raises(SpecError, match="Only one file"):
        open_table(Source("-"), [Source("-")], id="id")


def test_a_frame_replaces_only_the_first_file():
    table = open_table(Source("absent.csv"), [SAS], "id", pl.DataFrame({"id": [10, 7]}))
    assert table.column("dose").values.to_list() == [-9, 1.5]


@pytest.mark.parametrize("cells", [1, 7, 10**6])
@pytest.mark.parametrize("rows", [[2, 0, 1], np.array([2, 0, 1])])
def test_blocks(joined, monkeypatch, cells, rows):
    monkeypatch.setattr(Reader, "cells_in_a_pass", cells)
    table = joined("id,a,e\n1,1,7\n2,2,8\n3,3,9\n", "id,b,c,d,e\n3,30,<1,x,9\n1,10,2,y,7\n")
    first, second, third = (
        list(map(block.column, range(len(block.names))))
        for block in table.matrices(["d", "a", "c", "b", "e"], rows, 2)
    )
    assert [column.name for column in first] == ["d", "a"]
    assert [column.values.to_list() for column in (*first, second[1], *third)] == [
        ["x", "y", None],
        [3, 1, 2],
        [30, 10, None],
        [9, 7, 8],
    ]
    assert isinstance(second[0], DataError)
    assert "id 3 (line 2) has '<1'" in str(second[0])
