"""Repeats an experiment over seeds. The outcome does not depend on the number of processes."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import get_context
from typing import TypeVar

from threadpoolctl import threadpool_limits

from casecohort_cli import CaseCohortError

Outcome = TypeVar("Outcome")

_SEEDS_PER_RUN = 10**9


@dataclass(frozen=True)
class Replicates:
    count: int
    seed: int
    jobs: int = 1

    def fewer(self, factor: int) -> "Replicates":
        return replace(self, count=max(self.count // factor, 2))

    def run(self, experiment: Callable[[int], Outcome]) -> tuple[list[Outcome], Counter[str]]:
        """The outcomes, and how often each error stood in place of one."""
        seeds = [self.seed * _SEEDS_PER_RUN + number for number in range(self.count)]
        attempt = partial(_attempt, experiment)
        if self.jobs == 1:
            tried = list(map(attempt, seeds))
        else:
            with ProcessPoolExecutor(self.jobs, get_context("spawn"), prepare_process) as pool:
                tried = list(pool.map(attempt, seeds, chunksize=25))
        errors = Counter(str(item) for item in tried if isinstance(item, CaseCohortError))
        outcomes = [item for item in tried if not isinstance(item, CaseCohortError)]
        if not outcomes:
            raise RuntimeError(f"Every replicate failed: {errors.most_common(1)[0][0]}")
        return outcomes, errors


def prepare_process() -> None:
    """Thousands of small fits gain nothing from threads, and would repeat each warning."""
    threadpool_limits(1)
    logging.getLogger("casecohort_cli").setLevel(logging.ERROR)


def failures(name: str, errors: Counter[str]) -> list[str]:
    return [f"{name}: {count:,} cohorts left out. {error}" for error, count in errors.items()]


def _attempt(experiment: Callable[[int], Outcome], seed: int) -> Outcome | CaseCohortError:
    try:
        return experiment(seed)
    except CaseCohortError as error:
        return error
