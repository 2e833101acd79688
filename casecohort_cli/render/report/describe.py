"""The report of `describe`."""

from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Document, chapters_of
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.describe import describe_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.results.characteristics import Characteristics


def describe_document(described: Characteristics) -> Document:
    """The table, its methods and its provenance."""
    page = page_of(described)
    chapters = [
        *chapters_of(page, {}),
        methods_chapter({"": describe_sentences(described)}),
        provenance_chapter({"": described.provenance}),
    ]
    return Document(page.title, "", described.warnings, chapters)
