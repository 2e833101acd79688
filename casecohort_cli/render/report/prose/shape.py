"""Sentences on a paper's Table 2: its rows, its person-time and its tests."""

from collections.abc import Iterator

from casecohort_cli.render.exposure.notes import is_weighted
from casecohort_cli.results.fit import Result


def shape_sentences(result: Result) -> Iterator[str]:
    """Only on what the result has."""
    if result.provenance.spec.get("same_rows"):
        yield (
            "The models were fitted to the participants with complete data for all of them, and "
            "shared any standard deviations, cut points and knots."
        )
    if is_weighted(result):
        yield "The cohort’s person-time at each level of exposure was estimated with the weights."
    kinds = {test.kind for test in result.tests}
    if "trend" in kinds:
        yield (
            "Trend across groups was tested by replacing each group with its weighted median, "
            "entered as a continuous term (Wald test)."
        )
    if "non_linearity" in kinds:
        yield "Non-linearity was tested by a Wald test of the spline’s non-linear coefficients."
