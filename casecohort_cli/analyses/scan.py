"""`scan`: one model per marker and variant."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from casecohort_cli.errors import SpecError
from casecohort_cli.notices import for_storing
from casecohort_cli.results.plain import plain
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.journal import Journal
from casecohort_cli.runtime.log import warn
from casecohort_cli.runtime.workers import Progress, default_jobs, run_tasks
from casecohort_cli.scanning.frames import scan_frame, with_q_values
from casecohort_cli.scanning.marker_fits import Marker, MarkerFit, fit_block
from casecohort_cli.scanning.marker_source import MarkerSource
from casecohort_cli.scanning.shards import run_name, share
from casecohort_cli.scanning.summary import grouped, marker_notices, summary
from casecohort_cli.spec.load import BASE, Spec, SpecLike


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
    """Fit each marker under each variant.

    Args:
        spec: As for `fit`, with a `scan` section.
        data: A path or a frame, in place of the spec's data file.
        variant: One variant to scan. By default, all.
        jobs: The processes to use. By default every core allowed, if the scan is large.
        shard: "K/N", to do part K of N.
        scheduler: The address of a dask scheduler, whose workers then do the work.

    Example:
        scan("study.yaml", jobs=4).to_frame().sort("q_value")
    """
    inputs = Inputs(data)
    return run_scan(inputs, inputs.spec(spec), variant, Route(jobs, shard, scheduler))


def run_scan(inputs: Inputs, spec: Spec, variant: str | None, route: Route) -> Scan:
    """`scan`, by any route."""
    if route.jobs is not None and whole_number(route.jobs, "jobs", 1) and route.scheduler:
        raise SpecError("`--jobs` does not apply with `--scheduler`, whose workers do the work.")
    with ExitStack() as stack:
        sources = {
            name or BASE: MarkerSource(stack.enter_context(inputs.open(spec.variant(name), name)))
            for name in spec.chosen(variant)
        }
    provenance = {name: source.run.provenance() for name, source in sources.items()}
    wanted = {name: source.names for name, source in sources.items()}
    run = run_name(provenance, sum(map(len, wanted.values())))
    shard = None
    if route.shard is not None:
        shard, wanted = share(wanted, route.shard)

    fits = _fit_all(sources, wanted, route, f"{run} {shard}")
    labels = {"shard": shard, "run": run} if shard else {}
    frame = scan_frame(
        [
            {"variant": f.variant, "marker": f.marker, **row, **labels}
            for f in fits
            for row in f.rows
        ]
    )
    groups = grouped(marker_notices(fits))
    of_markers = list(summary(groups, frame))
    warn(of_markers)
    of_study = (notice for source in sources.values() for notice in source.notices)
    first = next(iter(sources.values())).run.variant.study
    return Scan(
        frame=frame if shard else with_q_values(frame),
        title=first.title,
        confidence=first.confidence,
        notices=for_storing([*of_study, *of_markers]),
        provenance=provenance,
        marker_notices=groups if shard else None,
    )


def _fit_all(
    sources: Mapping[str, MarkerSource], wanted: Mapping[str, Sequence[str]], route: Route, run: str
) -> list[MarkerFit]:
    earlier = route.journal.resume(run, MarkerFit.from_plain) if route.journal else []
    done = {(fit.variant, fit.marker): fit for fit in earlier}
    left = {name: [m for m in wanted[name] if (name, m) not in done] for name in wanted}
    blocks: Iterator[tuple[str, Sequence[Marker]]] = (
        (name, block) for name, source in sources.items() for block in source.blocks(left[name])
    )
    jobs = route.jobs or default_jobs(sum(len(left[n]) * s.rows_fitted for n, s in sources.items()))
    models = {name: source.model for name, source in sources.items()}
    report = route.progress or (lambda *_: None)
    total = sum(map(len, wanted.values()))
    report(len(done), total)
    for fits in run_tasks(fit_block, models, blocks, jobs, route.scheduler):
        if route.journal:
            route.journal.record(map(plain, fits))
        done.update({(fit.variant, fit.marker): fit for fit in fits})
        report(len(done), total)
    return [done[name, marker] for name, markers in wanted.items() for marker in markers]
