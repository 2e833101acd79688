"""A stream of fits to a table, a batch at a time: as Python objects they take far more room."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, islice
from operator import attrgetter
from typing import Any

import polars as pl

from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.tabular import MarkerNotice
from casecohort_cli.scanning.frames import stacked
from casecohort_cli.scanning.marker_fits import MarkerFit
from casecohort_cli.scanning.marker_source import MarkerSource
from casecohort_cli.scanning.summary import grouped, marker_notices

_BATCH = 2000


def gather(
    fits: Iterable[MarkerFit], sources: Mapping[str, MarkerSource]
) -> tuple[pl.DataFrame, tuple[MarkerNotice, ...]]:
    """The fits' rows, each with what its file says of the marker, and their notices."""
    frames = []
    groups: tuple[MarkerNotice, ...] = ()
    for variant, own in groupby(fits, attrgetter("variant")):
        for batch in _batches(own):
            frames.append(frame_of(list(_rows(batch, sources[variant]))))
            groups = grouped([*groups, *marker_notices(batch)])
    return stacked(frames), groups


def _batches(fits: Iterator[MarkerFit]) -> Iterator[list[MarkerFit]]:
    return iter(lambda: list(islice(fits, _BATCH)), [])


def _rows(fits: list[MarkerFit], source: MarkerSource) -> Iterator[dict[str, Any]]:
    annotations = source.run.table.annotations(fit.marker for fit in fits)
    for fit, annotation in zip(fits, annotations, strict=True):
        known = {name: value for name, value in vars(annotation).items() if value is not None}
        for row in fit.rows:
            yield {"variant": fit.variant, "marker": fit.marker, **row, **known}
