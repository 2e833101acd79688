"""The page of `compare`, laid out like Table 5 of Etiévant and Gail."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from casecohort_cli.render.fit_sections import KINDS, heading, under_headings
from casecohort_cli.render.numbers import fixed, significant, whole
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.results.estimates import OVERSTATED, Estimate
from casecohort_cli.results.fit import Comparison, Result


def compare_page(comparison: Comparison) -> Page:
    results, sections = comparison.results, []
    if results:
        sections.append(Section("design", "Variants", [_variants(results)]))
        sections.append(Section("variances", "Estimates and variances", list(_table(results))))
    first, *others = comparison.analyses
    if first in results and set(others) & set(results):
        grid = _by_variant(results, [""], lambda row: [fixed(row.efficiency)], [results[first]])
        note = f"V of {first} over each variant's V. Above 1, the variant is the more precise."
        sections.append(
            Section("efficiency", "Efficiency", [Grid(["", *results], grid.rows), note])
        )
    if failures := comparison.failures:
        parts = [f"{name}: {one.error}" for name, one in failures.items()]
        sections.append(Section("failures", "Not fitted", parts))
    title = next((result.title for result in results.values()), None)
    return Page(title or "Case-cohort analyses compared", sections)


def _variants(results: Mapping[str, Result]) -> Grid:
    def row(name: str, one: Result) -> tuple[str, ...]:
        method, counts = one.method, one.counts
        weights = "calibrated" if method.calibration else method.estimator
        if method.scheme == "whole_cohort":
            weights = "none"
        weights += ", missing" * bool(method.phase_three)
        sizes = counts.cohort, counts.subcohort, counts.analysed, one.flow.analysed_cases
        return name, weights, *map(whole, sizes)

    header = ("Variant", "Weights", "Cohort", "Subcohort", "Analysed", "Cases")
    return Grid(header, [row(name, one) for name, one in results.items()], labels=2)


def _table(results: Mapping[str, Result]) -> Iterator[str | Grid]:
    def cells(row: Estimate) -> list[str]:
        robust = significant(row.robust_variance) + ("*" if row.robust_overstates else " ")
        return [significant(row.estimate, 4), significant(row.variance), robust]

    yield _by_variant(results, ["Estimate", "V", "V robust "], cells, results.values())
    yield "V is the variance that each variant's intervals use."
    if any(row.robust_overstates for one in results.values() for row in one.estimates):
        yield (
            f"* V robust overstates V by more than {OVERSTATED - 1:.0%}, so intervals built on it "
            "would be too wide."
        )


def _by_variant(
    results: Mapping[str, Result],
    header: Sequence[str],
    cells: Callable[[Estimate], list[str]],
    listed: Iterable[Result],
) -> Grid:
    """A row for every estimand of the `listed` results, blank where a variant lacks it."""
    found = [{row.key: row for row in one.estimates} for one in results.values()]
    every = {row.key: row for one in listed for row in one.estimates}
    ordered = sorted(
        every.values(), key=lambda r: (list(KINDS).index(r.kind), r.from_ or 0, r.to or 0)
    )
    blank = [""] * len(header)
    rows = (
        (
            heading(row),
            [
                row.name,
                *(c for own in found for c in (cells(own[row.key]) if row.key in own else blank)),
            ],
        )
        for row in ordered
    )
    groups = [(name, len(header)) for name in results]
    return Grid(["", *list(header) * len(results)], under_headings(rows), groups=groups)
