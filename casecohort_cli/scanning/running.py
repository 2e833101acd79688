"""A scan's fits, in the order of its table, by whichever route they come."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.runtime.cluster import Cluster
from casecohort_cli.runtime.journal import Journal
from casecohort_cli.runtime.workers import Progress, default_jobs, run_tasks
from casecohort_cli.scanning.marker_fits import MarkerFit, fit_task
from casecohort_cli.scanning.marker_source import MarkerSource


@dataclass(frozen=True)
class Route:
    """Where the work runs. Every route gives the same table."""

    jobs: int | None = None
    shard: str | None = None
    cluster: Cluster | None = None
    journal: Journal | None = None
    progress: Progress | None = None


def all_fits(
    sources: Mapping[str, MarkerSource], wanted: Mapping[str, range], route: Route, run: str
) -> Iterator[MarkerFit]:
    """Of each variant's `wanted` markers: first those that the journal has of this `run`."""
    earlier = _resumed(route.journal, run, sources, wanted) if route.journal else []
    done = len(earlier)
    left = _without_first(wanted, done)
    yield from earlier
    del earlier

    tasks = (task for name, source in sources.items() for task in source.tasks(name, left[name]))
    work = sum(len(left[name]) * source.work for name, source in sources.items())
    models = {name: source.model for name, source in sources.items()}
    report = route.progress or (lambda *_: None)
    total = sum(map(len, wanted.values()))
    report(done, total)
    for fits in run_tasks(fit_task, models, tasks, route.jobs or default_jobs(work), route.cluster):
        if route.journal:
            route.journal.record(fit.to_plain() for fit in fits)
        done += len(fits)
        report(done, total)
        yield from fits


def _resumed(
    journal: Journal, run: str, sources: Mapping[str, MarkerSource], wanted: Mapping[str, range]
) -> Sequence[MarkerFit]:
    """Fits are recorded in order, so the journal is sound for as long as it keeps that order."""
    expected = ((name, sources[name].names[place]) for name in wanted for place in wanted[name])

    def revive(content: Any) -> MarkerFit:
        fit = MarkerFit.from_plain(content)
        if (fit.variant, fit.marker) != next(expected, None):
            raise ValueError("out of order")
        return fit

    return journal.resume(run, revive)


def _without_first(wanted: Mapping[str, range], count: int) -> dict[str, range]:
    left = {}
    for name, places in wanted.items():
        left[name] = places[count:]
        count = max(count - len(places), 0)
    return left
