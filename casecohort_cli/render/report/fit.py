"""The report of `fit`."""

from collections.abc import Iterator

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.page import Grid
from casecohort_cli.render.report.document import Document, Part, chapters_of
from casecohort_cli.render.report.forest_lines import by_term, left_out
from casecohort_cli.render.report.plots.curves import risk_figures, spline_figures
from casecohort_cli.render.report.plots.flow import flow_figure
from casecohort_cli.render.report.plots.forest import forest_figures
from casecohort_cli.render.report.plots.populations import population_figures
from casecohort_cli.render.report.plots.weights import weights_figure
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.fit import fit_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.render.sampling_sections import design_name
from casecohort_cli.render.shared import shared_and_own
from casecohort_cli.results.fit import Result, without_people


def fit_document(result: Result) -> Document:
    """The fit's page, with its figures, methods and provenance."""
    result = without_people(result)
    page = page_of(result)
    method = result.method
    calibration = [weights_figure(method.calibration)] if method.calibration else []
    forests = forest_figures(by_term(result), method.confidence, "Hazard ratios", left_out(result))
    figures = {
        "design": [flow_figure(result), *calibration],
        "hazard_ratios": [*forests, *spline_figures(result.curves, method.confidence)],
        "risks": list(risk_figures(result.curves, method.confidence)),
        "populations": list(population_figures(result.curves, method.confidence)),
    }
    chapters = [
        *chapters_of(page, figures, {"risks": list(_profiles(result))}),
        methods_chapter({"": fit_sentences(result)}),
        provenance_chapter({"": result.provenance}),
    ]
    return Document(page.title, _summary(result), result.warnings, chapters)


def _summary(result: Result) -> str:
    counts = result.counts
    design = (
        "Whole-cohort" if result.method.scheme == "whole_cohort" else design_name(result.method)
    )
    cohort = f" in a cohort of {counts.cohort:,}" if counts.cohort else ""
    subgroup = (
        f", analysed in the subgroup {result.method.subgroup}" if result.method.subgroup else ""
    )
    return f"{design} study of {counted(counts.cases, 'case')}{cohort}{subgroup}"


def _profiles(result: Result) -> Iterator[Part]:
    """What the profiles' names stand for, and which of them have no curve."""
    profiles = result.provenance.spec.get("risk", {}).get("profiles")
    if isinstance(profiles, str):
        yield f"The profiles are the rows of {profiles}."
    elif profiles:
        shared, own = shared_and_own(
            {name: [f"{k}={v}" for k, v in values.items()] for name, values in profiles.items()}
        )
        if own:
            rows = [(name, ", ".join(values)) for name, values in own.items()]
            yield Grid(("Profile", "Covariates"), rows, labels=2)
        if shared:
            yield f"{'Every' if len(profiles) > 1 else 'The'} profile has {', '.join(shared)}."
    risks = [row for row in result.estimates if row.kind == "pure_risk"]
    total = sum(row.to == risks[0].to for row in risks)
    drawn = sum(curve.kind == "pure_risk" for curve in result.curves)
    if 0 < drawn < total:
        yield f"Curves are drawn for the first {drawn} of the {total:,} profiles."
