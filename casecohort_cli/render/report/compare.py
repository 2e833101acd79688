"""The report of `compare`."""

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Chapter, Document, chapters_of
from casecohort_cli.render.report.forest_lines import by_variant, left_out
from casecohort_cli.render.report.plots.forest import forest_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.fit import fit_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.render.report.warnings import warnings_of
from casecohort_cli.results.fit import Comparison, Result


def compare_document(comparison: Comparison) -> Document:
    page, results = page_of(comparison), comparison.results
    chapters = chapters_of(page, {})
    if results:
        chapters[1:1] = _forests(results)
        chapters += [
            methods_chapter({name: fit_sentences(one) for name, one in results.items()}),
            provenance_chapter({name: one.provenance for name, one in results.items()}),
        ]
    summary = f"Comparison of {counted(len(comparison.analyses), 'variant')}"
    return Document(page.title, summary, warnings_of(comparison), chapters)


def _forests(results: dict[str, Result]) -> list[Chapter]:
    levels = {one.method.confidence for one in results.values()}
    confidence = levels.pop() if len(levels) == 1 else None
    remark = left_out(*results.values())
    figures = forest_figures(by_variant(results), confidence, "Hazard ratios by variant", remark)
    return [Chapter("hazard_ratios", "Hazard ratios", [], figures)] if figures else []
