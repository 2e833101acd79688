"""The report of `scan` and `merge`."""

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Document, chapters_of
from casecohort_cli.render.report.plots.markers import marker_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.scan import scan_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.results.tabular import Scan


def scan_document(scan: Scan) -> Document:
    """Each variant's top hits with its figures, then the methods."""
    page = page_of(scan)
    frames = scan.frame.partition_by("variant", maintain_order=True)
    variants = {rows["variant"][0]: rows for rows in frames}
    figures = {f"variant:{name}": marker_figures(rows) for name, rows in variants.items()}
    sentences = {name: scan_sentences(scan, rows) for name, rows in variants.items()}
    chapters = [
        *chapters_of(page, figures),
        methods_chapter(sentences),
        provenance_chapter(scan.provenance),
    ]
    summary = f"Scan of {counted(scan.frame['marker'].n_unique(), 'marker')}"
    if len(variants) > 1:
        summary += f" under {len(variants)} variants"
    return Document(page.title, summary, scan.warnings, chapters)
