"""The page of pooled scans: each variant's top hits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from casecohort_cli.errors import counted, first_few
from casecohort_cli.render import numbers
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.scan_sections import DISCOVERY, TOP_HITS
from casecohort_cli.results.pooled import FIXED, RANDOM, PooledScan

if TYPE_CHECKING:
    import polars as pl


def pooled_scan_page(scan: PooledScan) -> Page:
    """Ranked by the fixed-effect p value."""
    variants = scan.frame.partition_by("variant", maintain_order=True)
    sections = []
    for rows in variants:
        variant = rows["variant"][0]
        names = [source.name for source in scan.sources if source.variant == variant]
        parts = [f"Pooled from {first_few(names, most=12)}.", *_hits(rows, scan.confidence)]
        title = f"Top hits: {variant}" if len(variants) > 1 else "Top hits"
        sections.append(Section(f"variant:{variant}", title, parts))
    return Page(scan.title or "Pooled marker scans", sections)


def _hits(rows: "pl.DataFrame", confidence: float | None) -> Iterator[str | Grid]:
    fixed = rows.filter(rows["kind"] == FIXED)
    found = fixed.filter(fixed["q_value"] < DISCOVERY)["marker"].n_unique()
    yield (
        f"{counted(rows['marker'].n_unique(), 'marker')}, of which {rows['error'].count():,} could "
        f"not be pooled. With a fixed-effect q below {DISCOVERY}: {found:,}."
    )
    top = fixed.sort("p_value", maintain_order=True).head(TOP_HITS)
    random = rows.filter(rows["kind"] == RANDOM)
    beside = top.select("marker", "name").join(random, on=["marker", "name"], maintain_order="left")
    cells = [
        (
            row["name"],
            _ratio(row),
            numbers.p_value(row["p_value"]),
            numbers.p_value(row["q_value"]),
            _ratio(other),
            numbers.p_value(other["p_value"]),
            numbers.percent(other["i2"]),
            numbers.whole(row["cases"]),
        )
        for row, other in zip(top.to_dicts(), beside.to_dicts(), strict=True)
    ]
    ratio = f"HR ({numbers.interval_name(confidence)})"
    yield Grid(
        ("Term", ratio, "p", "q", ratio, "p", "I²", "Cases"),
        cells,
        groups=[("Fixed effect", 3), ("Random effects", 3), ("", 1)],
    )
    if fixed.height > TOP_HITS or rows["error"].count():
        yield "CSV and JSON have every marker."


def _ratio(row: dict[str, Any]) -> str:
    ends = (row[f"hazard_ratio{end}"] for end in ("", "_lower", "_upper"))
    return numbers.bracketed(*numbers.with_interval(*ends))
