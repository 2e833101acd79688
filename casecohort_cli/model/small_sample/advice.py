"""With no `inference` in the spec: whether the correction would change an answer materially."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.engine import inference
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import FitError, counted
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.small_sample import can_correct, corrected
from casecohort_cli.model.small_sample.large_studies import is_plainly_large
from casecohort_cli.notices import Notice

# An end of an interval moves materially if it moves by this share of the interval's half-width.
MATERIAL = 0.2
_REMEDY = (
    "Add the line `inference: small_sample` to correct them, or `inference: wald` to keep them "
    "without this warning."
)


def small_sample_advice(
    model: FittedModel, confidence: float, columns: Sequence[int] | None = None
) -> Iterator[Notice]:
    """At most one notice, about the coefficient whose interval would move most.

    Only `columns` are judged, if they are given.
    """
    sample = model.sample
    if sample.phase_two.inference is not None or not can_correct(sample) or not len(model.beta):
        return
    if is_plainly_large(model):
        return
    try:
        twin = corrected(model)
    except FitError:
        yield Notice(
            "small_sample_unchecked",
            "These intervals could not be checked by `inference: small_sample`, whose fit does not "
            "converge. The sample is probably too thin for the model: use fewer terms or strata.",
        )
        return
    change = _change(_intervals(model, 0.95), _intervals(twin, 0.95))
    if columns is not None:
        change *= np.isin(np.arange(len(change)), columns)
    moved = int((change > MATERIAL).sum())
    if not moved:
        return
    most = int(change.argmax())
    before, after = _shown(*(_intervals(one, confidence)[:, most] for one in (model, twin)))
    others = f", and {counted(moved - 1, 'other')} materially" if moved > 1 else ""
    yield Notice(
        "small_sample_differs",
        "The sample is small for these large-sample intervals. A correction would change the "
        f"hazard ratio of {sample.names[most]!r} from {before} to about {after}{others}. {_REMEDY}",
    )


def _intervals(model: FittedModel, confidence: float) -> Floats:
    """Estimates, lower ends and upper ends, (3, columns)."""
    se = np.sqrt(np.maximum(model.covariance["variance"].diagonal(), 0))
    if model.df is None:
        margin = inference.critical_value(confidence) * se
    else:
        margin = inference.rough_t_critical_value(confidence, model.df) * se
    return np.array([model.beta, model.beta - margin, model.beta + margin])


def _change(before: Floats, after: Floats) -> Floats:
    """How far the further end moves, in half-widths of the plain interval."""
    half_width = before[2] - before[0]
    shift = np.abs(after - before).max(axis=0)
    return np.asarray(np.divide(shift, half_width, out=np.zeros(len(shift)), where=half_width > 0))


def _shown(before: Floats, after: Floats) -> list[str]:
    """As hazard ratios, with digits enough to tell them apart."""
    digits = max(3, 2 - math.floor(math.log10(np.abs(after - before).max()) + 0.5))
    with np.errstate(over="ignore"):
        ratios = np.exp([before, after])
    return [
        f"{estimate:#.{digits}g} ({lower:#.{digits}g} to {upper:#.{digits}g})"
        for estimate, lower, upper in ratios
    ]
