"""Other programs that fit the same models. None is required, and none is installed from here.

Each reads one of our specs, saved as JSON, and writes its `seconds`, `cpu_seconds` and `estimates`,
the last under the field names of our own results.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl

_HERE = Path(__file__).parent
_PACKAGES = {
    "CaseCohortCoxSurvival": "CaseCohortCoxSurvival",
    "coxph": "survival",
    "coxph loop": "survival",
    "agreg.fit loop": "survival",
    "survfit": "survival",
    "cch": "survival",
    "twophase": "survey",
    "lifelines": "lifelines",
    "survival loop": "survival (PyPI)",
}
# Each package's name here, and the name under which Python finds it.
_IN_PYTHON = {"lifelines": "lifelines", "survival (PyPI)": "survival"}


@cache
def versions() -> dict[str, str]:
    """The peers' packages that are installed. The R ones also need jsonlite."""
    found = {name: version(module) for name, module in _IN_PYTHON.items() if find_spec(module)}
    if shutil.which("Rscript"):
        asked = subprocess.run(["Rscript", _HERE / "versions.R"], capture_output=True, text=True)
        found |= json.loads(asked.stdout) if asked.returncode == 0 else {}
    return found


def installed(peer: str) -> bool:
    return _PACKAGES[peer] in versions()


def command(program: str, spec: Path, output: Path, calls: int = 1) -> list[str]:
    """Fit `calls` times in one process and time the last. `program` is a peer or `casecohort`."""
    python = program == "casecohort" or _PACKAGES[program] in _IN_PYTHON
    start = [sys.executable, _HERE / "fit.py"] if python else ["Rscript", _HERE / "fit.R"]
    return [str(word) for word in (*start, program, spec, output, calls)]


def write_spec(spec: Mapping[str, Any], data: Path) -> Path:
    path = data.with_name("spec.json")
    source = {**spec["data"], "path": str(data)} if "data" in spec else str(data)
    path.write_text(json.dumps({**spec, "data": source}))
    return path


def read_estimates(output: Path) -> pl.DataFrame:
    return pl.DataFrame(json.loads(output.read_text())["estimates"], infer_schema_length=None)
