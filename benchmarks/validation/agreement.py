"""Our answers beside those of the R packages that are installed, on one simulated cohort each."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import peers
from benchmarks.peers.gaps import FIELDS, TOLERANCE, largest_gaps
from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.designs import COHORT, STRATIFIED, UNSTRATIFIED, Design, Keys
from casecohort_cli import fit, simulate


def agreement_table(seed: int) -> Table:
    table = Table("Agreement with R", ("Peer", "Analysis", "Estimates", "V", "V robust"))
    for peer, name, design in _comparisons():
        if not peers.installed(peer):
            table.add(peer, name, "not installed", "", "")
            continue
        gaps = _compare(peer, design, seed)
        cells = {key: table.judged(f"{gap:.0e}", gap <= TOLERANCE) for key, gap in gaps.items()}
        table.add(peer, name, *(cells.get(field, "") for field in FIELDS))
    return table


def _comparisons() -> Iterator[tuple[str, str, Design]]:
    for name, design in designs.PAPER.items():
        yield "CaseCohortCoxSurvival", name, design
    tied = COHORT | designs.WHOLE_YEARS
    for ties in ("efron", "breslow"):
        whole = Design(tied | {"phase_two": []}, _with_model(designs.WHOLE_COHORT, ties=ties))
        label = f"whole years, {ties.title()}"
        yield "coxph", f"Whole cohort, {label}", whole
        yield "survfit", f"Whole cohort, {label}", whole
        yield "coxph", f"Stratified, {label}", Design(tied, _with_model(STRATIFIED, ties=ties))
    yield "coxph", "Baseline strata", designs.EXTENSIONS["Baseline strata"]
    for estimator in ("prentice", "self_prentice", "lin_ying", "borgan_i", "borgan_ii"):
        sampling = STRATIFIED if estimator.startswith("borgan") else UNSTRATIFIED
        spec = _with_model(sampling, estimator=estimator)
        del spec["risk"]
        yield "cch", f"`{estimator}`", Design(COHORT, spec)


def _with_model(spec: Keys, **keys: str) -> Keys:
    return spec | {"model": spec["model"] | keys}


def _compare(peer: str, design: Design, seed: int) -> dict[str, float]:
    cohort = simulate(design.scenario, seed)
    with TemporaryDirectory() as folder:
        data, output = Path(folder, "cohort.csv"), Path(folder, "answer.json")
        cohort.write_csv(data)
        subprocess.run(peers.command(peer, peers.write_spec(design.spec, data), output), check=True)
        return largest_gaps(fit(design.spec, data=cohort).to_frame(), peers.read_estimates(output))
