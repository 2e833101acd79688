"""The pages of `fit` and `risk`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render import inference_sections, numbers
from casecohort_cli.render.design_sections import design_parts
from casecohort_cli.render.exposure import exposure_sections
from casecohort_cli.render.labels import Labels
from casecohort_cli.render.numbers import significant
from casecohort_cli.render.page import MOST_ROWS, Grid, Page, Section
from casecohort_cli.render.population_notes import contrast_notes, population_notes
from casecohort_cli.render.sampling_sections import design_name
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import ChiSquare, Diagnostics, Result
from casecohort_cli.results.risk_model import StoredFactor
from casecohort_cli.results.shape import TermTest
from casecohort_cli.results.tabular import Risks

_USES = {
    "design": "Intervals and p values use V, the design variance. V robust is for comparison.",
    "classic": "Intervals and p values use V, this estimator's own variance.",
    "model": "Intervals and p values use V, the inverse information. V robust sums by set.",
    "robust": "Intervals and p values use the robust variance, so V and V robust are one.",
}


def fit_page(result: Result) -> Page:
    """The design, the hazard ratios, the risks, and every estimate's variances."""
    confidence = result.method.confidence
    sections = [
        *exposure_sections({"": result}),
        Section("design", "Design", list(design_parts(result))),
        Section("hazard_ratios", "Hazard ratios", list(_hazard_ratios(result))),
        Section("risks", "Risks", _risks(result.estimates, confidence)),
        Section("populations", "Population risks and contrasts", list(_populations(result))),
        Section("variances", "Estimates and variances", list(_variances(result))),
    ]
    if result.diagnostics:
        parts = list(_diagnostics(result, result.diagnostics))
        sections.append(Section("diagnostics", "Diagnostics", parts))
    name = result.title or f"{design_name(result.method)} analysis"
    title = ": ".join(filter(None, (name, result.provenance.variant)))
    return Page(title, [one for one in sections if one.parts])


def risks_page(risks: Risks) -> Page:
    """The first rows of what `risk` gave."""
    shown = risks.frame.head(MOST_ROWS).rename({"from": "from_"})
    estimates = [Estimate(**row) for row in shown.to_dicts()]
    parts = _risks(estimates, risks.confidence, with_variances=True)
    if risks.frame.height > MOST_ROWS:
        parts.append(f"The first {MOST_ROWS:,} of {risks.frame.height:,} rows. CSV has them all.")
    parts.append("Intervals use V, the design variance.")
    if "imputed_share" in shown.columns:
        parts.append("The risks are pooled over imputations by Rubin's rules, with Student's t.")
    elif "df" in shown.columns:
        parts.append(inference_sections.CORRECTED)
    return Page(risks.title or "Pure risks", [Section("risks", "Risks", parts)])


def heading(row: Estimate) -> str:
    """`Pure risk, 58 to 68`."""
    return ", ".join(filter(None, (KINDS[row.kind].label, numbers.span(row.from_, row.to))))


def under_headings(rows: Iterable[tuple[str, Sequence[str]]]) -> list[Sequence[str]]:
    """Each run of rows after its heading, which is a row of one cell."""
    runs = groupby(rows, key=lambda row: row[0])
    return [line for name, run in runs for line in ((name,), *(cells for _, cells in run))]


def estimates_grid(rows: Sequence[Estimate], confidence: float) -> Grid:
    """Estimates under their headings, with intervals, and with p values if any has one."""
    tested = any(KINDS[row.kind].tested for row in rows)
    lines = []
    for row in rows:
        kind = KINDS[row.kind]
        cells = [row.name, *numbers.with_interval(row.estimate, row.lower, row.upper, kind.percent)]
        if kind.decimals is not None:
            lower, upper = (numbers.fixed(end, kind.decimals) for end in (row.lower, row.upper))
            cells[1:] = numbers.fixed(row.estimate, kind.decimals), numbers.between(lower, upper)
        if tested:
            cells.append(numbers.p_value(row.p_value) if kind.tested else "")
        lines.append((heading(row), cells))
    header = ["", "Estimate", numbers.interval_name(confidence), *(["p"] if tested else [])]
    return Grid(header, under_headings(lines))


def _populations(result: Result) -> Iterator[str | Grid]:
    for table, caption, notes in (
        ("populations", "Crude and standardised risks", population_notes(result)),
        ("contrasts", "Contrasts of risks", contrast_notes(result)),
    ):
        rows = [row for row in result.estimates if KINDS[row.kind].table == table]
        if rows:
            grid = estimates_grid(rows, result.method.confidence)
            yield replace(grid, caption=caption, notes=list(notes))
    if any(curve.span for curve in result.curves):
        yield "The risk across an exposure is standardised: the model's mean over everyone."


def _hazard_ratios(result: Result) -> Iterator[str | Grid]:
    if not result.risk_model.terms:
        return
    labels = Labels(result.labels)
    shown = labels.of_coefficients(result)
    yield Grid(
        ("Term", "Hazard ratio", numbers.interval_name(result.method.confidence), "p"),
        [
            (
                shown.get(row.name, row.name),
                *numbers.with_interval(
                    row.hazard_ratio, row.hazard_ratio_lower, row.hazard_ratio_upper
                ),
                numbers.p_value(row.p_value),
            )
            for row in result.estimates
            if KINDS[row.kind].table == "hazard_ratios"
        ],
    )
    factors = [factor for term in result.risk_model.terms for factor in term.factors]
    references = dict.fromkeys(labels.of_reference(one) for one in factors if one.levels)
    if references:
        yield f"Against {', '.join(references)}."
    yield from dict.fromkeys(_coding(factor) for factor in factors if factor.points)
    if result.method.inference == "small_sample":
        yield inference_sections.CORRECTED
    terms = {term.name: labels.of_term(term) for term in result.risk_model.terms}
    if result.joint_tests:
        yield _tests("Joint Wald test", result.joint_tests, terms)
    for kind, title in (("trend", "Test of trend"), ("non_linearity", "Test of non-linearity")):
        tests = [test for test in result.tests if test.kind == kind]
        if tests:
            yield _tests(title, tests, terms)


def _coding(factor: StoredFactor) -> str:
    points = [f"{point:.5g}" for point in factor.points]
    if factor.kind == "per_sd":
        return f"{factor.text}: the cohort's mean is {points[0]} and its SD {points[1]}."
    if factor.kind == "quantiles":
        return f"{factor.text}: the groups end at {', '.join(points)}."
    return (
        f"{factor.text}: knots at {', '.join(points)}. Its columns mean little one by one: "
        "see the joint test, and the report's curve."
    )


def _tests(
    title: str, of_terms: Sequence[ChiSquare | TermTest], labels: Mapping[str, str] | None = None
) -> Grid:
    shown = labels or {}
    tests = [
        ChiSquare(shown.get(t.name, t.name), t.statistic, t.df, t.p_value, t.denominator_df)
        for t in of_terms
    ]
    if any(test.denominator_df for test in tests):
        return inference_sections.f_tests(title, tests)
    rows = [
        (t.name, numbers.fixed(t.statistic), str(t.df), numbers.p_value(t.p_value)) for t in tests
    ]
    return Grid((title, "Chi-square", "df", "p"), rows)


def _risks(
    estimates: Sequence[Estimate], confidence: float | None, with_variances: bool = False
) -> list[str | Grid]:
    rows = [
        (
            heading(row),
            (
                row.name,
                *numbers.with_interval(row.estimate, row.lower, row.upper, as_percent=True),
                *(map(significant, (row.variance, row.robust_variance)) if with_variances else ()),
            ),
        )
        for row in estimates
        if KINDS[row.kind].table == "risks"
    ]
    extra = ("V", "V robust") if with_variances else ()
    header = ("Profile", "Risk", numbers.interval_name(confidence), *extra)
    return [Grid(header, under_headings(rows))] if rows else []


def _variances(result: Result) -> Iterator[str | Grid]:
    columns = {"V": "variance", "V robust": "robust_variance"}
    by_model = any(row.model_variance is not None for row in result.estimates)
    if by_model:
        columns["V model"] = "model_variance"
    phase = result.method.phase_three
    if phase:
        other = "known" if phase.variance == "estimated" else "estimated"
        columns[f"V if {other}"] = f"variance_{other}"
    rows = (
        (
            heading(row),
            (
                row.name,
                significant(row.estimate, 4),
                *(significant(getattr(row, f)) for f in columns.values()),
            ),
        )
        for row in result.estimates
    )
    yield Grid(("", "Estimate", *columns), under_headings(rows))
    yield _USES[result.method.variance]
    if by_model:
        yield "V model is the inverse information, which most programs report for a whole cohort."
    if phase:
        yield f"V if {other} takes the weights for missing data as {other} instead."
    if result.method.inference == "small_sample":
        cells = ((heading(r), inference_sections.uncorrected_cells(r)) for r in result.estimates)
        yield Grid(inference_sections.UNCORRECTED_HEADER, under_headings(cells))


def _diagnostics(result: Result, found: Diagnostics) -> Iterator[str | Grid]:
    yield _tests("Proportional hazards", found.proportional_hazards)
    yield "A small p suggests an effect that grows or fades with time."
    yield f"Weighted concordance: {numbers.fixed(found.concordance, 3)}."
    shares = (
        (
            heading(row),
            (
                row.name,
                *(
                    numbers.percent(max(part or 0, 0) / row.variance)
                    for part in (row.variance_cohort, row.variance_subcohort, row.variance_missing)
                ),
            ),
        )
        for row in result.estimates
        if row.variance
    )
    draw = "Draw of controls" if result.method.nested else "Subcohort draw"
    yield Grid(("Share of V", "Cohort", draw, "Missing data"), under_headings(shares))
    if found.influential:
        rows = [(row.place, row.name, f"{row.shift:+.2f}") for row in found.influential]
        yield Grid(("Most influential rows", "Coefficient", "Shift in SEs"), rows, labels=2)
