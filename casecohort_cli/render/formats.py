"""Any result as a page, as CSV or as JSON."""

import json
from importlib import import_module
from typing import TYPE_CHECKING, TypeAlias

from casecohort_cli.render.page import Page
from casecohort_cli.results.csv_text import guarded

if TYPE_CHECKING:
    from casecohort_cli.results.stored import Stored

Shown: TypeAlias = "Stored"

# The function that lays out each type of result: named, not imported, so that a run loads only
# the one it needs.
_PAGES = {
    "Result": "fit_sections.fit_page",
    "Risks": "fit_sections.risks_page",
    "Checked": "design_sections.check_page",
    "Characteristics": "describe_sections.describe_page",
    "Comparison": "compare_sections.compare_page",
    "Evaluation": "evaluate_sections.evaluation_page",
    "Scan": "scan_sections.scan_page",
    "Plan": "plan_sections.plan_page",
    "Subgroups": "grouped.grouped_page",
    "Pooled": "grouped.grouped_page",
    "PooledScan": "grouped.grouped_page",
}


def page_of(result: Shown) -> Page:
    """The sections that the terminal, the report, Word and Excel all show."""
    module, _, function = _PAGES[type(result).__name__].rpartition(".")
    page: Page = getattr(import_module(f"{__package__}.{module}"), function)(result)
    return page


def as_csv(result: Shown) -> str:
    """The result's frame, at full precision."""
    return guarded(result.to_frame()).write_csv()


def as_json(result: Shown) -> str:
    """What `load_result` opens again."""
    from casecohort_cli.results.tabular import Rows

    if not isinstance(result, Rows):
        return json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"
    # polars writes very many rows far faster than Python, one to a line.
    heading = json.dumps(result.heading(), indent=1, allow_nan=False).removesuffix("\n}")
    rows = result.frame.write_ndjson().rstrip("\n").replace("\n", ",\n  ")
    return f'{heading},\n "estimates": [\n  {rows}\n ]\n}}\n'
