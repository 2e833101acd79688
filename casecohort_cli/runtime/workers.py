"""Tasks run in order: in this process, in a pool of processes, or on a dask cluster."""

import gc
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from casecohort_cli.errors import FitError
from casecohort_cli.runtime.cluster import Cluster, connect
from casecohort_cli.runtime.computing import one_thread, reuse_memory

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Done = TypeVar("Done")
# Called with the units of work done and their total.
Progress = Callable[[int, int], None]

# Below this many rows times fits, starting processes costs more than it saves.
_WORTH_A_POOL = 1_500_000
# Windows can wait on no more processes than this.
_MOST_WORKERS_ON_WINDOWS = 61
_shared: Any = None


def allowed_cores() -> int:
    """The fewest that CPU affinity, a container's quota or Slurm allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(math.ceil(int(quota) / int(period)))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return max(1, min((limit for limit in limits if limit), default=1))


def default_jobs(rows_fitted: int) -> int:
    """The processes to use when the user does not say."""
    return allowed_cores() if rows_fitted > _WORTH_A_POOL else 1


def pool_workers(jobs: int) -> int:
    """The processes to start beside this one, which is one of the `jobs`."""
    return min(jobs - 1, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else jobs - 1


def run_tasks(
    work: Callable[[Shared, Task], Done],
    shared: Shared,
    tasks: Iterable[Task],
    jobs: int,
    cluster: Cluster | None = None,
) -> Iterator[Done]:
    """`shared` travels once to each worker. Only a few tasks exist at a time."""
    reuse_memory()
    if cluster is not None:
        with connect(cluster, work, shared) as remote:
            futures = _in_order(remote.submit, tasks, lambda: 8 + 3 * remote.threads())
            yield from map(remote.result, futures)
    elif jobs > 1:
        yield from _in_pool(work, shared, tasks, jobs)
    else:
        with one_thread():
            yield from (work(shared, task) for task in tasks)


def _in_order(
    submit: Callable[[Task], Any], tasks: Iterable[Task], window: Callable[[], int]
) -> Iterator[Any]:
    """Each task's future, once it is done or more than `window` are under way."""
    pending: deque[Any] = deque()
    for task in tasks:
        pending.append(submit(task))
        while pending and (pending[0].done() or len(pending) > window()):
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _in_pool(
    work: Callable[[Shared, Task], Done], shared: Shared, tasks: Iterable[Task], jobs: int
) -> Iterator[Done]:
    """This process is one of the `jobs`: it takes a task whenever the others have enough."""
    # Forking would copy polars' threads in mid-flight, so each worker starts afresh.
    context = multiprocessing.get_context("spawn")
    others = pool_workers(jobs)
    inbox = context.Queue()
    inbox.cancel_join_thread()
    pool = ProcessPoolExecutor(others, context, _start_worker, (inbox,))
    with _spawning():
        # A task each starts the workers now, while the first real one is being read.
        busy: list[Future[Any]] = [pool.submit(int) for _ in range(others)]
    # Pickled now, as this process may start to fill its caches before the queue's thread runs.
    pickled = pickle.dumps(shared)
    for _ in range(others):
        inbox.put(pickled)

    def submit(task: Task) -> Future[Done]:
        busy[:] = [future for future in busy if not future.done()]
        if len(busy) <= 2 * others:
            with _spawning():
                busy.append(pool.submit(_in_worker, work, task))
            return busy[-1]
        here = Future[Done]()
        here.set_result(work(shared, task))
        return here

    try:
        with one_thread():
            yield from (future.result() for future in _in_order(submit, tasks, lambda: 32 * jobs))
    except BrokenExecutor:
        raise FitError(
            "A worker process was killed, perhaps for lack of memory. Try fewer `--jobs`."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
        inbox.close()


@contextmanager
def _spawning() -> Iterator[None]:
    """A new worker must not rerun the user's script, nor answer Ctrl-C with a traceback."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    mask = getattr(signal, "pthread_sigmask", lambda how, signals: ())
    blocked = mask(getattr(signal, "SIG_BLOCK", 0), {signal.SIGINT})
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        mask(getattr(signal, "SIG_SETMASK", 0), blocked)


def _start_worker(inbox: Any) -> None:
    global _shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _shared = pickle.loads(inbox.get())
    one_thread()
    reuse_memory()
    gc.freeze()  # or the parent waits while the exit searches every module for garbage


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _in_worker(work: Callable[[Any, Task], Done], task: Task) -> Done:
    return work(_shared, task)
