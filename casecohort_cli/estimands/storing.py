"""A fitted model to the risk model that a result stores."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.estimands.request import Request, derived_among
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.results.risk_model import (
    HazardInterval,
    RiskModel,
    StoredColumn,
    StoredFactor,
    StoredMatrix,
    StoredTerm,
)

Shape = TypeVar("Shape", StoredColumn, StoredFactor)


def risk_model(model: FittedModel, request: Request, variance_fields: Sequence[str]) -> RiskModel:
    """With the variances that are named. Without design weights there are no hazards in it."""
    stored = RiskModel(
        terms=tuple(
            StoredTerm(term.name, tuple(_as(StoredFactor, factor) for factor in term.factors))
            for term in model.sample.terms
        ),
        derive=derived_among(request.reader, request.columns),
        columns={name: _as(StoredColumn, domain) for name, domain in request.columns.items()},
        baseline_strata=request.study.spec.model.baseline_strata,
        strata=request.baselines,
        coefficients=tuple(model.beta.tolist()),
        covariance={name: _matrix(model.covariance[name]) for name in variance_fields},
        df=_listed(model.df),
    )
    if not isinstance(model, DesignModel):
        return stored
    intervals = hazard_intervals(model, request.windows, len(request.baselines), variance_fields)
    return replace(stored, centre=tuple(model.cox.centre.tolist()), intervals=intervals)


def hazard_intervals(
    model: DesignModel, windows: Sequence[Window], strata: int, variance_fields: Sequence[str]
) -> tuple[HazardInterval, ...]:
    """Every baseline stratum's hazard over each window, in one pass over the rows for each."""
    hazard = model.event.hazard
    totals = []
    estimates = []
    for window in windows:
        by_slot = window.slots.astype(float)
        total, slopes = hazard.by_stratum(by_slot, strata)
        totals.append(_numbers(total))
        estimates.append((hazard.influence_at_fixed_beta(by_slot), slopes))
    covariances = model.covariance_by_stratum(estimates)
    return tuple(
        HazardInterval(
            *window.span,
            cumulative_hazard=total,
            covariance={name: _matrix(found[name]) for name in variance_fields},
            df=_listed(model.df_by_stratum(*estimate)),
        )
        for window, total, found, estimate in zip(
            windows, totals, covariances, estimates, strict=True
        )
    )


def _as(shape: type[Shape], source: Any) -> Shape:
    """The attributes that the stored type has, and no others."""
    return shape(**{field.name: getattr(source, field.name) for field in fields(shape)})


def _listed(df: Floats | None) -> tuple[float, ...] | None:
    return None if df is None else tuple(df.tolist())


def _numbers(values: Floats) -> tuple[float | None, ...]:
    return tuple(value if math.isfinite(value) else None for value in values.tolist())


def _matrix(values: Floats) -> StoredMatrix:
    return tuple(map(_numbers, values))
