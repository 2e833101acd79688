"""The hardware and versions that a measurement depends on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import peers


def describe_machine() -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    hardware = f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"
    ours = {name: version(name) for name in ("casecohort-cli", "numpy", "polars")}
    software = {"Python": platform.python_version(), **ours, **peers.versions()}
    return f"{hardware}. {', '.join(map(' '.join, software.items()))}."


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()
