"""Hazard ratios and risks from case-cohort studies. Everything outside `__all__` is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from casecohort_cli.errors import CaseCohortError, DataError, FitError, SpecError

if TYPE_CHECKING:
    from casecohort_cli.analyses.compare import compare
    from casecohort_cli.analyses.describe import describe
    from casecohort_cli.analyses.evaluate import evaluate
    from casecohort_cli.analyses.fit import fit
    from casecohort_cli.analyses.plan import plan
    from casecohort_cli.analyses.pool import pool
    from casecohort_cli.analyses.risk import risk
    from casecohort_cli.analyses.sample import sample
    from casecohort_cli.analyses.scan import scan
    from casecohort_cli.analyses.simulate import simulate
    from casecohort_cli.analyses.subgroups import subgroups
    from casecohort_cli.results.stored import load_result
    from casecohort_cli.spec.load import load_spec

__version__ = "0.2.0"

__all__ = [
    "CaseCohortError",
    "DataError",
    "FitError",
    "SpecError",
    "compare",
    "describe",
    "evaluate",
    "fit",
    "load_result",
    "load_spec",
    "plan",
    "pool",
    "risk",
    "sample",
    "scan",
    "simulate",
    "subgroups",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Import on first use, so that `--help` does not wait for numpy and polars."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = {"load_result": "results.stored", "load_spec": "spec.load"}
        return getattr(import_module(f"{__name__}.{homes.get(name, f'analyses.{name}')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
