"""A scan's warnings: one for all the markers that drew it, and one that counts the failures."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice
from casecohort_cli.results.tabular import MarkerNotice
from casecohort_cli.scanning.marker_fits import MarkerFit

_MARKERS_NAMED = 4


def marker_notices(fits: Iterable[MarkerFit]) -> Iterator[MarkerNotice]:
    """Each notice of each fit, before any are grouped."""
    for fit in fits:
        seen: Counter[str] = Counter()
        for notice in fit.notices:
            repeat = seen[notice.code]
            yield MarkerNotice(fit.variant, notice.code, repeat, notice.text, (fit.marker,), 1)
            seen[notice.code] += 1


def grouped(notices: Iterable[MarkerNotice]) -> tuple[MarkerNotice, ...]:
    """Those alike as one. Grouping the shards' groups gives the groups of the whole scan."""
    groups: dict[tuple[str, str, int], MarkerNotice] = {}
    for notice in notices:
        key = notice.variant, notice.code, notice.repeat
        earlier = groups.get(key)
        if earlier is None:
            groups[key] = notice
        else:
            markers = (*earlier.markers, *notice.markers)[:_MARKERS_NAMED]
            groups[key] = replace(earlier, markers=markers, count=earlier.count + notice.count)
    return tuple(groups.values())


def summary(groups: Iterable[MarkerNotice], frame: pl.DataFrame) -> Iterator[Notice]:
    """The notices of a scan, or a shard, whose rows are `frame`."""
    several_variants = frame["variant"].n_unique() > 1
    for group in groups:
        subject = f"{group.variant}, {group.markers[0]}" if several_variants else group.markers[0]
        yield Notice(group.code, f"{subject}: {group.text}{_others(group)}")
    failed = frame["error"].count()
    if failed:
        fits = counted(frame.n_unique(["variant", "marker"]), "fit")
        yield Notice("fits_failed", f"{failed:,} of {fits} failed. The field `error` says why.")


def _others(group: MarkerNotice) -> str:
    if group.count == 1:
        return ""
    unnamed = group.count - len(group.markers)
    more = f" and {unnamed:,} more" if unnamed else ""
    return f" The like holds for {', '.join(group.markers[1:])}{more}."
