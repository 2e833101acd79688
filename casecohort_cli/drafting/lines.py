"""The text of a first spec."""

import json
import re
from collections.abc import Iterable, Mapping

from casecohort_cli.columns.scope import PLACEHOLDER
from casecohort_cli.errors import first_few

_MOST_CANDIDATES = 12


def quoted(text: str) -> str:
    """As YAML reads it back."""
    plain = re.fullmatch(r"[\w./][\w./-]*|-\d+", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def in_expression(name: str) -> str:
    """A column's name as part of a condition."""
    return name if name.isidentifier() else f"`{name}`"


def listing(texts: Iterable[str]) -> str:
    """`[a, b]`."""
    return f"[{', '.join(map(quoted, texts))}]"


def mapping(written: Mapping[str, str]) -> str:
    """`{a: b}`, from values that are YAML already."""
    return "{" + ", ".join(f"{quoted(key)}: {value}" for key, value in written.items()) + "}"


def guess(key: str, written: str, why: str) -> str:
    """A line whose value the files bear out."""
    return f"{key}: {written}  # guess: {why}"


def open_question(key: str, what: str, candidates: Iterable[str], written: str = "") -> str:
    """A line that stops the analysis until the user answers it."""
    names = list(candidates)
    offer = f". Candidates: {first_few(names, quoted, _MOST_CANDIDATES)}" if names else ""
    return f"{key}: {written or PLACEHOLDER}  # {what}{offer}"
