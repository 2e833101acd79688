"""Where a result goes. A file is written whole or not at all, and never over an input."""

import io
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from casecohort_cli.commands import messages
from casecohort_cli.commands.options import DataFormat, Format
from casecohort_cli.errors import SpecError

if TYPE_CHECKING:
    import polars as pl

    from casecohort_cli.render.formats import Shown

_EXTENSIONS = {
    **{".txt": "table", ".csv": "csv", ".json": "json"},
    **{".html": "html", ".htm": "html", ".parquet": "parquet"},
    **{".docx": "docx", ".xlsx": "xlsx"},
}
EVERY_FORMAT = tuple(Format)
DATA_FORMATS = tuple(DataFormat)
_BINARY = ("docx", "xlsx", "parquet")


class Output:
    """Checks the destination at once, so that no work is done for nothing."""

    def __init__(
        self, path: str | None, format: str | None, formats: Sequence[str] = EVERY_FORMAT
    ) -> None:
        self.path = None if path is None or path == "-" else Path(path)
        self.format = self._format(format, formats) if formats else None
        if self.path is None:
            if self.format in _BINARY and sys.stdout.isatty():
                raise SpecError(
                    f"A terminal cannot show {self.format}. Add --output result.{self.format}."
                )
            return
        if os.path.isdir(self.path):
            raise SpecError(f"--output {path}: this is a folder. Name a file.")
        if not os.path.isdir(self.path.parent):
            raise SpecError(
                f"--output {path}: there is no folder {self.path.parent}. Make it first."
            )

    @property
    def file(self) -> Path | None:
        """The path, unless it is a device or a pipe."""
        special = self.path and os.path.exists(self.path) and not os.path.isfile(self.path)
        return None if special else self.path

    @property
    def has_figures(self) -> bool:
        """Whether what only figures need, such as curves, is worth computing."""
        return self.format in ("html", "docx")

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse to write over any of these files."""
        for path in inputs:
            with suppress(OSError, ValueError):
                if self.file and os.path.samestat(
                    os.stat(0 if path == "-" else path), self.file.stat()
                ):
                    raise SpecError(f"--output {self.file} is an input. Choose another name.")

    def show(self, result: "Shown") -> None:
        """Write a result in the chosen format."""
        if self.format == "table":
            self._page(result)
        else:
            from casecohort_cli.render.files import as_file

            self.write(as_file(result, str(self.format)))

    def table(self, frame: "pl.DataFrame", precious: bool = False) -> None:
        """A `precious` table, such as the record of a draw, replaces no other."""
        from casecohort_cli.results.csv_text import guarded

        buffer = io.BytesIO()
        if self.format == "parquet":
            frame.write_parquet(buffer)
        else:
            guarded(frame).write_csv(buffer)
        with suppress(OSError):
            if precious and self.file and self.file.read_bytes() not in (b"", buffer.getvalue()):
                raise SpecError(
                    f"{self.file} holds something else. Move it, or choose another name."
                )
        self.write(buffer.getvalue())

    def write(self, content: bytes) -> None:
        """To the file, or else to standard output. A reader that has left is no error."""
        try:
            if self.path is None:
                _to_standard_output(content)
            elif self.file is None:
                self.path.write_bytes(content)
            else:
                _replace(self.file.resolve(), content)
                messages.remark(f"Wrote {self.path}")
        except BrokenPipeError:
            pass
        except OSError as error:
            where = self.path or "Standard output"
            raise SpecError(
                f"{where} cannot be written ({error.strerror}). Choose another place."
            ) from None

    def _page(self, result: "Shown") -> None:
        from casecohort_cli.render.formats import page_of
        from casecohort_cli.render.terminal import page_text

        if self.path is not None:
            self.write(page_text(page_of(result)).encode())
            return
        encoding = sys.stdout.encoding or "utf-8"
        width = messages.width_of(sys.stdout)
        colour = messages.has_colour(sys.stdout)
        text = page_text(page_of(result), width, colour, encoding.lower().startswith("utf"))
        self.write(text.encode(encoding, "backslashreplace"))

    def _format(self, given: str | None, formats: Sequence[str]) -> str:
        suffix = self.path.suffix.lower() if self.path else ""
        implied = _EXTENSIONS.get(suffix)
        if given and implied and given != implied:
            raise SpecError(f"--format {given} contradicts the name {self.path}. Drop one of them.")
        if not given and suffix and not implied:
            known = ", ".join(end for end, name in _EXTENSIONS.items() if name in formats)
            raise SpecError(f"--output {self.path}: end the name in {known}, or add --format.")
        format = str(given or implied or formats[0])
        if format not in formats:
            raise SpecError(f"This command writes no {format}. Choose from {', '.join(formats)}.")
        return format


def _to_standard_output(content: bytes) -> None:
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError:
        # Python flushes again as it exits, and would complain then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _replace(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
