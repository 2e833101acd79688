"""One self-contained HTML page for a result."""

from casecohort_cli.errors import SpecError
from casecohort_cli.render.formats import Shown
from casecohort_cli.render.report.compare import compare_document
from casecohort_cli.render.report.fit import fit_document
from casecohort_cli.render.report.markup import markup
from casecohort_cli.render.report.plan import plan_document
from casecohort_cli.render.report.plots.canvas import house_style
from casecohort_cli.render.report.scan import scan_document
from casecohort_cli.results.fit import Comparison, Result
from casecohort_cli.results.plan import Plan
from casecohort_cli.results.tabular import Scan


def report(result: Shown) -> str:
    """The same result always gives the same text."""
    with house_style():
        match result:
            case Result():
                return markup(fit_document(result))
            case Comparison():
                return markup(compare_document(result))
            case Scan():
                return markup(scan_document(result))
            case Plan():
                return markup(plan_document(result))
    raise SpecError("Only `fit`, `compare`, `scan`, `merge` and `plan` have an HTML report.")
