"""A Windows path in double quotes, whose backslashes YAML would take for escapes."""

import pytest

from casecohort_cli.errors import SpecError
from casecohort_cli.spec.document import parse_value


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\ann\cohort.csv",
        r"E:\trial\new.csv",
        r"raw\nov.dta",
        r"\\server\a b\t.csv",
        r"..\b",
    ],
)
def test_it_is_taken_as_typed(path):
    assert parse_value(f'{{path: "{path}", table: "a"}}', "spec") == {"path": path, "table": "a"}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r"C:\\data\\new.csv", r"C:\data\new.csv"),
        (r"\t", "\t"),
        (r"donn\u00e9es.csv", "données.csv"),
    ],
)
def test_escapes_that_were_meant_still_work(typed, meant):
    assert parse_value(f'"{typed}"', "spec") == meant


def test_another_stray_backslash_gets_advice():
    with pytest.raises(SpecError, match="single quotes, or write it with forward slashes"):
        parse_value(r'"data\cohort"', "spec")
