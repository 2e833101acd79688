"""The error classes, one per exit status, and the phrases their messages share."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

Item = TypeVar("Item")

_ROWS_BY_NAME = re.compile(
    r"(\d (?:row|id)s?\b.*?): (?:id|line|row) .*?(?=\. [A-Z]|\.?$)", re.MULTILINE
)


class CaseCohortError(Exception):
    """A problem that the user can mend. The message names the place and the remedy."""

    exit_status = 1


class SpecError(CaseCohortError):
    """The spec or the command line is wrong."""

    exit_status = 2


class DataError(CaseCohortError):
    """A data file is wrong or ambiguous, or contradicts the design."""

    exit_status = 3


class FitError(CaseCohortError):
    """The model cannot be fitted to these data."""

    exit_status = 4


class Problems:
    """Gathers the errors of independent checks, so that one run reports them all."""

    def __init__(self) -> None:
        self.found: list[CaseCohortError] = []

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except CaseCohortError as error:
            self.found.append(error)

    def settle(self) -> None:
        """Raise what was gathered as one error, a line each, of the earliest stage's class."""
        if self.found:
            first = min(self.found, key=lambda error: error.exit_status)
            lines = (line for error in self.found for line in str(error).split("\n"))
            raise type(first)("\n".join(dict.fromkeys(lines)))


def first_few(items: Sequence[Item], show: Callable[[Item], str] = str, most: int = 3) -> str:
    """`a, b, c and 12 more`."""
    shown = ", ".join(show(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the closest valid name, or lists some when none is close."""
    by_lower = {choice.lower(): choice for choice in valid}
    if close := get_close_matches(name.lower()[:200], by_lower, n=1):
        return f"Did you mean {by_lower[close[0]]!r}?"
    if not by_lower:
        return "There are none to choose from."
    return f"Choose from {first_few(list(by_lower.values()), repr, most=14)}."


def anonymous(message: str) -> str:
    """A message with its rows counted but not named, fit for a result that may be published."""
    return _ROWS_BY_NAME.sub(r"\1", message)
