"""Text separated by spaces, row names, and labels under the header."""

import pytest

from casecohort_cli.errors import DataError
from casecohort_cli.tables import ColumnRule, open_table
from casecohort_cli.tables.readers import delimited

VALUES = {"id": [1, 2, 30], "dose": [1.5, None, 10], "smoke": ["never", "ex smoker", "never"]}
SINGLE = 'id dose smoke\n1 1.5 never\n2 NA "ex smoker"\n30 10 never\n'
RIGHT = (
    "id   dose       smoke\n 1    1.5       never\n 2          ex smoker\n30   10.0       never\n"
)
LEFT = "id  dose  smoke\n1   1.5   never\n2         ex smoker\n30  10    never\n"
FORMS = {
    "single spaces": SINGLE,
    "a blank between single spaces": SINGLE.replace("NA", ""),
    "decimal commas": SINGLE.replace(".", ","),
    "runs": SINGLE.replace("1 1.5", "  1   1.5").replace("10 ", "10    "),
    "trailing spaces": SINGLE.replace("\n", " \n"),
    "crlf": SINGLE.replace("\n", "\r\n"),
    "utf-16": SINGLE.encode("utf-16"),
    "a title": f"The trial, as exported in May\n\n{SINGLE}",
    "right-aligned": RIGHT,
    "left-aligned": LEFT,
    "underlined": LEFT.replace("smoke\n", "smoke\n--  ----  -----\n"),
    "printed by R": "".join(
        f"{n} {line}\n" for n, line in zip(" 123", RIGHT.splitlines(), strict=True)
    ),
    "write.table": '"id" "dose" "smoke"\n"1" 1 1.5 "never"\n'
    '"2" 2 NA "ex smoker"\n"3" 30 10 "never"\n',
    "bare row names": 'id dose smoke\n1 1 1.5 never\n2 2 NA "ex smoker"\n3 30 10 never\n',
    "bare row names and commas": "id,dose,smoke\n1,1,1.5,never\n2,2,,ex smoker\n3,30,10,never\n",
    "labels": "id,dose,smoke\nRecord,Dose (mg),Smokes?\n1,1.5,never\n2,,ex smoker\n30,10,never\n",
    "units": "id,dose,smoke\n,mg,\n1,1.5,never\n2,,ex smoker\n30,10,never\n",
    "quoted labels": SINGLE.replace("smoke\n", 'smoke\nRecord "Dose (mg)" Smokes?\n'),
}


def contents(table):
    return {name: table.column(name).values.to_list() for name in table.names}


@pytest.mark.parametrize("form", FORMS)
def test_each_layout_gives_the_clean_values(table, form):
    assert contents(table(FORMS[form])) == VALUES


def test_single_spaces_are_not_rewritten(table, monkeypatch):
    monkeypatch.delattr(delimited, "tidy")
    assert table("id x y\n1 2 3\n2 3 4\n").column("y").values.to_list() == [3, 4]


def test_a_blank_on_every_row_that_has_a_name(table):
    saved = '"id" "x" "y" "z"\n"1" 7  1 2\n"2" 8 3  4\n'
    assert contents(table(saved)) == {"id": [7, 8], "x": [None, 3], "y": [1, None], "z": [2, 4]}


def test_lines_keep_their_numbers(table):
    assert table(f"A title\n\n{LEFT}").place(2) == "id 30 (line 6)"


def test_a_blank_cell_needs_alignment_to_be_placed(table):
    with pytest.raises(DataError, match="has 3 columns, but line 3 has 2 cells"):
        table("id   x y\n1 22222  3\n22222 4\n3 4     5\n")


@pytest.mark.parametrize(
    ("form", "codes"),
    [
        ("write.table", []),
        ("right-aligned", []),
        ("bare row names", ["row_names"]),
        ("labels", ["label_row"]),
    ],
)
def test_a_guess_is_announced(table, form, codes):
    assert [notice.code for notice in table(FORMS[form]).notices] == codes


def test_labels_are_kept(table):
    labelled = table(FORMS["labels"].replace("\n1,", "\n{id},{dose},{smoke}\n1,"))
    assert (labelled.label("dose"), labelled.place(0)) == ("Dose (mg)", "id 1 (line 4)")


@pytest.mark.parametrize("first", ["a,<1,<2", "a,failed,failed", "a,low,NA", "a,BLQ,clotted"])
def test_a_first_person_with_no_numbers_is_no_row_of_labels(write, first):
    source = write(f"id,x,y\n{first}\nb,1,2\nc,3,4\n")
    assert open_table(source, rules=[ColumnRule("x", replace=(("BLQ", "0"),))]).height == 3


def test_labels_over_one_column_of_numbers_are_named(table):
    with pytest.raises(DataError, match="second header, of labels or units"):
        table("id,x\nSample,CRP\na,1\nb,2\n").column("x")
