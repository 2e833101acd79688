"""A Word file being written, a chapter at a time."""

import io
import re
from collections import Counter

from docx.enum.section import WD_ORIENTATION
from docx.shared import Length, Pt
from docx.text.paragraph import Paragraph

from casecohort_cli.render.page import Grid, caption_of, printable
from casecohort_cli.render.report.document import (
    Chapter,
    Document,
    Figure,
    Heading,
    Listing,
    Reference,
)
from casecohort_cli.render.report.plots.canvas import as_png
from casecohort_cli.render.word import layout
from casecohort_cli.render.word.elements import add_field
from casecohort_cli.render.word.styles import FIXED_WIDTH, blank_file
from casecohort_cli.render.word.table import add_table

_CODE = re.compile(r"`([^`]+)`")
# In points: what a figure leaves of the page for its caption and a heading.
_BESIDE_FIGURE = 90


class Writer:
    """It knows which way the page is turned, and how many tables and figures there have been."""

    def __init__(self, title: str) -> None:
        self._file = blank_file(printable(title))
        self._paper = layout.PORTRAIT
        self._numbered = Counter[str]()
        add_field(self._file.sections[0].footer.paragraphs[0], "PAGE", "1")

    def turn_to(self, paper: layout.Paper, new_page: bool) -> None:
        """Use this paper from here on."""
        section = self._file.add_section() if new_page else self._file.sections[-1]
        wide = paper == layout.LANDSCAPE
        section.orientation = WD_ORIENTATION.LANDSCAPE if wide else WD_ORIENTATION.PORTRAIT
        section.page_width = Pt(paper.width)
        section.page_height = Pt(paper.height)
        section.left_margin = section.right_margin = Pt(layout.MARGIN)
        section.top_margin = section.bottom_margin = Pt(layout.MARGIN)
        self._paper = paper

    def add_opening(self, document: Document) -> None:
        """The title, and the warnings before any result."""
        title = self._add_text(document.title, "Title")
        if document.chapters[0].key == "exposure":
            # That is a paper's Table 2. An unseen field counts Table 1, and stays behind when
            # the table is copied.
            self._numbered["Table"] = 1
            add_field(title, r"SEQ Table \h", "")
            for run in title.runs[1:]:
                run.font.hidden = True  # LibreOffice shows the field in spite of its switch
        if document.summary:
            self._add_text(document.summary, "Subtitle")
        if document.warnings:
            self._add_text("Warnings", "Heading 1")
        for warning in document.warnings:
            self._add_prose(warning, "List Bullet")

    def add_chapter(self, chapter: Chapter) -> None:
        """Its text and tables, then its figures."""
        self._add_text(chapter.title, "Heading 1")
        for part in chapter.parts:
            match part:
                case Grid():
                    self._add_grid(part, caption_of(part, chapter.title, chapter.parts))
                case Heading():
                    self._add_text(part.text, "Heading 2")
                case Listing():
                    for line in part.lines:
                        self._add_text(line, "Listing")
                case Reference():
                    doi = f" doi:{part.doi}" if part.doi else ""
                    self._add_text(part.text + doi, "Reference")
                case _:
                    self._add_prose(part, "Body Text")
        for figure in chapter.figures:
            self._add_figure(figure)

    def to_bytes(self) -> bytes:
        """The file as it stands."""
        buffer = io.BytesIO()
        self._file.save(buffer)
        return buffer.getvalue()

    def _add_text(self, text: str, style: str) -> Paragraph:
        return self._file.add_paragraph(printable(text), style)

    def _add_prose(self, text: str, style: str) -> Paragraph:
        """What stands between backticks is code."""
        paragraph = self._add_text("", style)
        for place, piece in enumerate(_CODE.split(printable(text))):
            run = paragraph.add_run(piece)
            if place % 2:
                run.font.name = FIXED_WIDTH
        return paragraph

    def _add_caption(self, noun: str, text: str) -> Paragraph:
        """Numbered by a field, so that Word can count it among a manuscript's own."""
        self._numbered[noun] += 1
        paragraph = self._add_text("", "Caption")
        paragraph.add_run(f"{noun} ").bold = True
        add_field(paragraph, rf"SEQ {noun} \* ARABIC", str(self._numbered[noun]), bold=True)
        paragraph.add_run(". ").bold = True
        paragraph.add_run(printable(text))
        return paragraph

    def _add_grid(self, grid: Grid, caption: str) -> None:
        for place, block in enumerate(layout.blocks_on(self._paper, grid)):
            if place == 0:
                above = self._add_caption("Table", caption)
            else:
                above = self._add_text(f"Table {self._numbered['Table']}, continued", "Caption")
            above.paragraph_format.keep_with_next = True
            add_table(self._file, block, layout.column_widths(block, self._paper))
        for place, note in enumerate(grid.notes, 1):
            paragraph = self._add_prose(note, "Table Note")
            paragraph.paragraph_format.keep_with_next = place < len(grid.notes)

    def _add_figure(self, figure: Figure) -> None:
        picture = self._add_text("", "Figure").add_run().add_picture(io.BytesIO(as_png(figure.svg)))
        shrink = min(
            Pt(self._paper.text_width) / picture.width,
            Pt(self._paper.text_height - _BESIDE_FIGURE) / picture.height,
            1,
        )
        picture.width = Length(round(picture.width * shrink))
        picture.height = Length(round(picture.height * shrink))
        for side in ("distL", "distR"):
            picture._inline.set(side, "0")  # LibreOffice would otherwise indent it
        picture._inline.docPr.set("descr", printable(figure.title))
        self._add_caption("Figure", f"{figure.title}. {figure.caption}".strip())
