"""The lines of a forest plot: a fit's by term, and a comparison's by variant."""

from collections.abc import Iterator, Mapping
from itertools import islice
from math import prod
from typing import Any

from casecohort_cli.render.report.plots.forest import Group, Line
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Result

Term = Mapping[str, Any]


def by_term(result: Result) -> list[Group]:
    return [_group(term, rows) for term, rows in _terms(result) if not _has_spline(term)]


def by_variant(results: Mapping[str, Result]) -> list[Group]:
    lines: dict[str, list[Line]] = {}
    for variant, result in results.items():
        for term, rows in _terms(result):
            factor, *others = term["factors"]
            # Variants with different reference levels must not share a group.
            against = f" (against {factor['levels'][0]})" if factor["levels"] and not others else ""
            for row in () if _has_spline(term) else rows:
                lines.setdefault(row.name + against, []).append(Line(variant, row))
    return [[Line(name, heading=True), *some] for name, some in lines.items()]


def left_out(*results: Result) -> str:
    """A remark for the caption."""
    splines = any(_has_spline(term) for one in results for term in one.model["terms"])
    return "Spline columns are left out, as they are not hazard ratios one by one." * splines


def _terms(result: Result) -> Iterator[tuple[Term, list[Estimate]]]:
    rows = (row for row in result.estimates if row.kind == "log_relative_hazard")
    for term in result.model["terms"]:
        yield term, list(islice(rows, prod(map(_columns, term["factors"]))))


def _columns(factor: Mapping[str, Any]) -> int:
    return max(len(factor["points" if factor["kind"] == "spline" else "levels"]) - 1, 1)


def _has_spline(term: Term) -> bool:
    return any(factor["kind"] == "spline" for factor in term["factors"])


def _group(term: Term, rows: list[Estimate]) -> Group:
    factor, *others = term["factors"]
    if others or not factor["levels"]:
        return [Line(row.name, row, heading=True) for row in rows]
    reference, *levels = factor["levels"]
    return [
        Line(term["name"], heading=True),
        Line(reference, reference=True),
        *map(Line, levels, rows),
    ]
