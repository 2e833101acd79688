"""The page of `compare`: any Table 2, and then the like of Table 5 of Etiévant and Gail."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.estimands.coefficients import COEFFICIENT
from casecohort_cli.render.exposure import exposure_sections
from casecohort_cli.render.fit_sections import heading, under_headings
from casecohort_cli.render.labels import Labels
from casecohort_cli.render.numbers import (
    bracketed,
    fixed,
    interval_name,
    marked,
    significant,
    whole,
    with_interval,
)
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.render.sampling_sections import design_name
from casecohort_cli.results.estimates import OVERSTATED, Estimate
from casecohort_cli.results.fit import Comparison, Result


def compare_page(comparison: Comparison) -> Page:
    """The variants side by side, and the reason for each that could not be fitted."""
    results = comparison.results
    sections = exposure_sections(results)
    if results:
        sections.append(Section("design", "Variants", [_variants(results)]))
        sections.append(Section("variances", "Estimates and variances", list(_table(results))))
    first, *others = comparison.analyses
    if first in results and set(others) & set(results):
        grid = _by_variant(
            results, [""], lambda row: [fixed(row.efficiency)], results[first].estimates
        )
        note = f"V of {first} over each variant's V. Above 1, the variant is the more precise."
        sections.append(
            Section("efficiency", "Efficiency", [Grid(["", *results], grid.rows), note])
        )
    if results:
        sections.append(Section("intervals", "Hazard ratios and risks", list(_intervals(results))))
    failures = comparison.failures
    if failures:
        parts = [
            f"{name}: {line}" for name, one in failures.items() for line in one.error.split("\n")
        ]
        sections.append(Section("failures", "Not fitted", parts))
    title = next((result.title for result in results.values()), None)
    designs = {design_name(result.method) for result in results.values()}
    default = f"{designs.pop()} analyses" if len(designs) == 1 else "Analyses"
    return Page(title or f"{default} compared", sections)


def _variants(results: Mapping[str, Result]) -> Grid:
    def row(name: str, one: Result) -> tuple[str, ...]:
        method = one.method
        counts = one.counts
        weights = "calibrated" if method.calibration else method.estimator
        if method.scheme == "whole_cohort":
            weights = "none"
        if method.phase_three:
            weights += ", missing"
        sizes = counts.cohort, counts.subcohort, counts.analysed, one.flow.analysed_cases
        return name, weights, *map(whole, sizes)

    drawn = dict.fromkeys(
        "controls" if one.method.nested else "subcohort" for one in results.values()
    )
    header = ("Variant", "Weights", "Cohort", " or ".join(drawn).capitalize(), "Analysed", "Cases")
    return Grid(header, [row(name, one) for name, one in results.items()], labels=2)


def _table(results: Mapping[str, Result]) -> Iterator[str | Grid]:
    def cells(row: Estimate) -> list[str]:
        robust = marked(significant(row.robust_variance), "*" if row.robust_overstates else " ")
        return [significant(row.estimate, 4), significant(row.variance), robust]

    yield _by_variant(
        results,
        ["Estimate", "V", "V robust "],
        cells,
        (r for one in results.values() for r in one.estimates),
    )
    yield "V is the variance that each variant's intervals use."
    if any(row.robust_overstates for one in results.values() for row in one.estimates):
        yield (
            f"* V robust overstates V by more than {OVERSTATED - 1:.0%}, so intervals built on it "
            "would be too wide."
        )


def _intervals(results: Mapping[str, Result]) -> Iterator[str | Grid]:
    def cell(row: Estimate) -> list[str]:
        if KINDS[row.kind].table == "hazard_ratios":
            ends = with_interval(row.hazard_ratio, row.hazard_ratio_lower, row.hazard_ratio_upper)
        else:
            ends = with_interval(row.estimate, row.lower, row.upper, KINDS[row.kind].percent)
        return [bracketed(*ends)]

    listed = (r for one in results.values() for r in one.estimates if KINDS[r.kind].table)
    rows = _by_variant(results, [""], cell, listed).rows
    ratios = (COEFFICIENT.label,)
    yield Grid(["", *results], [("Hazard ratio",) if row == ratios else row for row in rows])
    levels = dict.fromkeys(interval_name(one.method.confidence) for one in results.values())
    yield f"In brackets: the {' or '.join(levels)}."


def _by_variant(
    results: Mapping[str, Result],
    header: Sequence[str],
    cells: Callable[[Estimate], list[str]],
    listed: Iterable[Estimate],
) -> Grid:
    """A row for each `listed` estimand, blank where a variant lacks it."""
    found = [{row.key: row for row in one.estimates} for one in results.values()]
    every = {row.key: row for row in listed}
    ordered = sorted(
        every.values(), key=lambda r: (list(KINDS).index(r.kind), r.from_ or 0, r.to or 0)
    )
    blank = [""] * len(header)
    shown: dict[str, str] = {}
    for one in results.values():
        shown.update(Labels(one.labels).of_coefficients(one))
    rows = (
        (
            heading(row),
            [
                shown.get(row.name, row.name) if row.kind == COEFFICIENT.key else row.name,
                *(c for own in found for c in (cells(own[row.key]) if row.key in own else blank)),
            ],
        )
        for row in ordered
    )
    groups = [(name, len(header)) for name in results]
    return Grid(["", *list(header) * len(results)], under_headings(rows), groups=groups)
