"""What a Wald test was made from, so that the tests of several imputations can be pooled."""

from collections.abc import Iterable
from typing import Self

from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Evidence:
    """Estimates that are all zero under the null. It is never stored."""

    estimate: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    df: float | None = None  # of the covariance, under small-sample inference

    @classmethod
    def of(
        cls,
        estimate: Iterable[float],
        covariance: Iterable[Iterable[float]],
        df: float | None = None,
    ) -> Self:
        """From arrays."""
        rows = tuple(tuple(map(float, row)) for row in covariance)
        return cls(tuple(map(float, estimate)), rows, df)
