"""A result's report, and that as one self-contained HTML page."""

from casecohort_cli.render.formats import Shown, page_of
from casecohort_cli.render.report.compare import compare_document
from casecohort_cli.render.report.describe import describe_document
from casecohort_cli.render.report.document import Document, chapters_of
from casecohort_cli.render.report.evaluate import evaluation_document
from casecohort_cli.render.report.fit import fit_document
from casecohort_cli.render.report.grouped import pooled_document, subgroups_document
from casecohort_cli.render.report.markup import markup
from casecohort_cli.render.report.plan import plan_document
from casecohort_cli.render.report.plots.canvas import house_style
from casecohort_cli.render.report.scan import scan_document
from casecohort_cli.render.report.warnings import warnings_of
from casecohort_cli.results.characteristics import Characteristics
from casecohort_cli.results.evaluation import Evaluation
from casecohort_cli.results.fit import Comparison, Result
from casecohort_cli.results.plan import Plan
from casecohort_cli.results.pooled import Pooled, PooledScan, Subgroups
from casecohort_cli.results.tabular import Scan


def report(result: Shown) -> str:
    """The HTML. The same result always gives the same text."""
    return markup(document_of(result))


def document_of(result: Shown) -> Document:
    """What HTML and Word show. A result with no figures or methods of its own gives its page."""
    with house_style():
        match result:
            case Result():
                return fit_document(result)
            case Characteristics():
                return describe_document(result)
            case Comparison():
                return compare_document(result)
            case Evaluation():
                return evaluation_document(result)
            case Scan():
                return scan_document(result)
            case Subgroups():
                return subgroups_document(result)
            case Pooled() | PooledScan():
                return pooled_document(result)
            case Plan():
                return plan_document(result)
    page = page_of(result)
    return Document(page.title, "", warnings_of(result), chapters_of(page, {}))
