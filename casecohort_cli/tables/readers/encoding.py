"""Text in any encoding and with any line ends, as UTF-8 with LF."""

import codecs
import re

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.tables.readers.base import at_line

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAS_NAMES = {"wlatin1": "cp1252", "wlatin2": "cp1250", "wcyrillic": "cp1251"}
_NAME_IT = "Set `encoding` for this file (such as cp1250 or shift_jis), or save it as UTF-8."


def checked_encoding(encoding: str) -> str:
    """Python's own name for the encoding that a spec gives."""
    try:
        encoding = _SAS_NAMES.get(encoding.lower(), encoding)
        "a".encode(encoding)
    except (LookupError, ValueError):
        problem = f"`encoding` is {encoding!r}, which is not a text encoding."
        raise SpecError(f"{problem} Use a name such as utf-8, utf-16 or cp1252.") from None
    return codecs.lookup(encoding).name


def western_notice(name: str) -> Notice:
    """Says that a file's encoding was guessed."""
    text = f"{name} is not UTF-8 and was read as cp1252. If accents look wrong, set `encoding`."
    return Notice("encoding_guessed", text)


def is_plain(lines: bytes) -> bool:
    """Whether polars can read these lines as they are."""
    return b"\0" not in lines and not re.search(rb"\r(?!\n)", lines) and _is_utf8(lines)


def to_utf8(data: bytes, name: str, given: str | None) -> tuple[bytes, tuple[Notice, ...]]:
    """The text, and a notice if its encoding was a guess."""
    encoding = _marked(data) or given or _wide(data)
    notices: tuple[Notice, ...] = ()
    if encoding is None and not _is_utf8(data):
        # Sequences that are valid UTF-8 hardly occur in cp1252 text.
        encoding = "cp1252" if data.decode("utf-8", "ignore").isascii() else "utf-8"
        notices = (western_notice(name),)
    if encoding is not None:
        data = _recode(data, name, encoding)
    data = _with_line_feeds(data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"))
    zero = data.find(b"\0")
    if zero >= 0:
        line = data.count(b"\n", 0, zero) + 1
        problem = "holds a zero byte, so the file is damaged or is not text"
        raise at_line(name, line, problem, "Export it again as CSV.")
    return data, notices


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark: digits and separators put a zero in every other byte."""
    even = data[0:4096:2].count(0)
    odd = data[1:4096:2].count(0)
    if max(even, odd) * 8 < len(data[:4096]) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _recode(data: bytes, name: str, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        found = data[error.start : error.end].hex(" ")
        problem = f"holds bytes ({found}) that are not {encoding} text"
        raise at_line(name, line, problem, _NAME_IT) from None
    except UnicodeError:
        raise DataError(f"{name}: this is not {encoding} text. {_NAME_IT}") from None


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" in data:
        # CR CR LF is what a CRLF writer leaves in a Windows text-mode file.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") else data + b"\n"
