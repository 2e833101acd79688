"""Runs us and the peers on files in a scratch folder, and takes the median of several runs."""

import json
import sysconfig
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks import peers
from benchmarks.speed.process import Usage, measure
from benchmarks.speed.workloads import Keys
from casecohort_cli import simulate

SEED = 1
# Loading code on the first call is a negligible part of a fit that takes longer than this.
_SLOW_SECONDS = 10


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int
    estimates: pl.DataFrame


@dataclass(frozen=True)
class Data:
    path: Path
    rows: int
    cases: int

    def __str__(self) -> str:
        return f"{self.rows:,} rows, {self.cases:,} cases"


@dataclass(frozen=True)
class Bench:
    folder: Path
    repeats: int
    patience: int  # seconds after which a measurement is not repeated again
    shrink: int
    with_peers: bool
    peer_markers: int
    older: str | None = None  # the `casecohort` program of an earlier version
    cpu: bool = False  # count CPU seconds, in place of the wall time

    def scaled(self, size: int) -> int:
        return max(size // self.shrink, 2)

    def has(self, peer: str) -> bool:
        return self.with_peers and peers.installed(peer)

    def write(self, scenario: Keys) -> Data:
        cohort, path = simulate(scenario, SEED), self.folder / "cohort.csv"
        cohort.write_csv(path)
        return Data(path, len(cohort), int(cohort["status"].sum()))

    def command(self, spec: Keys, data: Data, name: str, *options: str) -> Timing:
        """Our command line, from start to exit."""
        program = str(Path(sysconfig.get_path("scripts"), "casecohort"))
        return self._command([program], spec, data, name, options)

    def older_command(self, spec: Keys, data: Data, name: str, *options: str) -> Timing | None:
        """The same by the older version, which must not find this one on PYTHONPATH."""
        if self.older is None:
            return None
        return self._command(["env", "-u", "PYTHONPATH", self.older], spec, data, name, options)

    def _command(
        self, program: list[str], spec: Keys, data: Data, name: str, options: Sequence[str]
    ) -> Timing:
        words = [*program, name, str(peers.write_spec(spec, data.path)), *options]
        words += ["--format", "json", "--output", str(self._output), "--quiet"]
        return self._summary(list(self._runs(words)))

    def peer(self, name: str, spec: Keys, data: Data) -> tuple[Timing, Timing]:
        """A peer's whole process, and its fitting call alone."""
        words = peers.command(name, peers.write_spec(spec, data.path), self._output)
        runs = [(usage, self._of_call(usage)) for usage in self._runs(words)]
        whole, alone = (self._summary(part) for part in zip(*runs, strict=True))
        return whole, alone if alone.seconds > _SLOW_SECONDS else self.call(name, spec, data)

    def call(self, program: str, spec: Keys, data: Data) -> Timing:
        """The second fitting call of a process, on data that are in memory."""
        words = peers.command(program, peers.write_spec(spec, data.path), self._output, calls=2)
        return self._summary([self._of_call(usage) for usage in self._runs(words)])

    @property
    def _output(self) -> Path:
        return self.folder / "answer.json"

    def _runs(self, words: list[str]) -> Iterator[Usage]:
        spent = 0.0
        for _ in range(self.repeats):
            self._output.unlink(missing_ok=True)
            usage = measure(words)
            yield Usage(usage.cpu_seconds, usage.peak_bytes) if self.cpu else usage
            spent += usage.seconds
            if spent > self.patience:
                return

    def _of_call(self, usage: Usage) -> Usage:
        answer = json.loads(self._output.read_text())
        return Usage(float(answer["cpu_seconds" if self.cpu else "seconds"]), usage.peak_bytes)

    def _summary(self, runs: Sequence[Usage]) -> Timing:
        seconds, peak = median(run.seconds for run in runs), max(run.peak_bytes for run in runs)
        return Timing(seconds, peak, peers.read_estimates(self._output))
