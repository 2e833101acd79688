"""The bytes of a file or of standard input, decompressed."""

import hashlib
import importlib
import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from casecohort_cli.errors import DataError
from casecohort_cli.tables.readers.base import unreadable

_PACKED = "a compressed file"
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}


class Content:
    """A plain file stays on disk, where polars maps it; anything else is held in memory."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self._digest: str | None = None
        with self._explained():
            self._source = _standard_input() if path == "-" else _located(Path(path))
            self._stamp = self._state()
        self._packing: str | None = None  # the module that has yet to unpack the source
        start = self.head(16)
        for module, magic in _COMPRESSIONS.items():
            if re.match(magic, start):
                self._packing = module
        self.compressed = self._packing is not None
        if not self.head(1):
            raise DataError(f"{self.name}: the file is empty. Copy or export it again.")

    def source(self) -> Path | bytes:
        """The whole content, for a library to read."""
        self.check_unchanged()
        if self._packing:
            self.sha256()
            with unreadable(self.name, _PACKED), self.stream() as file:
                self._source = file.read()
            self._packing = None
        return self._source

    def check_unchanged(self) -> None:
        """Columns read in separate passes must come from the same file."""
        with self._explained():
            if isinstance(self._source, Path) and self._state() != self._stamp:
                raise DataError(f"{self.name}: the file changed while it was read. Run again.")

    def stream(self) -> BinaryIO:
        """The content as an open file, unpacked only as far as it is read."""
        self.check_unchanged()
        source = io.BytesIO(self._source) if isinstance(self._source, bytes) else self._source
        if self._packing:
            unpacked: BinaryIO = importlib.import_module(self._packing).open(source)
            return unpacked
        with self._explained():
            return source.open("rb") if isinstance(source, Path) else source

    def size(self) -> int:
        """In bytes."""
        source = self.source()
        return len(source) if isinstance(source, bytes) else source.stat().st_size

    def head(self, size: int) -> bytes:
        """The first bytes."""
        explained = unreadable(self.name, _PACKED) if self._packing else self._explained()
        with explained, self.stream() as file:
            return file.read(size)

    def tail(self, size: int) -> bytes:
        """The last bytes."""
        source = self.source()
        if isinstance(source, bytes):
            return source[-size:]
        with self._explained(), source.open("rb") as file:
            file.seek(max(source.stat().st_size - size, 0))
            return file.read()

    def whole(self) -> bytes:
        """All the bytes, in memory."""
        source = self.source()
        with self._explained():
            return source if isinstance(source, bytes) else source.read_bytes()

    def sha256(self) -> str:
        """Of the file as given, before decompression."""
        if self._digest is None:
            self.check_unchanged()
            source = self._source
            if isinstance(source, bytes):
                self._digest = hashlib.sha256(source).hexdigest()
            else:
                with self._explained(), source.open("rb") as file:
                    self._digest = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digest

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
