"""A report as a Word file: real tables in a journal's plain style, the figures and the methods."""

import io
import zipfile
from itertools import groupby

from casecohort_cli.render.page import Grid
from casecohort_cli.render.report.document import Chapter, Document
from casecohort_cli.render.word.layout import LANDSCAPE, PORTRAIT, Paper, fits
from casecohort_cli.render.word.writer import Writer


def word(document: Document) -> bytes:
    """The .docx file. The same document always gives the same bytes."""
    writer = Writer(document.title)
    for place, (paper, chapters) in enumerate(groupby(document.chapters, _paper_for)):
        writer.turn_to(paper, new_page=place > 0)
        if place == 0:
            writer.add_opening(document)
        for chapter in chapters:
            writer.add_chapter(chapter)
    return _undated(writer.to_bytes())


def _paper_for(chapter: Chapter) -> Paper:
    grids = (part for part in chapter.parts if isinstance(part, Grid))
    return PORTRAIT if all(fits(grid, PORTRAIT) for grid in grids) else LANDSCAPE


def _undated(archive: bytes) -> bytes:
    """The same zip archive without the times at which its members were written."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as dated, zipfile.ZipFile(buffer, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
