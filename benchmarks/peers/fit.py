"""python fit.py PROGRAM SPEC OUTPUT CALLS: the counterpart of fit.R for programs in Python.

Each imports its own libraries, so that neither pays for the other's.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

Fit = Callable[[], list[dict[str, Any]]]


def load_casecohort(spec: dict[str, Any]) -> Fit:
    import polars as pl

    import casecohort_cli

    cohort = pl.read_csv(spec["data"])
    return lambda: casecohort_cli.fit(spec, data=cohort).to_frame().to_dicts()


def load_lifelines(spec: dict[str, Any]) -> Fit:
    lifelines, cohort = import_module("lifelines"), import_module("pandas").read_csv(spec["data"])
    terms = [*spec["model"]["phase_one"], *spec["model"]["phase_two"]]
    entry, exit, status = spec["time"]["entry"], spec["time"]["exit"], spec["status"]

    def fit() -> list[dict[str, Any]]:
        member, case = cohort[spec["sampling"]["subcohort"]], cohort[status] == 1
        fraction = member.groupby(cohort[spec["sampling"]["strata"]]).transform("mean")
        sample = cohort.assign(weight=(1 / fraction).mask(case, 1))[case | (member == 1)]
        model = lifelines.CoxPHFitter().fit(
            sample[[entry, exit, status, "weight", *terms]],
            duration_col=exit,
            event_col=status,
            entry_col=entry,
            weights_col="weight",
            robust=True,
            # Its default stops too early to be compared to four decimals of a standard error.
            fit_options={"precision": 1e-10, "r_precision": 1e-12},
        )
        return [
            {"kind": "log_relative_hazard", "name": name, "estimate": estimate}
            for name, estimate in model.params_.items()
        ]

    return fit


def load_survival_loop(spec: dict[str, Any]) -> Fit:
    """One weighted fit for each marker, with the robust variance, on a file of sampled rows."""
    import numpy as np

    coxph_fit = import_module("survival.regression").coxph_fit
    sample = np.genfromtxt(spec["data"], delimiter=",", names=True)
    member = sample[spec["sampling"]["subcohort"]]
    status = sample[spec["status"]].astype(int)
    adjusters = [sample[name] for name in spec["model"]["phase_one"]]
    strata = spec["model"].get("baseline_strata")
    design = {
        "entry": sample[spec["time"]["entry"]],
        "weights": np.where(status == 1, 1, spec["sampling"]["cohort_size"] / member.sum()),
        "strata": sample[strata].astype(int) if strata else None,
        "cluster": np.arange(len(sample)),
    }

    def fit_one(marker: str) -> dict[str, Any]:
        x = np.column_stack([sample[marker], *adjusters])
        model = coxph_fit(sample[spec["time"]["exit"]], status, x, robust=True, **design)
        numbers = {"estimate": model.coefficients[0], "robust_variance": model.var[0][0]}
        return {"kind": "log_relative_hazard", "name": marker, **numbers}

    return lambda: list(map(fit_one, spec["scan"]["markers"]))


LOADERS = {
    "casecohort": load_casecohort,
    "lifelines": load_lifelines,
    "survival loop": load_survival_loop,
}


def main(program: str, spec: str, output: str, calls: str) -> None:
    fit = LOADERS[program](json.loads(Path(spec).read_text()))
    for _ in range(int(calls)):
        start = time.perf_counter()
        cpu_start = time.process_time()
        estimates = fit()
        times = {
            "seconds": time.perf_counter() - start,
            "cpu_seconds": time.process_time() - cpu_start,
        }
    Path(output).write_text(json.dumps({**times, "estimates": estimates}))


if __name__ == "__main__":
    main(*sys.argv[1:])
