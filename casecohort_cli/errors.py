"""The error classes, one per exit status, and the phrases their messages share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    from casecohort_cli.notices import Notice

Item = TypeVar("Item")


class CaseCohortError(Exception):
    """A problem that the user can mend. The message names the place and the remedy.

    `text` names nobody, so a result may store it. Where rows are at fault, `with_rows` says the
    same with their ids, and that is what printing the error gives.
    """

    exit_status = 1
    # What the step had noticed before it failed, which may explain the error.
    notices: "tuple[Notice, ...]" = ()

    def __init__(self, text: str = "", with_rows: str = "") -> None:
        super().__init__(with_rows or text)
        self.text = text

    @classmethod
    def about_rows(cls, finding: str, rows: str, remedy: str) -> Self:
        """`finding` ends in a count, such as `on 2 rows`, and `rows` names the first few."""
        return cls(*with_and_without_rows(finding, rows, remedy))

    def reworded(self, change: Callable[[str], str]) -> "CaseCohortError":
        """A fresh error of this class with both of its texts changed, as by a prefix."""
        error = type(self)(change(self.text), change(str(self)))
        error.notices = self.notices
        return error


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
        """Note an error raised inside, and go on."""
        try:
            yield
        except CaseCohortError as error:
            self.found.append(error)

    def settle(self) -> None:
        """Raise what was gathered as one error, a line each, of the earliest stage's class."""
        if not self.found:
            return
        earliest = min(self.found, key=lambda error: error.exit_status)
        text = _distinct_lines(error.text for error in self.found)
        with_rows = _distinct_lines(str(error) for error in self.found)
        joint = type(earliest)(text, with_rows)
        joint.notices = tuple(notice for error in self.found for notice in error.notices)
        raise joint


def _distinct_lines(messages: Iterable[str]) -> str:
    lines = (line for message in messages for line in message.split("\n"))
    return "\n".join(dict.fromkeys(lines))


def with_and_without_rows(finding: str, rows: str, remedy: str) -> tuple[str, str]:
    """A message that only counts its rows, and the same message with them named."""
    return f"{finding}. {remedy}".rstrip(), f"{finding}: {rows}. {remedy}".rstrip()


def first_few(items: Sequence[Item], show: Callable[[Item], str] = str, most: int = 3) -> str:
    """`a, b, c and 12 more`."""
    shown = ", ".join(show(item) for item in items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def closest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is most likely a slip for, if any is close."""
    by_lower = {choice.lower(): choice for choice in valid}
    close = get_close_matches(name.lower()[:200], by_lower, n=1)
    return by_lower[close[0]] if close else None


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the closest valid name, or lists some when none is close."""
    by_lower = {choice.lower(): choice for choice in valid}
    close = closest(name, by_lower.values())
    if close is not None:
        return f"Did you mean {close!r}?"
    if not by_lower:
        return "There are none to choose from."
    return f"Choose from {first_few(list(by_lower.values()), repr, most=14)}."
