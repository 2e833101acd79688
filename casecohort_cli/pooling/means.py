"""The fixed- and random-effects means of some groups' coefficients, as output fields and rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.meta import Sources
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.estimands.coefficients import coefficient_fields
from casecohort_cli.estimands.scales import Fields, numbers_at
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.pooled import FIXED, RANDOM, GroupEstimate


def mean_fields(sources: Sources, df: Floats, confidence: float) -> dict[str, Fields]:
    """By kind. `df` is that of each source's estimate: NaN if its interval uses the normal."""
    by_kind = {}
    for kind, mean in ((FIXED, sources.fixed()), (RANDOM, sources.random())):
        pooled_df = None
        if np.isfinite(df).any():
            pooled_df = sources.degrees_of_freedom(mean, np.where(np.isnan(df), np.inf, df))
        uncertainty = Uncertainty({"variance": mean.variance}, pooled_df)
        fields = coefficient_fields(mean.estimate, uncertainty, confidence)
        by_kind[kind] = fields | {"tau2": mean.tau2, "i2": mean.i2}
    return by_kind


def mean_rows(levels: Sequence[GroupEstimate], confidence: float) -> Iterator[GroupEstimate]:
    """Of one coefficient's rows in each level. None, unless two of them have an estimate."""
    fitted = [row for row in levels if row.estimate is not None and row.variance]
    if len(fitted) < 2:
        return
    numbers = [[[row.estimate], [row.variance], [row.df]] for row in fitted]
    estimates, variances, df = np.array(numbers, dtype=float).transpose(1, 0, 2)
    first = fitted[0]
    for kind, fields in mean_fields(Sources(estimates, variances), df, confidence).items():
        yield GroupEstimate(
            kind=kind,
            name=first.name,
            variant=first.variant,
            by=first.by,
            term=first.term,
            cases=sum(row.cases for row in fitted),
            analysed=sum(row.analysed for row in fitted),
            robust_variance=None,
            **numbers_at(fields, 0),
        )


def with_means(levels: Sequence[GroupEstimate], confidence: float) -> list[GroupEstimate]:
    """Coefficient by coefficient: its rows in the levels, and then its pooled rows."""
    rows = []
    for name in dict.fromkeys(row.name for row in levels):
        own = [row for row in levels if row.name == name]
        rows += [*own, *mean_rows(own, confidence)]
    return rows


def without_estimate(kind: str, name: str) -> Estimate:
    """The row of a coefficient that a group lacks."""
    blank = dict.fromkeys(("estimate", "variance", "robust_variance", "se", "lower", "upper"))
    return Estimate(kind=kind, name=name, **blank)
