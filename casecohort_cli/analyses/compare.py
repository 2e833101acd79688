"""`compare`: every variant of some specs, side by side."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from casecohort_cli.analyses.fit import FitOptions, fit_variant
from casecohort_cli.errors import CaseCohortError, SpecError
from casecohort_cli.model.differing_rows import differing_rows
from casecohort_cli.results.estimates import OVERSTATED, Estimate
from casecohort_cli.results.fit import Comparison, Failure, Result
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.log import LOG, warn
from casecohort_cli.spec.load import Spec, SpecLike


def compare(specs: SpecLike | Sequence[SpecLike], data: object | None = None) -> Comparison:
    """Fit every variant. One that fails is logged and listed under `failures`; the rest go on.

    Args:
        specs: One spec or several, each as for `fit`.
        data: A path or a frame, in place of each spec's data file.

    Example:
        compare("study.yaml").results["calibrated"]
    """
    return compare_specs(Inputs(data), specs, FitOptions())


def compare_specs(
    inputs: Inputs, specs: SpecLike | Sequence[SpecLike], options: FitOptions
) -> Comparison:
    """`compare`, with options for each fit."""
    listed = specs if isinstance(specs, Sequence) and not isinstance(specs, str) else [specs]
    if not listed:
        raise SpecError("There is nothing to compare. Give at least one spec.")
    analyses: dict[str, Result | Failure] = {}
    for label, (spec, name) in _labelled([inputs.spec(one) for one in listed]).items():
        analyses[label] = _attempt(inputs, spec, name, label, options)
    first = next(iter(analyses.values()))
    first_rows = first.estimates if isinstance(first, Result) else ()
    yardstick = {row.key: row.variance for row in first_rows}
    for label, result in Comparison(analyses).results.items():
        rows = (_judged(row, yardstick.get(row.key)) for row in result.estimates)
        analyses[label] = replace(result, estimates=tuple(rows))
    results = Comparison(analyses).results
    for labels, notice in differing_rows(results):
        warn([notice])
        for label in labels:
            analyses[label] = replace(results[label], notices=(*results[label].notices, notice))
    return Comparison(analyses)


def _attempt(
    inputs: Inputs, spec: Spec, name: str | None, label: str, options: FitOptions
) -> Result | Failure:
    variant = None
    try:
        variant = spec.variant(name)
        return fit_variant(inputs, variant, options, label)
    except CaseCohortError as error:
        LOG.error("%s", "\n".join(f"{label}: {line}" for line in str(error).split("\n")))
        text = variant.as_written(error.text) if variant else error.text
        return Failure(text, error.exit_status)


def _labelled(specs: Sequence[Spec]) -> dict[str, tuple[Spec, str | None]]:
    """Variants by their names; a name that repeats gets its file's, then its spec's number."""
    pairs = [(place, spec, name) for place, spec in enumerate(specs, 1) for name in spec.analyses]
    labels = [spec.label(name) for _, spec, name in pairs]
    for by_number in (False, True):
        repeats = Counter(labels)
        for index, (place, spec, name) in enumerate(pairs):
            if repeats[labels[index]] > 1 and (name or by_number):
                prefix = place if by_number else Path(spec.document.name).stem
                labels[index] = f"{prefix}/{spec.label(name)}"
    return {label: (spec, name) for label, (_, spec, name) in zip(labels, pairs, strict=True)}


def _judged(row: Estimate, first_variance: float | None) -> Estimate:
    if not row.variance or row.variance < 0 or row.robust_variance is None:
        return row
    return replace(
        row,
        efficiency=first_variance / row.variance if first_variance else None,
        robust_overstates=row.robust_variance > OVERSTATED * row.variance,
    )
