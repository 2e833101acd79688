"""What a result may store of a message never holds an id."""

import pytest

from casecohort_cli.errors import CaseCohortError
from casecohort_cli.tables import open_table

# They look like the ends of sentences, which defeats any attempt to cut them out of a message.
ONE, TWO, THREE = "Zq. A1", "Zq: 2 rows", "Zq3"
COHORT = f"id,x\n{ONE},1\n{TWO},2\n"


@pytest.mark.parametrize(
    ("cohort", "joined", "column"),
    [
        (f"{COHORT}{THREE},high\n", None, "x"),
        (f"{COHORT}{ONE},3\n", None, "x"),
        (f'{COHORT}{THREE},"3\n', None, "x"),
        (f"{COHORT}7,3\n8,4\n", None, "id"),
        (COHORT, f"id,y\n{THREE},1\n", "y"),
        (COHORT, f"id,x\n{ONE},5\n", "x"),
        (COHORT, f"marker,{ONE},{TWO}\nm,1,2\n", "m"),
        (f"marker,{ONE},{TWO}\nm,1,2\n", None, "x"),
        (f"marker,{ONE},{ONE}\nm,1,2\n", None, ONE),
    ],
)
def test_an_error_names_people_only_when_printed(write, cohort, joined, column):
    joins = [write(joined, "lab.csv")] if joined else []
    with pytest.raises(CaseCohortError) as raised:
        open_table(write(cohort), joins, id="id").column(column)
    assert "Zq" in str(raised.value)
    assert "Zq" not in raised.value.text


def test_a_marker_s_error_keeps_both_texts(table):
    (block,) = table(f"{COHORT}{THREE},high\n").matrices(["x"], [0], 1)
    error = block.column(0)
    assert THREE in str(error)
    assert error.text.startswith("data.csv: column 'x' holds numbers, but has text on 1 row. Corr")


def test_a_notice_names_people_only_when_printed(write):
    cohort = write(f"{COHORT}{ONE.upper()},3\n")
    table = open_table(cohort, [write(f"id,y\n{ONE},1\n{THREE},2\n", "lab.csv")], id="id")
    notices = [*table.notices, *table.column("id").notices]
    assert [notice.code for notice in notices] == ["ids_not_in_cohort", "levels_merged"]
    assert all("Zq" in str(notice) and "Zq" not in notice.text for notice in notices)
