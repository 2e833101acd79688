"""`plan`: the precision and power of designs, before any assay is paid for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import SpecError
from casecohort_cli.planning.planner import Planner, plannable
from casecohort_cli.planning.redraws import Redraws, redraw
from casecohort_cli.results.plan import Plan, PlannedEstimate
from casecohort_cli.runtime.inputs import Inputs, stored, warn, whole_number
from casecohort_cli.runtime.workers import Progress, default_jobs, run_tasks
from casecohort_cli.spec.load import Spec, SpecLike

_BATCH = 10

Outcomes = dict[tuple[str, int], list[Floats | str]]  # by variant and subcohort size


@dataclass(frozen=True)
class Replication:
    replicates: int | None = None
    seed: int | None = None
    jobs: int | None = None
    progress: Progress | None = None


def plan(
    spec: SpecLike,
    data: object | None = None,
    *,
    variant: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Plan:
    """Plan each variant and size on a complete cohort. `replicates` redraws it, as a check."""
    inputs = Inputs(data)
    return run_plan(inputs, inputs.spec(spec), variant, Replication(replicates, seed, jobs))


def run_plan(inputs: Inputs, spec: Spec, variant: str | None, wanted: Replication) -> Plan:
    _check(wanted)
    planners = {}
    for name in spec.chosen(variant):
        with inputs.open(plannable(spec.variant(name)), name) as opened:
            planner = Planner(inputs, opened)
            planners[planner.name] = planner
    outcomes = _redraw(planners, wanted) if wanted.replicates else {}
    notices = list(_failures(outcomes))
    warn(notices)
    designs = (
        row
        for name, planner in planners.items()
        for sizes in planner.allocations
        for row in _checked(planner.rows(sizes), outcomes.get((name, int(sizes.sum())), []))
    )
    return Plan(
        title=next(iter(planners.values())).pilot.cohort.study.title,
        designs=tuple(designs),
        targets=tuple(planner.target() for planner in planners.values()),
        warnings=stored([*(w for one in planners.values() for w in one.opened.warnings), *notices]),
        provenance={name: planner.opened.provenance() for name, planner in planners.items()},
    )


def _check(wanted: Replication) -> None:
    for name, least in (("replicates", 1), ("seed", 0), ("jobs", 1)):
        if (value := getattr(wanted, name)) is not None:
            whole_number(value, name, least)
            if wanted.replicates is None:
                raise SpecError(
                    f"`--{name}` applies only with `--replicates`. Add it, or drop this."
                )
    if wanted.replicates is not None and wanted.seed is None:
        raise SpecError(
            "`--replicates` draws at random. Add `--seed N`, so that it can be repeated."
        )


def _redraw(planners: Mapping[str, Planner], wanted: Replication) -> Outcomes:
    numbers = range(wanted.replicates or 0)
    tasks = [
        Redraws(name, sizes, wanted.seed or 0, numbers[start : start + _BATCH])
        for name, planner in planners.items()
        for sizes in planner.allocations
        for start in numbers[::_BATCH]
    ]
    pilots = {name: planner.pilot for name, planner in planners.items()}
    rows = sum(len(pilots[task.variant].certain) * len(task.numbers) for task in tasks)
    outcomes: Outcomes = {}
    results = run_tasks(redraw, pilots, tasks, wanted.jobs or default_jobs(rows))
    done, total = 0, sum(len(task.numbers) for task in tasks)
    for task, found in zip(tasks, results, strict=True):
        outcomes.setdefault((task.variant, int(task.sizes.sum())), []).extend(found)
        done += len(found)
        if wanted.progress:
            wanted.progress(done, total)
    return outcomes


def _checked(rows: list[PlannedEstimate], outcomes: list[Floats | str]) -> list[PlannedEstimate]:
    if not (variances := [one for one in outcomes if not isinstance(one, str)]):
        return rows
    return [
        replace(row, replicate_se=mean**0.5 if row.se and 0 < mean < np.inf else None)
        for row, mean in zip(rows, np.mean(variances, axis=0).tolist(), strict=True)
    ]


def _failures(outcomes: Outcomes) -> Iterator[str]:
    for (name, size), found in outcomes.items():
        if errors := [one for one in found if isinstance(one, str)]:
            yield (
                f"{name}, subcohort of {size:,}: {len(errors):,} of {len(found):,} replicates "
                f"could not be fitted, and are left out. The first: {errors[0]}"
            )
