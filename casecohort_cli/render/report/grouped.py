"""The reports of `subgroups` and `pool`."""

from collections.abc import Iterator, Sequence

from casecohort_cli.errors import counted
from casecohort_cli.render import numbers
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.grouped.blocks import Block, Tabled, term_tables
from casecohort_cli.render.grouped.sections import name_of_test
from casecohort_cli.render.report.document import Chapter, Document, Figure, chapters_of
from casecohort_cli.render.report.plots.forest import Group, Line, forest_figures
from casecohort_cli.render.report.plots.markers import marker_figures
from casecohort_cli.render.report.prose.chapter import methods_chapter
from casecohort_cli.render.report.prose.grouped import pool_sentences, subgroup_sentences
from casecohort_cli.render.report.provenance import provenance_chapter
from casecohort_cli.results.pooled import (
    FIXED,
    Pooled,
    PooledScan,
    PooledSource,
    Subgroups,
)


def subgroups_document(result: Subgroups) -> Document:
    """The tables, a forest plot of each coefficient, the methods and the provenance."""
    page = page_of(result)
    figures = {"hazard_ratios": list(_forests(result, result.method.confidence))}
    chapters = [
        *chapters_of(page, figures),
        methods_chapter({"": subgroup_sentences(result)}),
        provenance_chapter({"": result.provenance}),
    ]
    splits = counted(len({test.by for test in result.tests}), "variable")
    summary = f"Subgroup analysis of {counted(result.flow.analysed_cases, 'case')}, by {splits}"
    return Document(page.title, summary, result.warnings, chapters)


def pooled_document(result: Pooled | PooledScan) -> Document:
    """With a forest plot of each coefficient, or a scan's plots of its fixed-effect rows."""
    page = page_of(result)
    if isinstance(result, Pooled):
        figures = {"hazard_ratios": list(_forests(result, result.confidence))}
    else:
        fixed = result.frame.filter(result.frame["kind"] == FIXED)
        fixed = fixed.with_columns(checked_p_value="p_value")
        variants = fixed.partition_by("variant", maintain_order=True)
        figures = {f"variant:{rows['variant'][0]}": list(marker_figures(rows)) for rows in variants}
    chapters = [
        *chapters_of(page, figures),
        methods_chapter({"": pool_sentences(result)}),
        _provenance(result.sources),
    ]
    count = len({source.name for source in result.sources})
    return Document(page.title, f"Pooling of {count} stored results", result.warnings, chapters)


def _provenance(sources: Sequence[PooledSource]) -> Chapter:
    several = len({source.variant for source in sources}) > 1
    return provenance_chapter(
        {f"{one.name}, {one.variant}" if several else one.name: one.provenance for one in sources}
    )


def _forests(result: Tabled, confidence: float) -> Iterator[Figure]:
    """A spline's coefficients are no hazard ratios, so they have none."""
    group = "subgroup" if isinstance(result, Subgroups) else "study"
    for table in term_tables(result):
        for name, label in () if table.is_spline else table.columns.items():
            groups = [_group(block, name, name_of_test(result)) for block in table.blocks]
            if isinstance(result, Subgroups):
                overall = next(row for row in result.overall if row.name == name)
                cases = result.flow.analysed_cases
                groups.insert(0, [Line("Overall", overall, heading=True, cases=cases)])
            remark = ""
            if len(table.columns) > 1:
                remark = f"The p for {name_of_test(result)} is of all the term's coefficients."
            subject = (
                label if len(table.columns) > 1 or table.term.factors[0].levels else table.phrase
            )
            title = f"Hazard ratios for {subject}, by {group}"
            yield from forest_figures(groups, confidence, title, remark)


def _group(block: Block, name: str, test: str) -> Group:
    p_value = block.test.p_value
    note = "" if p_value is None else f"p for {test} {numbers.journal_p_value(p_value)}"
    lines = [Line(block.title or "Study", heading=True, note=note)]
    for label, rows in block.lines():
        row = rows.get(name)
        if row is not None and row.error:
            lines.append(Line(label, cases=row.cases, note="not estimated"))
        elif row is not None:
            lines.append(Line(label, row, pooled=row.level is None, cases=row.cases))
    return lines
