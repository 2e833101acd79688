"""What was analysed, over all the imputations."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from statistics import fmean, median

import numpy as np

from casecohort_cli.imputation.stack import Stack
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import Calibration, Description


def pooled_description(stack: Stack, each: Sequence[Description]) -> Description:
    """With the stack's notices so far. The design is the same in each, as `read_studies` saw."""
    first = each[0]
    analysed = [one.counts.analysed for one in each]
    stack.note(_varying_rows(analysed))
    cases = round(fmean(one.flow.analysed_cases for one in each))
    calibration = _calibration([one.method.calibration for one in each if one.method.calibration])
    return replace(
        Description(**{one.name: getattr(first, one.name) for one in fields(Description)}),
        counts=replace(first.counts, analysed=round(fmean(analysed))),
        flow=replace(first.flow, analysed_cases=cases),
        method=replace(first.method, calibration=calibration, imputation=stack.summary),
        notices=stack.stored_notices,
    )


def mean_of(values: Sequence[float | None]) -> float | None:
    """None if any is."""
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) == len(values) else None


def _varying_rows(analysed: Sequence[int]) -> Iterator[Notice]:
    if len(set(analysed)) > 1:
        yield Notice(
            "imputed_subgroup",
            f"The subgroup rests on imputed values, and holds {min(analysed):,} to "
            f"{max(analysed):,} analysed rows. The counts shown are means over the imputations.",
        )


def _calibration(each: Sequence[Calibration]) -> Calibration | None:
    """Every imputation is raked afresh. The histogram is their mean, on the range of them all."""
    if not each:
        return None
    low = min(one.smallest_adjustment for one in each)
    high = max(one.largest_adjustment for one in each)
    bins = len(each[0].histogram)
    edges = np.linspace(low, high, bins + 1)
    below = []
    for one in each:
        own_edges = np.linspace(one.smallest_adjustment, one.largest_adjustment, bins + 1)
        below.append(np.interp(edges[1:], own_edges, np.cumsum([0, *one.histogram])))
    histogram = np.diff(np.round(np.mean(below, axis=0)), prepend=0).astype(int)
    return replace(
        each[0],
        smallest_adjustment=low,
        median_adjustment=median(one.median_adjustment for one in each),
        largest_adjustment=high,
        histogram=tuple(histogram.tolist()),
    )
