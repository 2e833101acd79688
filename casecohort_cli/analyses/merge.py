"""`merge`: a scan's shards as one table, with the false discovery rate over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.results.csv_text import unguarded
from casecohort_cli.results.estimates import column_type
from casecohort_cli.results.stored import parse_result, read_bytes
from casecohort_cli.results.tabular import SHARD, Scan
from casecohort_cli.scanning.frames import scan_frame, with_q_values

_NEEDED = ("variant", "marker", "p_value", "error", "shard", "run")


@dataclass(frozen=True)
class _Shard:
    path: str
    part: int
    parts: int
    run: str  # a fingerprint, a dash, and the number of fits in the whole scan
    scan: Scan


def merge(paths: Sequence[str]) -> Scan:
    shards = sorted(map(_read, paths), key=lambda shard: shard.part)
    _check_set(shards)
    rows = [row for shard in shards for row in shard.scan.frame.drop("shard", "run").to_dicts()]
    order = {name: place for place, name in enumerate(dict.fromkeys(r["variant"] for r in rows))}
    frame = scan_frame(sorted(rows, key=lambda row: order[row["variant"]]))
    fits, expected = frame.n_unique(["variant", "marker"]), shards[0].run.rpartition("-")[2]
    if str(fits) != expected or frame.select("variant", "marker", "name").is_duplicated().any():
        raise DataError(
            f"The shards hold {counted(frame.height, 'row')} for {fits:,} of the scan's {expected} "
            "fits, so one was cut short or edited. Run the shards again."
        )
    fullest = next((shard.scan for shard in shards if shard.scan.provenance), shards[0].scan)
    notices = [w for s in shards for w in s.scan.warnings if "The field `error`" not in w]
    return replace(fullest, frame=with_q_values(frame), warnings=tuple(dict.fromkeys(notices)))


def _read(path: str) -> _Shard:
    raw = read_bytes(path)
    scan = parse_result(raw, path) if raw.lstrip()[:1] == b"{" else _from_csv(raw, path)
    if not isinstance(scan, Scan) or not set(_NEEDED) <= set(scan.frame.columns):
        raise DataError(f"{path} is not a shard. Give the CSV or JSON of `scan --shard K/N`.")
    labels = scan.frame.select("shard", "run").unique().rows()
    match = SHARD.fullmatch(labels[0][0] or "") if len(labels) == 1 and labels[0][1] else None
    if match is None:
        raise DataError(f"{path} is cut short, or mixes several shards. Run that shard again.")
    return _Shard(path, int(match[1]), int(match[2]), labels[0][1], scan)


def _from_csv(raw: bytes, path: str) -> Scan | None:
    try:
        frame = pl.read_csv(raw, infer_schema=False)
        if "shard" not in frame.columns:
            return None
        return Scan(frame=unguarded(frame.cast({n: column_type(n) for n in frame.columns})))
    except pl.exceptions.PolarsError:
        raise DataError(f"{path} is not a whole CSV shard. Run that shard again.") from None


def _check_set(shards: Sequence[_Shard]) -> None:
    first, seen = shards[0], dict[int, str]()
    for shard in shards:
        if (shard.run, shard.parts) != (first.run, first.parts):
            cause = "spec, data or version" if shard.run != first.run else "number of shards"
            raise DataError(
                f"{shard.path} and {first.path} come from different scans: the {cause} differs. "
                "Run every shard alike."
            )
        if shard.part in seen:
            raise DataError(
                f"The shard {shard.part}/{shard.parts} is repeated, in {seen[shard.part]} and "
                f"{shard.path}. Give each once."
            )
        seen[shard.part] = shard.path
    if absent := [f"{k}/{first.parts}" for k in range(1, first.parts + 1) if k not in seen]:
        raise DataError(f"Shards are missing: {first_few(absent, most=10)}. Run them, then merge.")
