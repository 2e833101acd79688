"""Word and Excel files, read back."""

import io
import re
import sys
import zipfile

import docx
import openpyxl
import polars as pl
import pytest
from docx.enum.section import WD_ORIENTATION
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, WILMS

import casecohort_cli as casecohort
from casecohort_cli.render import numbers
from casecohort_cli.render.cells import Topic
from casecohort_cli.render.excel import excel
from casecohort_cli.render.files import as_file
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.page import Grid, Page, Section, printable
from casecohort_cli.render.report.document import Chapter, Document
from casecohort_cli.render.terminal import page_text
from casecohort_cli.render.word import word

AWKWARD = [
    "=1+1",
    "@a",
    "007",
    "{=A1}",
    "<r><t>&</r>",
    "a\x1b\uffff",
    "https://a.invalid",
    "_x0041_",
]


def as_word(*grids):
    document = Document("Title", "", [], [Chapter("key", "Chapter", grids)])
    return docx.Document(io.BytesIO(word(document)))


def as_excel(*sections):
    content = excel(Page("Title", sections), [], pl.DataFrame({"name": ["=2+2"]}))
    return openpyxl.load_workbook(io.BytesIO(content))


def cells_of(table):
    return [[cell.text.replace("\xa0", " ") for cell in row.cells] for row in table.rows]


def models(count):
    ratio = numbers.bracketed(*numbers.with_interval(1.5, 1.2, 1.9))
    header = ["Term", *(f"Model {place}" for place in range(count))]
    return Grid(header, [["x", *[ratio] * count]], caption="Models", notes=["* A note."])


def test_word_has_the_tables_the_figures_and_the_methods(cli):
    assert cli("fit", WILMS, "--diagnostics", "-o", "fit.docx").status == 0
    file = docx.Document("fit.docx")
    rows = [row for table in file.tables for row in cells_of(table)]
    assert ["stage=2", "2.00", "1.45 to 2.75", "2.1×10−5"] in rows
    assert not [row for row in rows if "influential" in row[0]]
    captions = [one.text for one in file.paragraphs if one.style.name == "Caption"]
    numbered = [re.match(r"Table (\d+)\. \w", text) for text in captions]
    assert [int(found[1]) for found in numbered if found] == list(range(1, len(file.tables) + 1))
    assert len(file.inline_shapes) == 3
    assert any(text.startswith("Figure 3. Pure risk by profile") for text in captions)
    assert any("estimated by Cox regression" in one.text for one in file.paragraphs)


def test_the_exposures_table_is_table_2(cli):
    assert (
        cli("fit", WILMS, "--set", "exposure=stage", "--set", "risk=null", "-o", "a.docx").status
        == 0
    )
    file = docx.Document("a.docx")
    captions = [one.text for one in file.paragraphs if one.text.startswith("Table ")]
    assert captions[:2] == ["Table 2. Hazard ratios by stage", "Table 3. Design"]
    assert cells_of(file.tables[0])[2] == ["1", "117", "11,244", "1 (reference)"]


def test_excel_has_a_sheet_for_each_table_with_unrounded_numbers():
    result = casecohort.fit(WILMS)
    book = openpyxl.load_workbook(io.BytesIO(as_file(result, "xlsx")))
    parts = [part for section in page_of(result).sections for part in section.parts]
    assert len(book.sheetnames) == sum(isinstance(part, Grid) for part in parts) + 2
    row = result.estimates[0]
    shown = next(cells for cells in book["Hazard ratios"].values if cells[0] == row.name)
    ratio = row.hazard_ratio, row.hazard_ratio_lower, row.hazard_ratio_upper
    assert shown[1:] == pytest.approx((*ratio, row.p_value), rel=1e-14)
    risk = next(cells[1] for cells in book["Risks"].rows if cells[0].value == "high")
    assert risk.value == pytest.approx(result.estimates[-1].estimate, rel=1e-14)
    assert risk.number_format == "#,##0.0%"
    assert book["All rows"].max_row == len(result.estimates) + 1


def test_no_number_of_a_comparison_is_text_in_excel():
    comparison = casecohort.compare(ROOT / "specs/table5.yaml")
    book = openpyxl.load_workbook(io.BytesIO(as_file(comparison, "xlsx")))
    texts = [cell for sheet in book for row in sheet.values for cell in row if type(cell) is str]
    assert len(texts) > 100
    assert not [text for text in texts if re.match(r"[-<>]?\d", text)]


def test_a_cell_of_several_numbers_is_spread_over_columns():
    rows = [
        ["ratio", numbers.bracketed(*numbers.with_interval(1.51234, 1.2, 1.9))],
        ["p", numbers.journal_p_value(2e-7)],
        ["plain", "1,234"],
        ["unknown", numbers.whole(None)],
    ]
    sheet = as_excel(Section("key", "Table", [Grid(["", "HR"], rows)]))["Table"]
    assert list(sheet.values)[1:] == [
        (None, "HR", "HR: lower", "HR: upper"),
        ("ratio", 1.51234, 1.2, 1.9),
        ("p", 2e-7, None, None),
        ("plain", 1234, None, None),
        ("unknown", None, None, None),
    ]


def test_users_text_stays_text():
    grid = Grid(["=A1", "n"], [[text, "1"] for text in AWKWARD], caption="=B2", notes=["=C3"])
    content = excel(Page("=D4", [Section("key", "Table", [grid])]), ["=E5"], pl.DataFrame())
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    assert not [sheet for sheet in sheets if b"<f" in sheet or b"hyperlink" in sheet]
    read = pl.read_excel(content, sheet_name="Table", has_header=False).to_series()
    wanted = [printable(text) for text in AWKWARD]
    assert [text.strip() for text in read[2:-1]] == wanted
    assert [row[0] for row in cells_of(as_word(grid).tables[0])[1:]] == wanted


@settings(derandomize=True, database=None, deadline=None, max_examples=15)
@given(st.lists(st.text("aA'[:/ 𝛽", max_size=40) | st.just("History"), min_size=1, max_size=4))
def test_any_titles_make_valid_names_of_sheets(titles):
    grid = Grid(["", "n"], [["a", "1"]])
    names = as_excel(*(Section("key", title, [grid]) for title in titles * 2)).sheetnames
    assert len({name.lower() for name in names} - {"history"}) == 2 * len(titles) + 2
    assert max(len(name.encode("utf-16-le")) for name in names) <= 62


@pytest.mark.parametrize(
    ("count", "turned", "blocks"), [(3, False, 1), (7, True, 1), (12, True, 2)]
)
def test_a_wide_table_turns_the_page_and_then_continues(count, turned, blocks):
    file = as_word(models(count))
    (section,) = file.sections
    assert (section.orientation == WD_ORIENTATION.LANDSCAPE) == turned
    assert len(file.tables) == blocks
    assert sum(len(table.columns) - 1 for table in file.tables) == count
    room = section.page_width - section.left_margin - section.right_margin
    assert all(sum(c.width for c in table.columns) <= 1.001 * room for table in file.tables)
    assert [one.text for one in file.paragraphs].count("* A note.") == 1


def test_a_topic_is_level_with_the_headings():
    rows = [["Sex"], ["men", "1"], [Topic("Age"), "2"], ["missing", "3"]]
    grid = Grid(["", "n"], rows, caption="People", notes=["* A note."])
    lines = page_text(Page("Title", [Section("key", "Table", [grid])])).splitlines()
    assert [line for line in lines[3:] if line and "─" not in line] == [
        *("  People", "             n", "  Sex", "    men      1"),
        *("  Age        2", "    missing  3", "  * A note."),
    ]
    styles = [row.cells[0].paragraphs[0].style.name for row in as_word(grid).tables[0].rows[1:]]
    assert styles == ["Table Name", "Table Level", "Table Name", "Table Level"]


@pytest.mark.parametrize("format", ["docx", "xlsx", "html"])
def test_risk_and_check_have_every_format(cli, format):
    cli("fit", WILMS, "-o", "fit.json")
    profiles = ROOT / "examples/wilms_profiles.csv"
    assert cli("risk", "fit.json", profiles, "-o", f"risk.{format}").status == 0
    assert cli("check", WILMS, "-o", f"check.{format}").status == 0
    for name, word_in_it in (("risk", "middle"), ("check", "Subcohort m")):
        with open(f"{name}.{format}", "rb") as file:
            if format == "html":
                content = file.read()
            else:
                archive = zipfile.ZipFile(file)
                content = b"".join(map(archive.read, archive.namelist()))
        assert word_in_it.encode() in content


def test_a_file_holds_no_date_or_author():
    page = Page("Title", [Section("key", "Table", [models(1)])])
    for content in (excel(page, [], pl.DataFrame()), word(Document("T", "", [], page_chapters()))):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            assert {member.date_time[0] for member in archive.infolist()} == {1980}
            properties = archive.read("docProps/core.xml").decode()
        assert set(re.findall(r">(\d{4})-", properties)) == {"1980"}
        assert not re.search(r"<dc:creator>[^<]", properties)


def page_chapters():
    return [Chapter("key", "Table", [models(1)])]


def test_a_terminal_is_spared_a_word_file(cli, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    run = cli("fit", WILMS, "--format", "docx")
    assert run.status == 2
    assert "--output result.docx" in run.err


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.00099, "<0.001"), (0.0049, "0.005"), (0.0496, "0.050"), (0.0996, "0.10"), (0.995, ">0.99")],
)
def test_a_p_value_as_journals_print_it(value, shown):
    assert numbers.journal_p_value(value) == shown
