"""The work that a scan has finished, kept beside its output so that it can resume."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from casecohort_cli.errors import SpecError, counted
from casecohort_cli.runtime.log import LOG

Entry = TypeVar("Entry")

_HEADING = b"casecohort scan in progress: "


class Journal:
    """A heading that names the run, then a line of JSON for each fit."""

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(f"{output.name}.partial")

    def resume(self, run: str, revive: Callable[[Any], Entry]) -> list[Entry]:
        """The whole lines of an earlier attempt at this run. Anything after them is cut off."""
        heading = _HEADING + run.encode() + b"\n"
        with self._guard():
            content = self.path.read_bytes() if self.path.exists() else b""
            first, *lines = content.splitlines(keepends=True) or [b""]
            if not (first.startswith(_HEADING) or _HEADING.startswith(first)):
                raise SpecError(f"{self.path} is in the way. Move it, or choose another output.")
            if first != heading:
                if lines:
                    LOG.warning("The spec or the data have changed, so the scan starts afresh.")
                self.path.write_bytes(heading)
                return []
            entries = list(_whole_entries(lines, revive))
            with self.path.open("r+b") as file:
                file.truncate(len(heading) + sum(map(len, lines[: len(entries)])))
        if entries:
            LOG.warning("Resuming the scan: %s done already.", counted(len(entries), "fit"))
        return entries

    def record(self, entries: Iterable[Any]) -> None:
        """Append plain data, a line for each entry."""
        with self._guard(), self.path.open("a", encoding="ascii", newline="\n") as file:
            file.writelines(json.dumps(entry) + "\n" for entry in entries)

    def discard(self) -> None:
        """Once the output is safely written."""
        self.path.unlink(missing_ok=True)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SpecError(
                f"{self.path}: cannot be written ({error.strerror}). Choose another output."
            ) from None


def _whole_entries(lines: Iterable[bytes], revive: Callable[[Any], Entry]) -> Iterator[Entry]:
    for line in lines:
        if not line.endswith(b"\n"):
            return
        try:
            yield revive(json.loads(line))
        except (ValueError, TypeError, KeyError):
            return
