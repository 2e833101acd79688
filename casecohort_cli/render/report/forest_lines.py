"""The lines of a forest plot: a fit's by term, and a comparison's by variant."""

from collections.abc import Mapping

from casecohort_cli.render.labels import Labels, level_label, rows_by_term
from casecohort_cli.render.report.plots.forest import Group, Line
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Result
from casecohort_cli.results.risk_model import StoredTerm


def by_term(result: Result) -> list[Group]:
    """A group for each term."""
    terms = rows_by_term(result)
    return [_group(result, term, rows) for term, rows in terms if not _has_spline(term)]


def by_variant(results: Mapping[str, Result]) -> list[Group]:
    """A group for each coefficient. A variant with an exposure shows only that."""
    lines: dict[tuple[str, str], list[Line]] = {}
    for variant, result in results.items():
        shown = Labels(result.labels).of_coefficients(result)
        for term, rows in rows_by_term(result):
            if _has_spline(term) or (result.exposure and term.name not in result.exposure):
                continue
            factor, *others = term.factors
            # Variants with different reference levels must not share a group.
            against = ""
            if factor.levels and not others:
                against = f" (against {level_label(factor.levels[0])})"
            for row in rows:
                heading = Line(shown.get(row.name, row.name) + against, heading=True)
                lines.setdefault((row.name, against), [heading]).append(Line(variant, row))
    return list(lines.values())


def left_out(*results: Result) -> str:
    """A remark for the caption."""
    if any(_has_spline(term) for one in results for term in one.risk_model.terms):
        return "Spline columns are left out, as they are not hazard ratios one by one."
    return ""


def _has_spline(term: StoredTerm) -> bool:
    return any(factor.kind == "spline" for factor in term.factors)


def _group(result: Result, term: StoredTerm, rows: list[Estimate]) -> Group:
    labels = Labels(result.labels)
    factor, *others = term.factors
    if others or not factor.levels:
        shown = labels.of_coefficients(result)
        return [Line(shown.get(row.name, row.name), row, heading=True) for row in rows]
    reference, *levels = map(level_label, factor.levels)
    return [
        Line(labels.of_term(term), heading=True),
        Line(reference, reference=True),
        *map(Line, levels, rows),
    ]
