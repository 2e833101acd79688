"""The report of `compare`."""

from collections.abc import Iterator
from dataclasses import replace

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Chapter, Document, Figure, chapters_of
from casecohort_cli.render.report.forest_lines import by_variant, left_out
from casecohort_cli.render.report.plots.curves import spline_figures
from casecohort_cli.render.report.plots.forest import forest_figures
from casecohort_cli.render.report.plots.populations import population_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.fit import fit_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.render.report.warnings import warnings_of
from casecohort_cli.results.fit import Comparison, Result


def compare_document(comparison: Comparison) -> Document:
    """The page, with a forest plot after its first section, and each variant's methods."""
    page = page_of(comparison)
    results = comparison.results
    chapters = chapters_of(page, {"intervals": list(_curves(results))})
    if results:
        chapters[1:1] = _forests(results)
        chapters += [
            methods_chapter({name: fit_sentences(one) for name, one in results.items()}),
            provenance_chapter({name: one.provenance for name, one in results.items()}),
        ]
    summary = f"Comparison of {counted(len(comparison.analyses), 'variant')}"
    return Document(page.title, summary, warnings_of(comparison), chapters)


def _curves(results: dict[str, Result]) -> Iterator[Figure]:
    """Each variant's population risks, and the spline of its exposure."""
    for name, result in results.items():
        confidence = result.method.confidence
        splines = [curve for curve in result.curves if curve.name in result.exposure]
        figures = (
            *spline_figures(splines, confidence),
            *population_figures(result.curves, confidence),
        )
        for figure in figures:
            yield replace(figure, title=f"{name}: {figure.title}")


def _forests(results: dict[str, Result]) -> list[Chapter]:
    levels = {one.method.confidence for one in results.values()}
    confidence = levels.pop() if len(levels) == 1 else None
    remark = left_out(*results.values())
    figures = forest_figures(by_variant(results), confidence, "Hazard ratios by variant", remark)
    return [Chapter("hazard_ratios", "Hazard ratios", [], figures)] if figures else []
