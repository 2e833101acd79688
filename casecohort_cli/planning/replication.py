"""`plan --replicates`: a check of each planned standard error by redrawing and refitting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.planning.planner import Planner
from casecohort_cli.planning.redraws import Redraws, redraw
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.plan import PlannedEstimate
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.workers import Progress, default_jobs, run_tasks

_BATCH = 10

# Each replicate's variances or its error, by variant and the name of the design.
Outcomes = dict[tuple[str, str], list[Floats | str]]


@dataclass(frozen=True)
class Replication:
    """How many redraws to make, and how."""

    replicates: int | None = None
    seed: int | None = None
    jobs: int | None = None
    progress: Progress | None = None

    def check(self) -> None:
        """Refuse options that would be ignored, and a draw that could not be repeated."""
        for name, least in (("replicates", 1), ("seed", 0), ("jobs", 1)):
            value = getattr(self, name)
            if value is None:
                continue
            whole_number(value, name, least)
            if self.replicates is None:
                raise SpecError(
                    f"`--{name}` applies only with `--replicates`. Add it, or drop this."
                )
        if self.replicates is not None and self.seed is None:
            raise SpecError(
                "`--replicates` draws at random. Add `--seed N`, so that it can be repeated."
            )

    def run(self, planners: Mapping[str, Planner]) -> Outcomes:
        """Redraw every design of every planner."""
        if not self.replicates:
            return {}
        numbers = range(self.replicates)
        tasks = [
            Redraws(name, candidate, self.seed or 0, numbers[start : start + _BATCH])
            for name, planner in planners.items()
            for candidate in planner.candidates
            for start in numbers[::_BATCH]
        ]
        pilots = {name: planner.pilot for name, planner in planners.items()}
        rows = sum(len(pilots[task.variant].certain) * len(task.numbers) for task in tasks)
        results = run_tasks(redraw, pilots, tasks, self.jobs or default_jobs(rows))
        total = sum(len(task.numbers) for task in tasks)
        done = 0
        outcomes: Outcomes = {}
        for task, found in zip(tasks, results, strict=True):
            outcomes.setdefault((task.variant, task.candidate.name), []).extend(found)
            done += len(found)
            if self.progress:
                self.progress(done, total)
        return outcomes


def with_replicate_se(
    rows: list[PlannedEstimate], found: Sequence[Floats | str]
) -> list[PlannedEstimate]:
    """One design's rows, each with the root of its mean variance over the replicates."""
    variances = [one for one in found if not isinstance(one, str)]
    if not variances:
        return rows
    return [
        replace(row, replicate_se=mean**0.5 if row.se and 0 < mean < np.inf else None)
        for row, mean in zip(rows, np.mean(variances, axis=0).tolist(), strict=True)
    ]


def failed_replicates(outcomes: Outcomes) -> Iterator[Notice]:
    """One notice for each design that had any."""
    for (name, design), found in outcomes.items():
        errors = [one for one in found if isinstance(one, str)]
        if errors:
            yield Notice(
                "replicates_failed",
                f"{name}, {design}: {len(errors):,} of {len(found):,} replicates "
                f"could not be fitted, and are left out. The first: {errors[0]}",
            )
