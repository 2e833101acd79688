"""Laboratory files with their own ids, repeats or a long layout; cohorts whose ids repeat."""

import polars as pl
import pytest

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import ColumnRule, JoinCount, Long, Source, open_table

COHORT = "id,age\n1,50\n2,60\n3,70\n"
REPEATS = "Sample,crp,sex\n2,1,m\n1,NA,f\n9,5,f\n2,4,m\n1,8,\n2,7,m\n9,6,m\n"
LONG = "id,Assay,NPX,UniProt\n" + "".join(
    f"{id},{assay},{value},P{assay}\n"
    for id, assay, value in [(2, "a", 1), (1, "a", 2), (1, "b", 3), (3, "b", 4), (2, "b", 5)]
)
BY_ASSAY = Long("Assay", "NPX")
STACKED = ".imp,id,x\n1,007,1\n1,8,2\n2,8,3\n2,007,4\n"


def values(table, name):
    return table.column(name).values.to_list()


@pytest.mark.parametrize(
    ("repeats", "crp"), [("mean", [8, 4, None]), ("first", [None, 1, None]), ("last", [8, 7, None])]
)
def test_repeats(joined, repeats, crp):
    table = joined(COHORT, REPEATS, id="sample", repeats=repeats)
    assert values(table, "crp") == crp
    assert table.joins == (JoinCount("assays.csv", 2, 1, 1, repeats, 2),)
    assert "Sample" not in table.names


def test_levels_have_no_mean(joined):
    assert values(joined(COHORT, REPEATS, id="Sample", repeats="mean"), "sex") == ["f", "m", None]
    table = joined(COHORT, REPEATS + "1,2,m\n", id="Sample", repeats="mean")
    with pytest.raises(DataError, match=r"differs between repeats.*id 1 \(line 3\) has 'f'"):
        table.column("sex")


def test_cells_are_replaced_before_they_are_averaged(joined):
    rules = [ColumnRule("crp", replace=(("<LOD", "1"),), missing=("-9",))]
    lab = "id,crp\n1,<LOD\n1,2\n2,-9\n2,4\n9,<LOD\n"
    column = joined(COHORT, lab, rules, repeats="mean").column("crp")
    assert column.values.to_list() == [1.5, 4, None]
    assert [each.rows.to_list() for each in column.recodings] == [[1, 0, 0], [0, 1, 0]]


def test_repeats_must_be_asked_for(joined):
    with pytest.raises(DataError, match=r"repeats 3 ids.*`repeats: mean`"):
        joined(COHORT, REPEATS, id="Sample")
    with pytest.raises(DataError, match=r"no column 'Smple' to join on.*Did you mean 'Sample'"):
        joined(COHORT, REPEATS, id="Smple")


def test_a_long_file(joined):
    table = joined(COHORT, LONG, long=BY_ASSAY)
    assert table.names == ("id", "age", "a", "b")
    assert (values(table, "a"), values(table, "b")) == ([2, 1, None], [3, 5, 4])
    assert table.annotations(["b"])[0].uniprot == "Pb"


@pytest.mark.parametrize(("repeats", "a"), [("mean", 6), ("first", 2), ("last", 10)])
def test_one_assay_of_a_long_file_was_repeated(joined, repeats, a):
    table = joined(COHORT, LONG + "1,a,10,Pa\n", long=BY_ASSAY, repeats=repeats)
    assert (values(table, "a"), values(table, "b")) == ([a, 1, None], [3, 5, 4])


def test_faults_in_a_long_file_are_placed(joined):
    table = joined(COHORT, LONG + "3,a,<1,Pa\n", long=BY_ASSAY)
    assert values(table, "b") == [3, 5, 4]
    with pytest.raises(DataError, match=r"id 3 \(line 7\) has '<1'"):
        table.column("a")
    with pytest.raises(DataError, match=r"same assay again on 1 row: id 1 and 'b' \(line 7\)"):
        joined(COHORT, LONG + "1,b,1,Pb\n", long=BY_ASSAY)
    with pytest.raises(DataError, match="'Assay' is blank on 1 row: line 7"):
        joined(COHORT, LONG + "1,,1,Pb\n", long=BY_ASSAY)
    with pytest.raises(DataError, match=r"no column 'Value'. Correct `long.value`"):
        joined(COHORT, LONG, long=Long("Assay", "Value"))


@pytest.mark.parametrize("repeats", [None, "mean", "first"])
def test_a_long_file_is_not_joined_as_if_wide(joined, repeats):
    with pytest.raises(DataError, match=r"write `long: {name: Assay, value: NPX}`"):
        joined(COHORT, LONG, repeats=repeats)


@pytest.mark.parametrize(("heading", "codes"), [("Was", ["repeats_may_be_assays"]), ("Plate", [])])
def test_repeats_that_may_be_assays(joined, heading, codes):
    table = joined(COHORT, f"id,{heading},y\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n", repeats="mean")
    assert [notice.code for notice in table.notices] == codes


def test_stacked_imputations(write):
    table = open_table(write(STACKED), [write("id,y\n7,9\n", "lab.csv")], "id", within=".imp")
    assert values(table, "y") == [9, None, None, 9]
    assert table.joins == (JoinCount("lab.csv", 1, 1, 0),)
    second = table.part([2, 3])
    assert (second.height, values(second, "x")) == (2, [3, 4])
    assert (second.ids().to_list(), second.part([1]).place(0)) == (["8", "007"], "id 007 (line 5)")
    assert next(second.matrices(["x", "y"], [1], 2)).values.tolist() == [[4, 9]]


def test_repeated_ids_in_a_cohort(write):
    with pytest.raises(DataError, match=r'write `imputation: "\.imp"`'):
        open_table(write(STACKED), id="id")
    with pytest.raises(DataError, match=r"id 8 \(line 4, line 6\).*within each value of '.imp'"):
        open_table(write(STACKED + "2,8,5\n"), id="id", within=".imp")
    with pytest.raises(SpecError, match="no column 'imp', which `imputation` names"):
        open_table(write(STACKED), id="id", within="imp")
    with pytest.raises(DataError, match="two rows because follow-up was split"):
        open_table(write("id,start,stop\n1,0,1\n1,1,2\n"), id="id")


def test_a_list_of_members(write):
    write("set,id\na,7\na,8\nb,7\nb,5\n", "sets.csv")
    table = open_table(write(STACKED), id="id", within=".imp")
    sets, rows = table.part([2, 3]).members("sets.csv")
    assert (rows.to_list(), sets.place(2)) == ([1, 0, 1, None], "id 7 (line 4)")
    assert table.part([0]).members("sets.csv")[1].to_list() == [0, -1, 0, None]
    assert list(table.hashes()) == ["data.csv", "sets.csv"]


def test_a_long_file_with_typed_columns(write):
    long = pl.DataFrame({"s": [2.0, 1.0, 1.0], "test": [7, 7, 8], "y": [5.7, 1.1, 2.2]})
    long.cast({"y": pl.Float32}).write_parquet("lab.parquet")
    lab = Source("lab.parquet", id="s", long=Long("test", "y"))
    assert values(open_table(write(COHORT), [lab], "id"), "7") == [1.1, 5.7, None]
