"""Users' names as labels that fit. Sizes are in points."""

import re
from itertools import accumulate

from rich.cells import cell_len

from casecohort_cli.render.page import printable

SIZE = 8
LEADING = 10
_NOT_XML = re.compile("[\ufffe\uffff]")
_BREAK = re.compile(r"(?<=[ _=,])|(?<=\w\()")


def width_of(text: str) -> float:
    """A generous guess, since the reader's fonts are not known here."""
    return sum(map(_advance, text))


def wrapped(text: str, room: float, most_lines: int) -> list[str]:
    """What does not fit is cut from the middle, since names often differ only at the end."""
    rest = _NOT_XML.sub("\ufffd", printable(text))
    lines = list[str]()
    while width_of(rest) > room and len(lines) < most_lines - 1:
        fits = _start(rest, room)
        whole_words = fits.removesuffix(_BREAK.split(fits)[-1])
        line = whole_words if 2 * len(whole_words) > len(fits) else fits
        lines.append(line.rstrip())
        rest = rest[len(line) :]
    if width_of(rest) > room:
        half = (room - SIZE) / 2
        rest = f"{_start(rest, half)}…{_start(rest[::-1], half)[::-1]}"
    return [*lines, rest]


def _start(text: str, room: float) -> str:
    return text[: sum(used <= room for used in accumulate(map(_advance, text)))]


def _advance(char: str) -> float:
    if char in "mwMW@%…" or cell_len(char) > 1:
        return SIZE
    return SIZE * (0.4 if char in "fijlrt .,:;()" else 0.75 if char.isupper() else 0.63)
