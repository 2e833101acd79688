"""What a page adds under `inference: small_sample`."""

from collections.abc import Sequence

from casecohort_cli.render import numbers
from casecohort_cli.render.page import Grid
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import ChiSquare

CORRECTED = "Corrected for small samples: intervals and p values use Student's t."
UNCORRECTED_HEADER = ("", "Estimate", "Uncorrected", "V", "V uncorrected", "df")


def uncorrected_cells(row: Estimate) -> tuple[str, ...]:
    """One row beside what it was before the correction."""
    return (
        row.name,
        numbers.significant(row.estimate, 4),
        numbers.significant(row.uncorrected_estimate, 4),
        numbers.significant(row.variance),
        numbers.significant(row.uncorrected_variance),
        numbers.fixed(row.df, 1),
    )


def f_tests(title: str, tests: Sequence[ChiSquare]) -> Grid:
    """Tests whose covariance has degrees of freedom."""
    rows = [
        (
            test.name,
            numbers.fixed(None if test.statistic is None else test.statistic / test.df),
            f"{test.df}, {_denominator(test)}",
            numbers.p_value(test.p_value),
        )
        for test in tests
    ]
    return Grid((title, "F", "df", "p"), rows)


def _denominator(test: ChiSquare) -> str:
    """A chi-square test is an F test with no end of degrees of freedom."""
    return "∞" if test.denominator_df is None else numbers.fixed(test.denominator_df, 1)
