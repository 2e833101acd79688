"""Markers' fitted models as output rows, with the arithmetic done for many at once."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from casecohort_cli.engine.variance import Uncertainty, without_lines
from casecohort_cli.estimands.coefficients import COEFFICIENT, coefficient_fields
from casecohort_cli.estimands.scales import Fields
from casecohort_cli.model.fitted import FittedModel

Row = dict[str, Any]


def rows_of(models: Sequence[FittedModel], confidence: float) -> Iterator[list[Row]]:
    """For each model, a row for each column that was wanted. All had the same inference."""
    # Only a marker with blanks has the variances of phase three.
    for _, run in groupby(models, lambda model: model.covariance.keys()):
        alike = list(run)
        fields = _fields(alike, confidence)
        table = np.array(list(fields.values())).T
        numbers = iter(np.where(np.isfinite(table), table, np.array(None)).tolist())
        for model in alike:
            sample = model.sample
            counts = {
                "analysed": int(np.count_nonzero(sample.population)),
                "cases": int(np.count_nonzero(sample.cases)),
            }
            yield [
                {
                    "kind": COEFFICIENT.key,
                    "name": name,
                    **dict(zip(fields, next(numbers), strict=True)),
                    **counts,
                }
                for name in sample.names[model.wanted]
            ]


def _fields(models: Sequence[FittedModel], confidence: float) -> Fields:
    """Of the models' wanted columns, end to end."""
    beta = np.concatenate([model.beta[model.wanted] for model in models])
    variances = {
        name: np.concatenate([model.covariance[name].diagonal() for model in models])
        for name in without_lines(models[0].covariance)
    }
    each_df = [model.df for model in models if model.df is not None]
    df = np.concatenate(each_df) if each_df else None
    fields = coefficient_fields(beta, Uncertainty(variances, df), confidence)
    plain = [model.uncorrected for model in models if model.uncorrected is not None]
    if plain:
        uncorrected = _fields(plain, confidence)
        fields["uncorrected_estimate"] = uncorrected["estimate"]
        fields["uncorrected_variance"] = uncorrected["variance"]
    return fields
