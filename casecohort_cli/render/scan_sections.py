"""The page of `scan` and `merge`: each variant's top hits, and what failed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from casecohort_cli.errors import counted
from casecohort_cli.render import numbers
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.results.tabular import Scan

if TYPE_CHECKING:
    import polars as pl

TOP_HITS = 10
DISCOVERY = 0.05
_FAILURES_SHOWN = 3


def scan_page(scan: Scan) -> Page:
    variants = scan.frame.partition_by("variant", maintain_order=True)
    sections = [
        Section(
            f"variant:{rows['variant'][0]}",
            f"Top hits: {rows['variant'][0]}" if len(variants) > 1 else "Top hits",
            list(_hits(rows, scan.confidence)),
        )
        for rows in variants
    ]
    return Page(scan.title or "Marker scan", sections)


def _hits(rows: "pl.DataFrame", confidence: float | None) -> Iterator[str | Grid]:
    failed, fitted = rows.filter(rows["error"].is_not_null()), rows.drop_nulls("p_value")
    summary = f"{counted(rows['marker'].n_unique(), 'marker')}, of which {failed.height:,} failed."
    if "shard" in rows.columns:
        yield f"{summary} This is the shard {rows['shard'][0]}: `merge` adds the q values."
    else:
        found = fitted.filter(fitted["q_value"] < DISCOVERY)["marker"].n_unique()
        yield f"{summary} With q below {DISCOVERY}: {found:,}."
    cells = [
        (
            row["name"],
            *numbers.with_interval(
                *(row[f"hazard_ratio{end}"] for end in ("", "_lower", "_upper"))
            ),
            *(numbers.p_value(row[field]) for field in ("p_value", "q_value")),
            numbers.whole(row["cases"]),
        )
        for row in fitted.sort("p_value", maintain_order=True).head(TOP_HITS).to_dicts()
    ]
    if cells:
        yield Grid(
            ("Term", "Hazard ratio", numbers.interval_name(confidence), "p", "q", "Cases"), cells
        )
    for marker, error in failed.head(_FAILURES_SHOWN).select("marker", "error").rows():
        yield f"{marker} failed: {error}"
    if fitted.height > TOP_HITS or failed.height > _FAILURES_SHOWN:
        yield "CSV and JSON have every marker."
