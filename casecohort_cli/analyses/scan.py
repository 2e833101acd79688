"""`scan`: one model per marker and variant."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from casecohort_cli.errors import SpecError, counted, first_few
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.tabular import SHARD, Scan
from casecohort_cli.runtime.inputs import Inputs, stored, warn, whole_number
from casecohort_cli.runtime.journal import Journal
from casecohort_cli.runtime.workers import Progress, default_jobs, run_tasks
from casecohort_cli.scanning.frames import scan_frame, with_q_values
from casecohort_cli.scanning.marker_fits import Marker, MarkerFit, fit_block
from casecohort_cli.scanning.marker_source import MarkerSource
from casecohort_cli.spec.load import BASE, Spec, SpecLike

_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.]* (sampled |subcohort )?(row|event|member)s?")


@dataclass(frozen=True)
class Route:
    """Where the work runs. Every route gives the same table."""

    jobs: int | None = None
    shard: str | None = None
    scheduler: str | None = None
    journal: Journal | None = None
    progress: Progress | None = None


def scan(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    jobs: int | None = None,
    shard: str | None = None,
    scheduler: str | None = None,
) -> Scan:
    """Fit each marker under each variant. `shard` is "K/N"; `scheduler` is a dask address."""
    inputs = Inputs(data)
    return run_scan(inputs, inputs.spec(spec), variant, Route(jobs, shard, scheduler))


def run_scan(inputs: Inputs, spec: Spec, variant: str | None, route: Route) -> Scan:
    if route.jobs is not None and whole_number(route.jobs, "jobs", 1) and route.scheduler:
        raise SpecError("`--jobs` does not apply with `--scheduler`, whose workers do the work.")
    with ExitStack() as stack:
        sources = {
            name or BASE: MarkerSource(stack.enter_context(inputs.open(spec.variant(name), name)))
            for name in spec.chosen(variant)
        }
    provenance = {name: source.opened.provenance() for name, source in sources.items()}
    run = f"{_fingerprint(provenance)}-{sum(len(s.names) for s in sources.values())}"
    shard, wanted = _share(sources, route.shard)
    fits = _fit_all(sources, wanted, route, f"{run} {shard}")
    rows = [{"variant": f.variant, "marker": f.marker, **row} for f in fits for row in f.rows]
    frame = scan_frame([{**row, "shard": shard, "run": run} for row in rows] if shard else rows)
    notices = list(_summarised(fits, several=len(sources) > 1))
    warn(notices)
    first = next(iter(sources.values())).opened.variant.study
    return Scan(
        frame=frame if shard else with_q_values(frame),
        title=first.title,
        confidence=first.confidence,
        warnings=stored([*(w for s in sources.values() for w in s.opened.warnings), *notices]),
        provenance=provenance,
    )


def _share(
    sources: Mapping[str, MarkerSource], shard: str | None
) -> tuple[str | None, dict[str, list[str]]]:
    """Shards take runs of markers in turn, so joining them in order restores the whole."""
    if shard is None:
        return None, {name: source.names for name, source in sources.items()}
    match = SHARD.fullmatch(str(shard).strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise SpecError(f"--shard {shard}: write K/N, with K from 1 to N, such as 3/10.")
    part, parts = int(match[1]), int(match[2])
    if parts > (most := max(len(source.names) for source in sources.values())):
        raise SpecError(f"--shard {shard}: there are only {counted(most, 'marker')}. Use fewer.")
    return f"{part}/{parts}", {
        name: np.array_split(np.array(source.names, dtype=object), parts)[part - 1].tolist()
        for name, source in sources.items()
    }


def _fit_all(
    sources: Mapping[str, MarkerSource], wanted: Mapping[str, Sequence[str]], route: Route, run: str
) -> list[MarkerFit]:
    earlier = route.journal.resume(run) if route.journal else []
    done = {(fit.variant, fit.marker): fit for fit in earlier}
    left = {name: [m for m in wanted[name] if (name, m) not in done] for name in wanted}
    blocks: Iterator[tuple[str, Sequence[Marker]]] = (
        (name, block) for name, source in sources.items() for block in source.blocks(left[name])
    )
    jobs = route.jobs or default_jobs(sum(len(left[n]) * s.rows_fitted for n, s in sources.items()))
    models = {name: source.model for name, source in sources.items()}
    report, total = route.progress or (lambda *_: None), sum(map(len, wanted.values()))
    report(len(done), total)
    for fits in run_tasks(fit_block, models, blocks, jobs, route.scheduler):
        if route.journal:
            route.journal.record(fits)
        done.update({(fit.variant, fit.marker): fit for fit in fits})
        report(len(done), total)
    return [done[name, marker] for name, markers in wanted.items() for marker in markers]


def _fingerprint(provenance: Mapping[str, Provenance]) -> str:
    """Of the version, the specs and the data, but not of where the files lie."""
    parts = []
    for name, one in provenance.items():
        data = one.spec["data"]
        files = [{**file, "path": None, "join": None} for file in (data, *data["join"])]
        parts.append([name, one.version, {**one.spec, "data": files}, list(one.data.values())])
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _summarised(fits: Sequence[MarkerFit], several: bool) -> Iterator[str]:
    """One warning for all the markers that drew it, in the words of the first."""
    alike: dict[tuple[str, str], tuple[str, list[str]]] = {}
    for fit in fits:
        for notice in stored(fit.notices):
            key = fit.variant, _PARTICULARS.sub("", notice)
            alike.setdefault(key, (notice, []))[1].append(fit.marker)
    for (variant, _), (notice, markers) in alike.items():
        others = f" The like holds for {first_few(markers[1:])}." if markers[1:] else ""
        yield f"{f'{variant}, ' * several}{markers[0]}: {notice}{others}"
    if failed := sum("error" in fit.rows[0] for fit in fits):
        yield f"{failed:,} of {counted(len(fits), 'fit')} failed. The field `error` says why."
