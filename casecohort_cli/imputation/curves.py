"""A report's curves, pooled point by point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.inference import critical_value
from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.estimands.imputed import pooled_fields
from casecohort_cli.estimands.scales import LOG, Fields, Scale
from casecohort_cli.results.fit import Curve


def pooled_curves(each: Sequence[Sequence[Curve]], confidence: float) -> Iterator[Curve]:
    """The curves that every imputation has."""
    alike: dict[tuple[str, ...], list[Curve]] = {}
    for curves in each:
        for curve in curves:
            alike.setdefault((curve.kind, curve.name, curve.axis, curve.by), []).append(curve)
    for curves in alike.values():
        if len(curves) == len(each):
            yield _pooled(curves, confidence)


def _pooled(curves: Sequence[Curve], confidence: float) -> Curve:
    """At those of the first one's points that all reach. An imputed column's range varies."""
    first = curves[0]
    x = np.unique(np.clip(first.x, max(c.x[0] for c in curves), min(c.x[-1] for c in curves)))
    scale = KINDS[first.kind].scale if first.kind in KINDS else LOG  # a spline's hazard ratio
    pooled = pooled_fields(scale, [_fields(c, x, scale, confidence) for c in curves], confidence)
    # Where there is no pooled band, as before a group's first event, it has no width.
    estimate = pooled["estimate"]
    lower = np.where(np.isfinite(pooled["lower"]), pooled["lower"], estimate)
    upper = np.where(np.isfinite(pooled["upper"]), pooled["upper"], estimate)
    numbers = np.mean([[number for _, number in curve.at_risk] for curve in curves], axis=0)
    return replace(
        first,
        x=tuple(x.tolist()),
        estimate=tuple(estimate.tolist()),
        lower=tuple(lower.tolist()),
        upper=tuple(upper.tolist()),
        at_risk=tuple(zip((time for time, _ in first.at_risk), numbers.tolist(), strict=True)),
    )


def _fields(curve: Curve, x: Floats, scale: Scale, confidence: float) -> Fields:
    """A curve keeps only its band, so its variance is the one that would give that band.

    A band made with Student's t thus carries its extra width into the pooled one.
    """
    lines = curve.estimate, curve.lower, curve.upper
    estimate, lower, upper = (np.interp(x, curve.x, line) for line in lines)
    with np.errstate(all="ignore"):
        width = scale.forward(upper) - scale.forward(lower)
        se = width / (2 * critical_value(confidence) * scale.slope(estimate))
    return {"estimate": estimate, "variance": se**2}
