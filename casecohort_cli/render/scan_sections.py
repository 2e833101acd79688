"""The page of `scan` and `merge`: each variant's top hits, and what failed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from casecohort_cli.errors import counted
from casecohort_cli.render import numbers
from casecohort_cli.render.inference_sections import CORRECTED
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.preparation import exclusion_parts, recoding_lines
from casecohort_cli.results.tabular import Scan

if TYPE_CHECKING:
    import polars as pl

TOP_HITS = 10
DISCOVERY = 0.05
_FAILURES_SHOWN = 3
_CHECKED = "Checked p is by the small-sample correction. It gives the order and the q values."


def scan_page(scan: Scan) -> Page:
    """A section for each variant."""
    variants = scan.frame.partition_by("variant", maintain_order=True)
    sections = []
    for rows in variants:
        name = rows["variant"][0]
        title = f"Top hits: {name}" if len(variants) > 1 else "Top hits"
        source = scan.provenance.get(name)
        parts = [
            *_hits(rows, scan.confidence_of(name)),
            *exclusion_parts(source.exclusions if source else None),
            *recoded_cells(scan, rows),
        ]
        sections.append(Section(f"variant:{name}", title, parts))
    return Page(scan.title or "Marker scan", sections)


def ranked_hits(rows: "pl.DataFrame") -> "pl.DataFrame":
    """The fitted rows, from the smallest `checked_p_value`. Version 0.1 stored none."""
    if "checked_p_value" not in rows.columns:
        rows = rows.with_columns(checked_p_value=rows["p_value"])
    return rows.drop_nulls("checked_p_value").sort("checked_p_value", maintain_order=True)


def was_checked(ranked: "pl.DataFrame") -> bool:
    """Whether the check gave some marker a second p value."""
    return bool((ranked["checked_p_value"] != ranked["p_value"]).any())


def recoded_cells(scan: Scan, rows: "pl.DataFrame") -> Iterator[str]:
    """What `columns` changed for the variant that has these rows."""
    yield from recoding_lines(scan.recodings_of(rows["variant"][0]))
    if "recoded" in rows.columns and rows["recoded"].count():
        changed = rows.drop_nulls("recoded").unique("marker")["recoded"]
        cells = counted(int(changed.sum()), "sampled value")
        yield f"In {counted(len(changed), 'marker')}: {cells} recoded, by the rules of `columns`."


def _hits(rows: "pl.DataFrame", confidence: float | None) -> Iterator[str | Grid]:
    failed = rows.filter(rows["error"].is_not_null())
    ranked = ranked_hits(rows)
    summary = f"{counted(rows['marker'].n_unique(), 'marker')}, of which {failed.height:,} failed."
    if "shard" in rows.columns:
        yield f"{summary} This is the shard {rows['shard'][0]}: `merge` adds the q values."
    else:
        found = ranked.filter(ranked["q_value"] < DISCOVERY)["marker"].n_unique()
        yield f"{summary} With q below {DISCOVERY}: {found:,}."
    if ranked.height:
        yield _table(ranked.head(TOP_HITS), confidence)
    for marker, error in failed.head(_FAILURES_SHOWN).select("marker", "error").rows():
        yield f"{marker} failed: {error}"
    if ranked.height > TOP_HITS or failed.height > _FAILURES_SHOWN:
        yield "CSV and JSON have every marker."


def _table(top: "pl.DataFrame", confidence: float | None) -> Grid:
    rows = top.to_dicts()
    columns: dict[str, list[str]] = {"Term": [row["name"] for row in rows]}
    if any(row.get("protein") for row in rows):
        columns["Protein"] = [row["protein"] or "" for row in rows]
    if any(row.get("counted_allele") for row in rows):
        columns["Allele"] = [row["counted_allele"] or "" for row in rows]
    labels = len(columns)
    ratios = [
        numbers.with_interval(*(row[f"hazard_ratio{end}"] for end in ("", "_lower", "_upper")))
        for row in rows
    ]
    columns["Hazard ratio"] = [ratio for ratio, _ in ratios]
    columns[numbers.interval_name(confidence)] = [interval for _, interval in ratios]
    columns["p"] = [numbers.p_value(row["p_value"]) for row in rows]
    checked = was_checked(top)
    if checked:
        columns["Checked p"] = [numbers.p_value(row["checked_p_value"]) for row in rows]
    columns["q"] = [numbers.p_value(row["q_value"]) for row in rows]
    if labels == 1:  # a terminal has no room for both
        columns["Cases"] = [numbers.whole(row["cases"]) for row in rows]
    cells = list(zip(*columns.values(), strict=True))
    notes = [_CHECKED] if checked else [CORRECTED] if "df" in top.columns else []
    return Grid(tuple(columns), cells, labels, notes=notes)
