"""Hazard ratios by level or by stored result, with their tests and poolings."""

from collections.abc import Iterator, Mapping, Sequence

from casecohort_cli.render import numbers
from casecohort_cli.render.cells import Compound, Topic
from casecohort_cli.render.design_sections import design_parts
from casecohort_cli.render.grouped.blocks import Block, Tabled, TermTable, phrase_of, term_tables
from casecohort_cli.render.inference_sections import CORRECTED
from casecohort_cli.render.labels import Labels, level_label
from casecohort_cli.render.lists import listed
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.pooled import RANDOM, GroupEstimate, Pooled, Subgroups
from casecohort_cli.results.shape import TermTest

_POOLING = (
    "Pooled estimates weigh each {group} by the inverse of its variance; with random effects, "
    "after adding the variance between them (tau², by REML)."
)


def subgroups_page(result: Subgroups) -> Page:
    """The table of each term of the exposure, the tests, and the design."""
    method = result.method
    notes = [_POOLING.format(group="level")]
    if method.inference == "small_sample":
        notes.append(CORRECTED)
    if method.imputation:
        notes.append(f"Pooled over {method.imputation.count} imputations by Rubin's rules.")
    tables = [
        _table(
            table,
            result,
            method.confidence,
            [*_coding(table, result), *_adjusters(table, result), *notes],
        )
        for table in term_tables(result)
    ]
    sections = [
        Section("hazard_ratios", "Hazard ratios by subgroup", tables),
        Section("tests", "Tests of interaction", list(_tests(result))),
        Section("design", "Design", list(design_parts(result))),
    ]
    title = filter(None, (result.title or "Subgroup analysis", result.provenance.variant))
    return Page(": ".join(title), sections)


def pooled_page(result: Pooled) -> Page:
    """The table of each pooled term, and the tests."""
    notes = [_POOLING.format(group="study")]
    tables = [
        _table(table, result, result.confidence, [*_coding(table, result), *notes])
        for table in term_tables(result)
    ]
    sections = [
        Section("hazard_ratios", "Hazard ratios by study", tables),
        Section("tests", "Tests of heterogeneity", list(_tests(result))),
    ]
    return Page(result.title or "Pooled results", sections)


def name_of_test(result: Tabled) -> str:
    """What the test of equality is called."""
    return "interaction" if isinstance(result, Subgroups) else "heterogeneity"


def _table(table: TermTable, result: Tabled, confidence: float, notes: Sequence[str]) -> Grid:
    header = list(_headers(table, numbers.interval_name(confidence)))
    reasons: dict[str, str] = {}
    rows: list[Sequence[str]] = []
    if isinstance(result, Subgroups):
        overall = {row.name: row for row in result.overall}
        cells = (_estimate(overall[name], table) for name in table.columns)
        rows.append((Topic("Overall"), numbers.whole(result.flow.analysed_cases), *cells, ""))
    for block in table.blocks:
        rows += _block_rows(block, table, reasons)
    group = "subgroup" if isinstance(result, Subgroups) else "study"
    return Grid(
        (group.title(), "Cases", *header, f"p for {name_of_test(result)}"),
        rows,
        caption=f"{'Coefficients' if table.is_spline else 'Hazard ratios'} for {table.phrase}, "
        f"by {group}",
        notes=[*notes, *(f"{mark} {reason}" for reason, mark in reasons.items())],
    )


def _headers(table: TermTable, interval: str) -> Iterator[str]:
    """One for each coefficient. The caption names the term, so a level needs only its own name."""
    if len(table.columns) == 1 and not any(factor.levels for factor in table.term.factors):
        yield f"Hazard ratio ({interval})"
        return
    for label in table.columns.values():
        if len(table.term.factors) == 1:
            label = label.rpartition(": ")[2]
        yield f"{label} ({interval})" if table.is_spline else f"{label}: HR ({interval})"


def _block_rows(block: Block, table: TermTable, reasons: dict[str, str]) -> Iterator[Sequence[str]]:
    """`reasons` gathers each reason for a missing estimate, with the mark of its footnote."""
    p_value = numbers.journal_p_value(block.test.p_value)
    if block.title:
        yield (Topic(block.title), "", *("" for _ in table.columns), p_value)
    lines = list(block.lines())
    for place, (label, rows) in enumerate(lines, 1):
        cells = [_cell(rows.get(name), table, reasons) for name in table.columns]
        cases = numbers.whole(max(row.cases for row in rows.values()))
        # With no heading to stand beside, the test goes with the pooled estimates.
        yield (label, cases, *cells, p_value if not block.title and place == len(lines) else "")


def _cell(row: GroupEstimate | None, table: TermTable, reasons: dict[str, str]) -> str:
    if row is None:
        return numbers.NONE
    if row.error is None:
        return _estimate(row, table)
    return f"not estimated {reasons.setdefault(row.error, f'[{len(reasons) + 1}]')}"


def _estimate(row: Estimate, table: TermTable) -> str:
    if table.is_spline:
        return numbers.bracketed(*numbers.with_interval(row.estimate, row.lower, row.upper))
    ratio = row.hazard_ratio, row.hazard_ratio_lower, row.hazard_ratio_upper
    return numbers.bracketed(*numbers.with_interval(*ratio))


def _adjusters(table: TermTable, result: Subgroups) -> Iterator[str]:
    labels = Labels(result.labels)
    others = [phrase_of(term, labels) for term in result.terms if term.name != table.term.name]
    if others:
        yield f"Adjusted for {listed(others)}. A term that is constant in a level drops out."


def _coding(table: TermTable, result: Tabled) -> Iterator[str]:
    """Stored results each have SDs and cut points of their own, which a warning lists."""
    labels = Labels(result.labels)
    for factor in table.term.factors:
        points = [f"{point:.5g}" for point in factor.points]
        if factor.levels:
            level = level_label(factor.levels[0])
            yield f"The reference level of {labels.of_expression(factor.source)} is {level}."
        if isinstance(result, Subgroups) and factor.kind == "per_sd":
            yield f"One SD is {points[1]}, that of the whole cohort, in every level."
        if isinstance(result, Subgroups) and factor.kind == "quantiles":
            yield f"The groups end at {', '.join(points)} in every level."


def _tests(result: Tabled) -> Iterator[str | Grid]:
    rows: list[Sequence[str]] = []
    tables = list(term_tables(result))
    for table in tables:
        if len(tables) > 1 and table.blocks[0].title:
            rows.append((table.title,))
        for block in table.blocks:
            spread = {row.name: row for row in block.rows if row.kind == RANDOM}
            rows.append(
                (
                    block.title or table.title,
                    *_test_cells(block.test),
                    *_spread_cells(spread, table.columns),
                )
            )
    note = (
        "The statistic is chi-square, or F where df is a pair. Tau² is the variance of the "
        "true log hazard ratios, and I² the share of their estimates' spread that is beyond chance."
    )
    yield Grid(("", "Statistic", "df", "p", "Tau²", "I²"), rows, notes=[note])


def _test_cells(test: TermTest) -> tuple[str, ...]:
    p_value = numbers.journal_p_value(test.p_value)
    if test.statistic is None or test.denominator_df is None:
        return numbers.fixed(test.statistic), numbers.whole(test.df), p_value
    df = f"{test.df}, {numbers.fixed(test.denominator_df, 1)}"
    return numbers.fixed(test.statistic / test.df), df, p_value


def _spread_cells(rows: Mapping[str, GroupEstimate], names: Mapping[str, str]) -> tuple[str, str]:
    """For a term with several coefficients, those of each in turn."""
    own = {label: rows[name] for name, label in names.items() if name in rows}
    tau2 = {label: numbers.significant(row.tau2, 2) for label, row in own.items()}
    i2 = {label: numbers.percent(row.i2) for label, row in own.items()}
    return _in_turn(tau2, names), _in_turn(i2, names)


def _in_turn(cells: Mapping[str, str], names: Mapping[str, str]) -> str:
    shown = [cells.get(label, numbers.NONE) for label in names.values()]
    return Compound("; ".join(shown), cells) if cells and len(shown) > 1 else shown[0]
