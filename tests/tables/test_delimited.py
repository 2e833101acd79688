import bz2
import codecs
import gzip
import hashlib
import io
import os
import sys

import pytest

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.tables import Source, open_table
from casecohort_cli.tables.readers import delimited

CLEAN = "id,âge,town\n1,50.5,Zürich\n2,,Århus\n3,61,Zürich\n"
VALUES = {"id": [1, 2, 3], "âge": [50.5, None, 61], "town": ["Zürich", "Århus", "Zürich"]}
ROWS = "".join(f"{row},{row % 7},a\n" for row in range(1, 20_001))


def contents(table):
    return {name: table.column(name).values.to_list() for name in table.names}


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-be with mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16-le without mark": CLEAN.encode("utf-16-le"),
    "utf-16-be without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1).replace("â", "a\u0302"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "bar": CLEAN.replace(",", "|"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("50.5", '"50,5"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "The study\n\n" + CLEAN,
    "title with separators": "The study, final\nVersion,2\n" + CLEAN,
    "padded title": "The study,,\n,,\n" + CLEAN,
    "title with a stray quote": '"The study\n' + CLEAN,
    "comma title over semicolons": "A, B, and C\n" + CLEAN.replace(",", ";"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n"),
    "rows of separators": CLEAN.replace("\n2", '\n,,\n , ,\n"","",""\n2') + ",,\n",
    "empty trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing separator on rows": CLEAN.replace("\n", ",\n").replace("town,", "town"),
    "trailing separator on header": CLEAN.replace("town", "town,"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "write.csv": '"","id","âge","town"\n"1",1,50.5,"Zürich"\n"2",2,NA,"Århus"\n"3",3,61,"Zürich"\n',
    "write.table": '"id"\t"âge"\t"town"\n"4"\t1\t50.5\tZürich\n'
    '"5"\t2\tNA\tÅrhus\n"7"\t3\t61\tZürich',
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "no-break spaces": CLEAN.replace(",", "\u00a0,"),
    "spaces around quotes": CLEAN.replace("Zürich", ' "Zürich" '),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_the_clean_values(table, form):
    assert contents(table(FORMS[form])) == VALUES


@pytest.mark.parametrize("name", ["a[1].csv", "données 表.csv", "*.csv", "~", "export.xls"])
def test_a_path_is_only_a_path(table, write, name):
    write("id\n9\n", "a1.csv")
    assert contents(table(CLEAN, name)) == VALUES


@pytest.mark.parametrize("expected", [(), ("id",), ("id", "x", "town")])
@pytest.mark.parametrize("text", [CLEAN, FORMS["crlf"], FORMS["write.csv"], 'id,x\n1,"a,b"\n2,'])
def test_a_clean_file_is_not_rewritten(write, monkeypatch, text, expected):
    monkeypatch.delattr(delimited, "tidy")
    table = open_table(write(text), id="id", expected=expected)
    assert contents(table)["id"][:2] == [1, 2]


def test_a_guessed_encoding_is_announced_and_a_given_one_is_used(table):
    polish = "id,town\n1,Łódź\n".encode("cp1250")
    assert "read as cp1252" in str(table(polish).notices[0])
    given = table(polish, encoding="cp1250")
    assert (contents(given)["town"], given.notices) == (["Łódź"], ())


def test_an_accent_far_down_settles_the_encoding(table):
    late = table(
        f"id,x,town,y\n{ROWS}0,1,Zürich\n".replace("\n", ",1\n")
        .replace("y,1", "y")
        .encode("cp1252")
    )
    assert late.column("town").values[-1] == "Zürich"
    assert "cp1252" in str(late.notices[0])


def test_a_first_decimal_after_many_whole_numbers(table):
    rows = "".join(f"{row},1\n" for row in range(100_001))
    assert table(f"id,x\n{rows}x,2.5\n").column("x").values.sum() == 100_003.5


def test_a_late_point_among_whole_numbers_may_mark_thousands(table):
    rows = "".join(f"{row};1\n" for row in range(20_000))
    with pytest.raises(DataError, match="could hold decimals or thousands"):
        table(f"id;x\n{rows}20000;1.234\n").column("x")


def test_quotes_hold_separators_and_line_breaks(table):
    quoted = table('id,note,x\n1,"a, ""b""\nc",1\n\n2,5\'11",2\n3,6\'1",3\n')
    assert contents(quoted)["note"] == ['a, "b" c', "5'11\"", "6'1\""]
    assert [quoted.place(row) for row in range(3)] == [
        "id 1 (line 2)",
        "id 2 (line 5)",
        "id 3 (line 6)",
    ]


def test_a_line_break_in_a_cell_of_a_clean_file(table):
    assert table('id,x\n1,"a\nb"\n2,c\n').place(1) == "id 2 (line 4)"


@pytest.mark.parametrize("late", ["b", "a ", "NA", "", '""', '"a"'])
def test_a_level_that_the_first_lines_lack(table, late):
    column = table(f"id,x,y\n{ROWS}0,1,{late}\n").column("y")
    assert column.values[-2:].to_list() == ["a", late.strip('" NA') or None]


def test_lines_are_counted_from_the_top_of_the_file(table):
    assert table("sep=,\nTitle\n\n" + CLEAN).place(2) == "id 3 (line 7)"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("dose\n1.5", {"dose": [1.5]}),
        ("dose\n1,5\n\n2,5\n", {"dose": [1.5, 2.5]}),
        ("name,sex\nlow,male\n", {"name": ["low"], "sex": ["male"]}),
        ("id,101,102\n1,2,3\n", {"id": [1], "101": [2], "102": [3]}),
        ("id;dose, mg\n1;2,5\n", {"id": [1], "dose, mg": [2.5]}),
        ("id,^a$,*\n1,2,3\n", {"id": [1], "^a$": [2], "*": [3]}),
    ],
)
def test_small_and_odd_tables(table, text, values):
    assert contents(table(text)) == values


def test_a_given_separator(table):
    assert contents(table('id x\n1 "a b"\n', separator=" ")) == {"id": [1], "x": ["a b"]}
    assert contents(table("id\tx\n1\t2\n", separator="\\t")) == {"id": [1], "x": [2]}


def test_standard_input(monkeypatch):
    data = gzip.compress(CLEAN.encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    table = open_table(Source("-"))
    assert contents(table) == VALUES
    assert table.hashes() == {"standard input": hashlib.sha256(data).hexdigest()}


@pytest.mark.skipif(sys.platform == "win32", reason="no /dev/fd")
def test_a_pipe_is_read_once():
    out, into = os.pipe()
    os.write(into, CLEAN.encode())
    os.close(into)
    assert contents(open_table(Source(f"/dev/fd/{out}"))) == VALUES
    os.close(out)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("\n  \n", "the file is empty"),
        ("id,x\n", r"no rows under the header \(line 1\)"),
        ("id,x,y\n1,2,3\n2,3\n3,4,5\n", r"\(line 1\) has 3 columns, but line 3 has 2 cells"),
        ("id,x,y\n1,2,3\n2,3,5,\n3,4,5\n", "line 3 has 4 cells.*quote any value with ','"),
        ("id,x,y\n1,2,3\n2,3,4\n3,4,5,", "line 4 has 4 cells"),
        ("id,x\n1,2,5\n2,3,5\n", "line 2 has 3 cells, line 3 has 3 cells"),
        ("id,x,y\n1,2,3\n2,3,4\n3,4", "line 4 has 2 cells. The file may be truncated"),
        ('id,x\n1,a\n2,"b\n3,c\n', "line 3 opens a quote that is not closed"),
        ('"id","x"\n"1","10"\n"2","123', "line 3 opens a quote that is not closed"),
        ('id,x,y\n1,",1\n2,b,2\n3,",3\n', "line 2 opens a quote that seems to swallow"),
        (
            f"id,x,y\n{ROWS}".replace("\n", ",\n").replace("y,", "y") + "0,1,2,3\n",
            "line 20002 has 4",
        ),
        (b"id,x\n1,2\n2,\0\0\0\n", "line 3 holds a zero byte"),
        (b"id,x\n1,\xc3\xbc\n2,\xfc\n", r"line 3 holds bytes \(fc\).*`encoding`"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated or damaged"),
        ("<html><table>", "HTML"),
        ('[{"id": 1}]', "JSON"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_wrong_file_is_refused(table, content, message):
    with pytest.raises(DataError, match=f"^data.csv: .*{message}"):
        table(content)


@pytest.mark.parametrize("expected", [(), ("a", "b", "c", "d")])
@pytest.mark.parametrize("last", ["", "1"])
def test_a_long_row_does_not_hide_a_short_one(write, expected, last):
    rows = "".join(f"{row},1,1,1,1,{last}\n" for row in range(9000))
    source = write(f"id,a,b,c,d,e\n{rows}9001,1,1,5,1,1,{last}\n9002,1,1,1,{last}\n")
    with pytest.raises(DataError, match="line 9002 has 7 cells, line 9003 has 5 cells"):
        open_table(source, id="id", expected=expected)


def test_a_separator_inside_padded_quotes_far_down(table):
    rows = ROWS.replace("\n", ",1,2\n")
    late = table(f'id,x,town,y,z\n{rows}0,1, "Paris, TX",3,4\n')
    assert [late.column(name).values[-1] for name in ("y", "town")] == [3, "Paris, TX"]


@pytest.mark.parametrize("blank", ["", ",,", " , , ", '"","",""'])
def test_a_blank_row_far_down(table, blank):
    late = table(f"id,x,y\n{ROWS}{blank}\n0,1,b\n")
    assert (late.height, late.place(20_000)) == (20_001, "id 0 (line 20003)")


def test_a_repeated_header_matters_only_if_used(table):
    repeated = table("id,x,y,x\n1,2,3,4\n")
    repeated.load(["x", "y"])
    assert repeated.column("y").values.to_list() == [3]
    with pytest.raises(DataError, match=r"header \(line 1\) repeats 'x', in columns 2, 4"):
        repeated.column("x")


def test_a_file_that_changes_between_passes(table, write):
    opened = table("id,x,y,z,w\n1,2,3,4,5\n")
    write("id,x,y,z,w\n2,20,3,4,5\n")
    with pytest.raises(DataError, match="changed while it was read"):
        opened.column("x")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"table": "Sheet1"}, "`table` does not apply to data.csv, which is delimited text"),
        ({"encoding": "rot13"}, "not a text encoding"),
        ({"separator": ";;"}, "one character"),
    ],
)
def test_a_wrong_option_is_a_spec_error(table, option, message):
    with pytest.raises(SpecError, match=message):
        table(CLEAN, **option)


@pytest.mark.parametrize(("path", "message"), [("absent.csv", "no such file"), ("", "a folder")])
def test_a_path_that_is_no_file(tmp_path, path, message):
    with pytest.raises(DataError, match=message):
        open_table(Source(str(tmp_path / path)))
