"""Tasks on the workers of a dask scheduler."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from casecohort_cli import __version__
from casecohort_cli.errors import FitError, SpecError
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.computing import one_thread, reuse_memory
from casecohort_cli.runtime.log import LOG

# A batch queue may take long to start a worker.
DEFAULT_WAIT = 3600
_SCHEDULER_TIMEOUT = 20
# Between looks at the workers. It grows while they are there, as a look interrupts a transfer.
_FIRST_LOOK = 0.5
_LONGEST_LOOK = 8


@dataclass(frozen=True)
class Cluster:
    """A scheduler's address, and the seconds for which it may have no workers."""

    address: str
    wait: int


def cluster_at(address: str | None, wait: int | None) -> Cluster | None:
    """From the arguments `scheduler` and `wait`."""
    if address is None:
        if wait is not None:
            raise SpecError("`--wait` is for the workers of a cluster. Give `--scheduler` too.")
        return None
    return Cluster(address, DEFAULT_WAIT if wait is None else whole_number(wait, "wait", 0))


class Connection:
    """Sends `work(shared, task)` to a cluster. `shared` travels once to each worker."""

    def __init__(
        self, client: Any, cluster: Cluster, work: Callable[[Any, Any], Any], shared: Any
    ) -> None:
        self._client = client
        self._cluster = cluster
        self._work = work
        # A task's result, unlike scattered data, is made again if its worker dies.
        self._shared = client.submit(_Parcel.open, _Parcel(shared), pure=False)

    def submit(self, task: Any) -> Any:
        """The task's future."""
        arguments = __version__, self._work, self._shared, _Parcel(task)
        return self._client.submit(_on_worker, *arguments, pure=False)

    def threads(self) -> int:
        """Of all the workers that there are now."""
        return int(sum(self._client.nthreads().values()))

    def result(self, future: Any) -> Any:
        """Waits for as long as there are workers, and says so when there are none."""
        patience = _FIRST_LOOK
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=patience)
            patience = min(2 * patience, _LONGEST_LOOK)
            if not self.threads():
                self._wait_for_workers()

    def _wait_for_workers(self) -> None:
        address = self._cluster.address
        wait = self._cluster.wait
        deadline = time.monotonic() + wait
        LOG.warning("The cluster at %s has no workers. Waiting up to %d s for one.", address, wait)
        while not self.threads():
            if time.monotonic() >= deadline:
                raise FitError(
                    f"The cluster at {address} has had no workers for {wait} s. Start some, or "
                    "raise `--wait`, and run the scan again. A scan to a file resumes where it "
                    "stopped."
                )
            time.sleep(_FIRST_LOOK)


@contextmanager
def connect(cluster: Cluster, work: Callable[[Any, Any], Any], shared: Any) -> Iterator[Connection]:
    """A connection, within which the cluster's failures become errors with a remedy."""
    try:
        import distributed
    except ImportError:
        raise SpecError(
            '`--scheduler` needs dask, from the extra `cluster`: pip install "dask[distributed]"'
        ) from None
    dask: Any = distributed
    address = cluster.address
    try:
        client = dask.Client(address, timeout=_SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpecError(
            f"Cannot reach a dask scheduler at {address} ({error}). Check that it is running; "
            "its address looks like tcp://HOST:8786."
        ) from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            yield Connection(client, cluster, work, shared)
        except (dask.KilledWorker, CancelledError, OSError, ImportError) as error:
            raise FitError(
                f"The cluster at {address} failed ({type(error).__name__}). Check that its "
                "workers have this casecohort and enough memory, then run the scan again."
            ) from None


class _Parcel:
    """Keeps dask from searching a value for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def open(self) -> Any:
        return self._value


def _on_worker(version: str, work: Callable[[Any, Any], Any], shared: Any, task: _Parcel) -> Any:
    if version != __version__:
        raise SpecError(f"A worker has casecohort {__version__}, not {version}. Install the same.")
    reuse_memory()
    with one_thread():
        return work(shared, task.open())
