import csv
import gzip
import io
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from unittest import mock

import openpyxl
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from casecohort_cli.errors import CaseCohortError
from casecohort_cli.tables import open_table
from casecohort_cli.tables.readers.delimited import Delimited

DATA = Path(__file__).parent / "data"
WORDS = ["Zürich", "low dose", "None", "a, b", "x;y", 'the "best" one', "p|q", "€uro"]
TEXT = b'id,x,town,seen,y\n1,1.5,"a, b",2001-01-03,1\n2,NA,c,1999-12-31,0\n3,2,"d",,1\n4,3,c,,0\n'


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


rows = st.lists(
    st.tuples(
        st.none() | st.floats(allow_nan=False, allow_infinity=False),
        st.none() | st.sampled_from(WORDS),
        st.none() | st.dates(date(1900, 1, 1), date(2100, 1, 1)),
        st.booleans(),
    ),
    max_size=6,
    # This row settles the decimal mark and the order of day and month.
).map(lambda rows: [*rows, (0.5, "None", date(2001, 1, 31), True)])

dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "missing": st.sampled_from(["", "NA", ".", "NULL", "#N/A", ".b"]),
        "dates": st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%d.%m.%Y"]),
        "flags": st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("false", "True")]),
        "title": st.sampled_from([[], [["The study"]], [["A, B; C"], []], [["Title", *[""] * 4]]]),
        "pad": st.sampled_from(["", " "]),
        "trailing": st.sampled_from([[], [""], ["", ""]]),
        "blank": st.sampled_from([[], [[]], [[""] * 5]]),
        "gzip": st.booleans(),
    }
)


def written(rows, dialect):
    def cells(index, number, word, day, flag):
        shown = [
            f"00{index}",
            None if number is None else repr(number).replace(".", dialect["decimal"]),
            word,
            day and day.strftime(dialect["dates"]),
            dialect["flags"][flag],
        ]
        return [dialect["pad"] + (cell or dialect["missing"]) for cell in shown]

    out = io.StringIO()
    options = {"delimiter": dialect["separator"], "lineterminator": dialect["end"]}
    writer = csv.writer(out, quoting=dialect["quoting"], **options)
    writer.writerows([*dialect["title"], ["id", "x", "town", "seen", "case", *dialect["trailing"]]])
    for index, row in enumerate(rows):
        writer.writerows([cells(index, *row) + dialect["trailing"], *dialect["blank"]])
    data = out.getvalue().encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


@seeded(60)
@given(rows, dialects)
def test_a_table_in_any_dialect_reads_back_equal(table, rows, dialect):
    read = table(written(rows, dialect))
    columns = [read.column(name).values.to_list() for name in ("x", "town", "seen", "case")]
    assert read.ids().to_list() == [f"00{index}" for index in range(len(rows))]
    assert list(zip(*columns, strict=True)) == [
        (number, word, day and datetime(day.year, day.month, day.day), flag)
        for number, word, day, flag in rows
    ]


def mutations(pieces):
    """Edits, each a place as a share of the length, the bytes to remove, and what to put there."""
    place = st.integers(0, 9999).map(lambda place: place * 7919 % 10_000 / 10_000)
    edit = st.tuples(place, st.sampled_from([0, 1, 1, 2, 9, 10**9]), pieces)
    return st.lists(edit, min_size=1, max_size=3)


def mutated(data, edits):
    for share, removed, piece in edits:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + removed :]
    return data


def outcome(source, expected=()):
    """Everything that can be read. An error that is not ours escapes."""
    found = {}
    with suppress(CaseCohortError):
        table = open_table(source, id="id", expected=expected)
        for name in table.names:
            with suppress(CaseCohortError):
                found[name] = table.column(name).values.to_list()
                assert len(found[name]) == table.height
        found["as dates"] = table.dates("seen").values.to_list()
    return found


def has_broken_quote(source):
    try:
        open_table(source)
    except CaseCohortError as error:
        return "opens a quote" in str(error)
    return False


PIECES = [b"", b",", b'"', b'""', b"\n", b"\r", b" ", b";", b"\xe9", b"\0", b"7", b"<", b",,,,\n"]


@seeded(100)
@given(mutations(st.sampled_from(PIECES)), st.sampled_from([(), ("town",), ("x", "town", "seen")]))
def test_the_fast_path_agrees_with_the_careful_one_on_damaged_text(write, edits, expected):
    source = write(mutated(TEXT, edits))
    fast = outcome(source, expected)
    with mock.patch.object(Delimited, "_plain_layout", return_value=None):
        careful, broken = outcome(source), has_broken_quote(source)
    # The fast path need not notice a broken quote until its column is read.
    assert fast == careful or (broken and len(fast.keys() - {"as dates"}) < 5)


def example(name):
    if (DATA / name).exists():
        data = (DATA / name).read_bytes()
        return gzip.decompress(data) if name.endswith("rds") else data
    frame, out = pl.read_csv(TEXT, null_values="NA", try_parse_dates=True), io.BytesIO()
    if name == "xlsx":
        book = openpyxl.Workbook()
        for row in [frame.columns, *frame.rows()]:
            book.active.append(row)
        book.save(out)
    else:
        getattr(frame, f"write_{name}")(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "name",
    [
        "parquet",
        "ipc",
        "xlsx",
        *(f"people.{kind}" for kind in ("xpt", "sas7bdat", "dta", "sav", "rds")),
    ],
)
def test_a_damaged_binary_file_gives_a_result_or_our_error(write, name):
    data = example(name)
    assert "town" in outcome(write(data, name))

    @seeded(15)
    @given(mutations(st.binary(max_size=2)))
    def check(edits):
        outcome(write(mutated(data, edits), name))

    check()
