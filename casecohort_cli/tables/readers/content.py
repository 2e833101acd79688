"""The bytes of a file or of standard input, decompressed."""

import hashlib
import importlib
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from casecohort_cli.errors import DataError
from casecohort_cli.tables.readers.base import unreadable

_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}


class Content:
    """A plain file stays on disk, where polars maps it; anything else is held in memory."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self._digest: str | None = None
        with self._explained():
            self._source = _standard_input() if path == "-" else _located(Path(path))
            self._stamp = self._state()
        start = self.head(16)
        for module, magic in _COMPRESSIONS.items():
            if re.match(magic, start):
                self._decompress(module)
        if not self.head(1):
            raise DataError(f"{self.name}: the file is empty. Copy or export it again.")

    def source(self) -> Path | bytes:
        """Columns read in separate passes must come from the same file."""
        with self._explained():
            if isinstance(self._source, Path) and self._state() != self._stamp:
                raise DataError(f"{self.name}: the file changed while it was read. Run again.")
        return self._source

    def head(self, size: int) -> bytes:
        source = self.source()
        if isinstance(source, bytes):
            return source[:size]
        with self._explained(), source.open("rb") as file:
            return file.read(size)

    def tail(self, size: int) -> bytes:
        source = self.source()
        if isinstance(source, bytes):
            return source[-size:]
        with self._explained(), source.open("rb") as file:
            file.seek(max(source.stat().st_size - size, 0))
            return file.read()

    def whole(self) -> bytes:
        source = self.source()
        with self._explained():
            return source if isinstance(source, bytes) else source.read_bytes()

    def sha256(self) -> str:
        """Of the file as given, before decompression."""
        if self._digest is None:
            source = self.source()
            if isinstance(source, bytes):
                self._digest = hashlib.sha256(source).hexdigest()
            else:
                with self._explained(), source.open("rb") as file:
                    self._digest = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digest

    def _decompress(self, module: str) -> None:
        self.sha256()
        with unreadable(self.name, "a compressed file"):
            self._source = importlib.import_module(module).decompress(self.whole())

    def _state(self) -> tuple[int, int] | None:
        if isinstance(self._source, bytes):
            return None
        status = self._source.stat()
        return status.st_size, status.st_mtime_ns

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (FileNotFoundError, ValueError):
            raise DataError(f"{self.name}: there is no such file. Check the path.") from None
        except IsADirectoryError:
            raise DataError(f"{self.name}: this is a folder. Name a file in it.") from None
        except OSError as error:
            raise DataError(f"{self.name}: cannot be read: {error.strerror}.") from None


def _located(path: Path) -> Path | bytes:
    """A pipe can be read only once, and polars cannot open a name that is not Unicode."""
    # An absolute path is never taken for a URL.
    path = path.absolute()
    return path if path.is_file() and str(path).isprintable() else path.read_bytes()


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise DataError("standard input: nothing is piped in. Pipe a file, or name one.")
    return sys.stdin.buffer.read()
