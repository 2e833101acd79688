"""The fits that a scan has finished, kept beside its output so that it can resume."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from casecohort_cli.errors import SpecError, counted
from casecohort_cli.runtime.inputs import LOG
from casecohort_cli.scanning.marker_fits import MarkerFit

_HEADING = b"casecohort scan in progress: "


class Journal:
    """A heading that names the run, then a line of JSON for each fit."""

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(f"{output.name}.partial")

    def resume(self, run: str) -> list[MarkerFit]:
        """The whole lines of an earlier attempt at this run. Anything after them is cut off."""
        heading, fits = _HEADING + run.encode() + b"\n", []
        with self._guard():
            first, *lines = (self.path.exists() and self.path.read_bytes().splitlines(True)) or [
                b""
            ]
            if not (first.startswith(_HEADING) or _HEADING.startswith(first)):
                raise SpecError(f"{self.path} is in the way. Move it, or choose another output.")
            if first != heading:
                if lines:
                    LOG.warning("The spec or the data have changed, so the scan starts afresh.")
                self.path.write_bytes(heading)
                return []
            for line in lines:
                try:
                    fits.append(MarkerFit(**json.loads(line if line.endswith(b"\n") else b"")))
                except (ValueError, TypeError):
                    break
            with self.path.open("r+b") as file:
                file.truncate(len(heading) + sum(map(len, lines[: len(fits)])))
        if fits:
            LOG.warning("Resuming the scan: %s done already.", counted(len(fits), "fit"))
        return fits

    def record(self, fits: Iterable[MarkerFit]) -> None:
        with self._guard(), self.path.open("a", encoding="ascii", newline="\n") as file:
            file.writelines(json.dumps(vars(fit)) + "\n" for fit in fits)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SpecError(
                f"{self.path}: cannot be written ({error.strerror}). Choose another output."
            ) from None
