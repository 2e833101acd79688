"""Any result in any format."""

import json

from casecohort_cli.render.compare_sections import compare_page
from casecohort_cli.render.describe_sections import describe_page
from casecohort_cli.render.design_sections import check_page
from casecohort_cli.render.evaluate_sections import evaluation_page
from casecohort_cli.render.fit_sections import fit_page, risks_page
from casecohort_cli.render.grouped import grouped_page
from casecohort_cli.render.page import Page
from casecohort_cli.render.plan_sections import plan_page
from casecohort_cli.render.scan_sections import scan_page
from casecohort_cli.results.characteristics import Characteristics
from casecohort_cli.results.csv_text import guarded
from casecohort_cli.results.evaluation import Evaluation
from casecohort_cli.results.fit import Checked, Comparison, Result
from casecohort_cli.results.plan import Plan
from casecohort_cli.results.pooled import Pooled, PooledScan, Subgroups
from casecohort_cli.results.stored import Stored
from casecohort_cli.results.tabular import Risks, Rows, Scan

Shown = Stored


def page_of(result: Shown) -> Page:
    match result:
        case Result():
            return fit_page(result)
        case Characteristics():
            return describe_page(result)
        case Comparison():
            return compare_page(result)
        case Evaluation():
            return evaluation_page(result)
        case Risks():
            return risks_page(result)
        case Scan():
            return scan_page(result)
        case Plan():
            return plan_page(result)
        case Subgroups() | Pooled() | PooledScan():
            return grouped_page(result)
        case Checked():
            return check_page(result)


def as_csv(result: Shown) -> str:
    return guarded(result.to_frame()).write_csv()


def as_json(result: Shown) -> str:
    if not isinstance(result, Rows):
        return json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n"
    # polars writes very many rows far faster than Python, one to a line.
    heading = json.dumps(result.heading(), indent=1, allow_nan=False).removesuffix("\n}")
    rows = result.frame.write_ndjson().rstrip("\n").replace("\n", ",\n  ")
    return f'{heading},\n "estimates": [\n  {rows}\n ]\n}}\n'
