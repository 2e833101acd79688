"""Under small-sample inference, each row also says what it would have been without."""

from collections.abc import Iterable
from dataclasses import replace

from casecohort_cli.results.estimates import Estimate


def beside_uncorrected(rows: Iterable[Estimate], plain: Iterable[Estimate]) -> list[Estimate]:
    """The corrected rows, with the estimate and variance of the same rows of the plain fit."""
    return [
        replace(row, uncorrected_estimate=twin.estimate, uncorrected_variance=twin.variance)
        for row, twin in zip(rows, plain, strict=True)
    ]
