"""Our answers beside those of R's multipleNCC, clogit and cchs, where they are installed."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.designs import Keys
from benchmarks.validation.sampling_designs import BASE, MATCHED, NO_RISK
from casecohort_cli import fit, sample, simulate

_NOT_INSTALLED = 3
_CONTROLS = {"unmatched": 2, "matched": {"per_case": 2, **MATCHED}}
_COHORT = designs.COHORT | {
    "size": 2000,
    "incidence": 0.003,
    "phase_two": [],
    "controls": _CONTROLS,
}


def agreement_table(seed: int) -> Table:
    """The largest gap in the two coefficients, in standard errors, and in their variances."""
    table = Table("Agreement with R", ("Peer", "Analysis", "Estimates, in SEs", "Variances"))
    cohort = simulate(_COHORT, seed)
    with TemporaryDirectory() as name:
        folder = Path(name)
        cohort.write_csv(folder / "cohort.csv")
        drawn = sample(BASE | {"sampling": {"controls_per_case": 2}}, cohort, seed=seed)
        drawn.frame.write_csv(folder / "sets.csv")
        for analysis, (peer, label, keys, field) in _comparisons(folder).items():
            theirs = _ask_r(analysis, folder)
            if theirs is None:
                table.add(peer, label, "not installed", "")
                continue
            by_part = field == "variance_subcohort"
            ours = fit(BASE | NO_RISK | keys, cohort, diagnostics=by_part).to_frame().head(2)
            estimates = np.abs((ours["estimate"] - theirs["estimate"]) / ours["se"]).max()
            variances = np.abs(ours[field] / theirs["variance"] - 1).max()
            table.add(peer, label, f"{estimates:.0e}", f"{variances:.0e}")
    return table


def _comparisons(folder: Path) -> dict[str, tuple[str, str, Keys, str]]:
    """By the name that peers.R knows: the peer, a label, our keys, and the variance to compare."""
    two = {"controls_per_case": 2}
    conditional = {"model": BASE["model"] | {"estimator": "conditional"}}
    swapped = {"model": BASE["model"] | {"estimator": "borgan_iii"}}
    return {
        "unmatched": (
            "multipleNCC",
            "Unmatched; the part of the variance that the draw adds",
            {"sampling": {"controls": "unmatched", **two}},
            "variance_subcohort",
        ),
        "matched": (
            "multipleNCC",
            "Matched with a caliper, robust variance",
            {"sampling": {"controls": "matched", **two, **MATCHED}},
            "robust_variance",
        ),
        "clogit": (
            "clogit",
            "Conditional",
            {"sampling": {"sets": str(folder / "sets.csv")}, **conditional},
            "variance",
        ),
        "cchs": (
            "cchs",
            "Borgan III, against the mean of 200 random swaps",
            {"sampling": designs.STRATIFIED["sampling"], **swapped},
            "variance",
        ),
    }


def _ask_r(analysis: str, folder: Path) -> pl.DataFrame | None:
    if not shutil.which("Rscript"):
        return None
    files = [folder / name for name in ("cohort.csv", "sets.csv", "answer.csv")]
    done = subprocess.run(["Rscript", Path(__file__).with_name("peers.R"), analysis, *files])
    if done.returncode == _NOT_INSTALLED:
        return None
    done.check_returncode()
    return pl.read_csv(files[-1])
