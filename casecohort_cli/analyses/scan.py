"""`scan`: one model per marker and variant."""

from contextlib import ExitStack

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.notices import for_storing
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.cluster import cluster_at
from casecohort_cli.runtime.computing import one_thread
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.log import warn
from casecohort_cli.scanning.frames import with_q_values
from casecohort_cli.scanning.gathering import gather
from casecohort_cli.scanning.marker_source import MarkerSource
from casecohort_cli.scanning.running import Route, all_fits
from casecohort_cli.scanning.shards import run_name, share
from casecohort_cli.scanning.summary import summary
from casecohort_cli.spec.load import BASE, Spec, SpecLike

__all__ = ["Route", "run_scan", "scan"]


def scan(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    jobs: int | None = None,
    shard: str | None = None,
    scheduler: str | None = None,
    wait: int | None = None,
) -> Scan:
    """Fit each marker under each variant.

    Args:
        spec: As for `fit`, with a `scan` section.
        data: A path or a frame, in place of the spec's data file.
        variant: One variant to scan. By default, all.
        jobs: The processes to use. By default every core allowed, if the scan is large.
        shard: "K/N", to do part K of N.
        scheduler: The address of a dask scheduler, whose workers then do the work.
        wait: The seconds for which that scheduler may have no workers. By default, an hour.

    Example:
        scan("study.yaml", jobs=4).to_frame().sort("q_value")
    """
    inputs = Inputs(data)
    return run_scan(
        inputs, inputs.spec(spec), variant, Route(jobs, shard, cluster_at(scheduler, wait))
    )


def run_scan(inputs: Inputs, spec: Spec, variant: str | None, route: Route) -> Scan:
    """`scan`, by any route."""
    if route.jobs is not None and whole_number(route.jobs, "jobs", 1) and route.cluster:
        raise SpecError("`--jobs` does not apply with `--scheduler`, whose workers do the work.")
    with one_thread(), ExitStack() as stack:
        sources = {
            name or BASE: MarkerSource(stack.enter_context(inputs.open(spec.variant(name), name)))
            for name in spec.chosen(variant)
        }
    provenance = {name: source.run.provenance() for name, source in sources.items()}
    wanted = {name: range(len(source.names)) for name, source in sources.items()}
    run = run_name(provenance, sum(map(len, wanted.values())))
    shard = None
    if route.shard is not None:
        shard, wanted = share(wanted, route.shard)

    frame, groups = gather(all_fits(sources, wanted, route, f"{run} {shard}"), sources)
    if shard:
        frame = frame.with_columns(shard=pl.lit(shard), run=pl.lit(run))
    of_markers = list(summary(groups, frame))
    warn(of_markers)
    of_study = (notice for source in sources.values() for notice in source.notices)
    recodings = {name: source.recodings for name, source in sources.items() if source.recodings}
    first = next(iter(sources.values())).run.variant.study
    return Scan(
        frame=frame if shard else with_q_values(frame),
        title=first.title,
        confidence=first.confidence,
        notices=for_storing([*of_study, *of_markers]),
        provenance=provenance,
        recodings=recodings or None,
        marker_notices=groups if shard else None,
    )
