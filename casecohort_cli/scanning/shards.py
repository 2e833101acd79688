"""A scan in parts: sharing its markers out, and reading the parts back."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence

import polars as pl

from casecohort_cli.errors import DataError, SpecError, counted, first_few
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.csv_text import unguarded
from casecohort_cli.results.estimates import column_type
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.stored import parse_result, read_bytes
from casecohort_cli.results.tabular import Scan

_LABEL = re.compile(r"([0-9]{1,6})/([0-9]{1,6})")
_NEEDED = ("variant", "marker", "p_value", "error", "shard", "run")


@dataclass(frozen=True)
class Shard:
    """Part `part` of `parts`, as it was stored."""

    path: str
    part: int
    parts: int
    run: str  # as `run_name` made it
    scan: Scan

    @property
    def fits_in_scan(self) -> str:
        """How many fits all the parts hold together."""
        return self.run.rpartition("-")[2]


def run_name(provenance: Mapping[str, Provenance], fits: int) -> str:
    """A fingerprint of the version, the specs and the data, but not of where the files lie."""
    parts = []
    for name, one in provenance.items():
        data = one.spec["data"]
        files = [{**file, "path": None, "join": None} for file in (data, *data["join"])]
        parts.append([name, one.version, {**one.spec, "data": files}, list(one.data.values())])
    return f"{hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]}-{fits}"


def share(markers: Mapping[str, range], shard: str) -> tuple[str, dict[str, range]]:
    """The shard's label, and its run of each variant's markers. In order, they make the whole."""
    match = _LABEL.fullmatch(str(shard).strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise SpecError(f"--shard {shard}: write K/N, with K from 1 to N, such as 3/10.")
    part = int(match[1])
    parts = int(match[2])
    most = max(map(len, markers.values()))
    if parts > most:
        raise SpecError(f"--shard {shard}: there are only {counted(most, 'marker')}. Use fewer.")
    own = {}
    for variant, places in markers.items():
        size, extra = divmod(len(places), parts)
        start, stop = (before * size + min(before, extra) for before in (part - 1, part))
        own[variant] = places[start:stop]
    return f"{part}/{parts}", own


def read_shards(paths: Sequence[str]) -> list[Shard]:
    """Every part of one scan, in order."""
    shards = sorted(map(_read, paths), key=lambda shard: shard.part)
    first = shards[0]
    seen: dict[int, str] = {}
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
    absent = [f"{part}/{first.parts}" for part in range(1, first.parts + 1) if part not in seen]
    if absent:
        raise DataError(f"Shards are missing: {first_few(absent, most=10)}. Run them, then merge.")
    return shards


def _read(path: str) -> Shard:
    raw = read_bytes(path)
    scan = parse_result(raw, path) if raw.lstrip()[:1] == b"{" else _from_csv(raw, path)
    if not isinstance(scan, Scan) or not set(_NEEDED) <= set(scan.frame.columns):
        raise DataError(f"{path} is not a shard. Give the CSV or JSON of `scan --shard K/N`.")
    labels = scan.frame.select("shard", "run").unique().rows()
    label, run = labels[0] if len(labels) == 1 else (None, None)
    match = _LABEL.fullmatch(label or "")
    if match is None or not run:
        raise DataError(f"{path} is cut short, or mixes several shards. Run that shard again.")
    return Shard(path, int(match[1]), int(match[2]), run, scan)


def _from_csv(raw: bytes, path: str) -> Scan | None:
    try:
        frame = pl.read_csv(raw, infer_schema=False)
        if "shard" not in frame.columns:
            return None
        return Scan(frame=unguarded(frame.cast({n: column_type(n) for n in frame.columns})))
    except pl.exceptions.PolarsError:
        raise DataError(f"{path} is not a whole CSV shard. Run that shard again.") from None
