"""The pages of `subgroups` and `pool`."""

from casecohort_cli.render.grouped.markers import pooled_scan_page
from casecohort_cli.render.grouped.sections import pooled_page, subgroups_page
from casecohort_cli.render.page import Page
from casecohort_cli.results.pooled import Pooled, PooledScan, Subgroups


def grouped_page(result: Subgroups | Pooled | PooledScan) -> Page:
    """The page of either command."""
    if isinstance(result, Subgroups):
        return subgroups_page(result)
    return pooled_page(result) if isinstance(result, Pooled) else pooled_scan_page(result)
