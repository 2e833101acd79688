"""The report of `evaluate`."""

from casecohort_cli.errors import counted
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.report.document import Document, chapters_of
from casecohort_cli.render.report.plots.flow import flow_figure
from casecohort_cli.render.report.plots.prediction import agreement_figures, benefit_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.evaluate import evaluation_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.results.evaluation import Evaluation


def evaluation_document(evaluation: Evaluation) -> Document:
    """The page's tables, with calibration plots, decision curves and the methods."""
    page = page_of(evaluation)
    figures = {
        "design": [flow_figure(evaluation)],
        "agreement": list(agreement_figures(evaluation)),
        "benefit": list(benefit_figures(evaluation)),
    }
    chapters = [
        *chapters_of(page, figures),
        methods_chapter({"": evaluation_sentences(evaluation)}),
        provenance_chapter(evaluation.provenance),
    ]
    predictions = counted(len(evaluation.predictions), "prediction")
    summary = f"{predictions} of the risk by {evaluation.at:g} since entry"
    return Document(page.title, summary, evaluation.warnings, chapters)
