"""`merge`: a scan's shards as one table, with the false discovery rate over all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.log import warn
from casecohort_cli.scanning.frames import stacked, with_q_values
from casecohort_cli.scanning.shards import read_shards
from casecohort_cli.scanning.summary import grouped, summary


def merge(paths: Sequence[str]) -> Scan:
    """From JSON shards, the very result that one run would have given."""
    shards = read_shards(paths)
    scans = [shard.scan for shard in shards]
    frame = stacked(scan.frame for scan in scans).drop("shard", "run")
    order = {name: place for place, name in enumerate(frame["variant"].unique(maintain_order=True))}
    frame = frame.sort(pl.col("variant").replace_strict(order), maintain_order=True)
    fits = frame.n_unique(["variant", "marker"])
    expected = shards[0].fits_in_scan
    if str(fits) != expected or frame.select("variant", "marker", "name").is_duplicated().any():
        raise DataError(
            f"The shards hold {counted(frame.height, 'row')} for {fits:,} of the scan's {expected} "
            "fits, so one was cut short or edited. Run the shards again."
        )
    of_markers = (notice for scan in scans for notice in scan.marker_notices or ())
    groups = grouped(sorted(of_markers, key=lambda notice: order.get(notice.variant, 0)))
    of_study = (notice for scan in scans for notice in _without_summary(scan))
    notices = for_storing([*of_study, *summary(groups, frame), *_unchecked(scans)])
    warn(notices)
    fullest = next((scan for scan in scans if scan.provenance), scans[0])
    return replace(fullest, frame=with_q_values(frame), notices=notices, marker_notices=None)


def _without_summary(shard: Scan) -> list[Notice]:
    """A shard's notices, apart from those that count its own markers."""
    own = {notice.text for notice in summary(shard.marker_notices or (), shard.frame)}
    return [notice for notice in shard.notices if notice.text not in own]


def _unchecked(shards: Sequence[Scan]) -> Iterator[Notice]:
    if any("checked_p_value" not in shard.frame.columns for shard in shards):
        yield Notice(
            "shards_unchecked",
            "These shards come from a version that did not check small p values, so the q values "
            "rest on Wald's, which can be far too small. Run the scan again to have them checked.",
        )
