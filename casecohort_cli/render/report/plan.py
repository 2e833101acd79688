"""The report of `plan`."""

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Chapter, Document, chapters_of
from casecohort_cli.render.report.plots.precision import plan_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.plan import plan_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.results.plan import Plan


def plan_document(plan: Plan) -> Document:
    """The plan's page, with its figures and methods."""
    page = page_of(plan)
    figures = list(plan_figures(plan))
    *designs, key = chapters_of(page, {})
    chapters = [
        Chapter("precision", "What the assays buy", key.parts, figures),
        *designs,
        methods_chapter({one.variant: plan_sentences(plan, one) for one in plan.targets}),
        provenance_chapter(plan.provenance),
    ]
    count = len({(row.variant, row.subcohort_size, row.controls_per_case) for row in plan.designs})
    summary = f"Expected precision of {counted(count, 'design')}"
    return Document(page.title, summary, plan.warnings, chapters)
