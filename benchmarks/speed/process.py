"""The time and peak memory of a command and all the processes that it starts."""

import os
import re
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int  # 0 on a system without Linux's /proc
    cpu_seconds: float = 0


def measure(command: Sequence[str]) -> Usage:
    """Run the command, which must succeed."""
    finished = Event()
    cpu_before = _children_cpu()
    start = time.perf_counter()
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process,
        ThreadPoolExecutor(1) as watcher,
    ):
        peak = watcher.submit(_watch, process.pid, finished)
        try:
            printed, _ = process.communicate()
            seconds = time.perf_counter() - start
        finally:
            finished.set()
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{printed.decode(errors='replace')}")
    return Usage(seconds, peak.result(), _children_cpu() - cpu_before)


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _watch(pid: int, finished: Event) -> int:
    peak = 0
    while not finished.wait(_POLL_SECONDS):
        peak = max(peak, _high_water(pid))
    return peak


def _high_water(pid: int) -> int:
    """The sum over a process tree of each one's own peak, so a spike between polls is counted."""
    total, folder = 0, Path("/proc", str(pid))
    # A process or thread may end while it is being read.
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", (folder / "status").read_text()):
            total += 1024 * int(found[1])
        for thread in (folder / "task").iterdir():
            total += sum(_high_water(int(c)) for c in (thread / "children").read_text().split())
    return total
