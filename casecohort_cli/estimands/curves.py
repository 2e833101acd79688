"""The curves that a report draws: risks against time, and splines against their covariate."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.estimands import wald
from casecohort_cli.estimands.hazards import Window
from casecohort_cli.estimands.study import Fitted
from casecohort_cli.results.fit import Curve
from casecohort_cli.terms.coding import column_slices

MOST_PROFILES = 8
_TIMES, _VALUES = 40, 80


def curves(fitted: Fitted) -> tuple[Curve, ...]:
    return (*_risk_curves(fitted), *_spline_curves(fitted))


def _risk_curves(fitted: Fitted) -> Iterator[Curve]:
    prepared, hazards = fitted.prepared, fitted.hazards
    if hazards is None or not prepared.profile_names:
        return
    whole, timeline, study = prepared.windows[-1], prepared.kept.timeline, prepared.study
    ends = np.linspace(whole.start, min(whole.end, prepared.cohort.times.last), _TIMES + 1)
    windows = [
        Window(whole.start, end, whole.slots & timeline.between(-np.inf, end))
        for end in ends.tolist()
    ]
    intervals = hazards.intervals(windows, list(fitted.covariance))
    unit = prepared.cohort.times.unit
    origin = study.time.origin or study.time.entry
    axis = f"{unit} since {origin}" if unit else study.time.exit
    for name, x, stratum in islice(prepared.each_profile(), MOST_PROFILES):
        profile = x[:, None], np.array([stratum])
        pure = [
            wald.risk_fields(*fitted.calculator.hazards(*profile, interval), study.confidence)
            for interval in intervals
        ]
        yield _risk_curve("pure_risk", name, axis, ends, pure)
        if prepared.kept.competing is not None:
            absolute = [fitted.absolute_fields(x, stratum, window) for window in windows]
            yield _risk_curve("absolute_risk", name, axis, ends, absolute)


def _risk_curve(kind: str, name: str, axis: str, ends: Floats, points: list[wald.Fields]) -> Curve:
    """Before the first event the risk is zero, and so is its interval."""
    estimate, lower, upper = (
        tuple(np.nan_to_num([point[field][0] for point in points]).tolist())
        for field in ("estimate", "lower", "upper")
    )
    return Curve(kind, name, axis, tuple(ends.tolist()), estimate, lower, upper)


def _spline_curves(fitted: Fitted) -> Iterator[Curve]:
    """Against the middle of the knots, and a little past the outer ones, where data are sparse."""
    found = fitted.estimation
    for term, part in zip(found.terms, column_slices(found.terms), strict=True):
        coding = term.factors[0]
        if len(term.factors) > 1 or coding.kind != "spline" or coding.span is None:
            continue
        knots = coding.points
        margin, reference = (knots[-1] - knots[0]) / 6, float(np.median(knots))
        low, high = max(knots[0] - margin, coding.span[0]), min(knots[-1] + margin, coding.span[1])
        values: Floats = np.sort([*np.linspace(low, high, _VALUES), reference])
        contrast = coding.columns(values) - coding.columns(np.array([reference]))
        variance = (contrast * (found.covariance["variance"][part, part] @ contrast)).sum(axis=0)
        confidence = fitted.prepared.study.confidence
        fields = wald.coefficient_fields(
            found.beta[part] @ contrast, {"variance": variance}, confidence
        )
        estimate, lower, upper = (
            tuple(fields[f"hazard_ratio{end}"].tolist()) for end in ("", "_lower", "_upper")
        )
        x = tuple(values.tolist())
        yield Curve("hazard_ratio", term.name, coding.source, x, estimate, lower, upper, reference)
