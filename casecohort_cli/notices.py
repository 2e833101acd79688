"""A warning as a value, which a step returns and a result stores."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import field, replace

from casecohort_cli.errors import CaseCohortError, with_and_without_rows
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Notice:
    """Something the user should know, though the analysis goes on.

    Programs go by `code`, never by the words. `text` names nobody, so it can be published.
    `with_rows` is the same sentence with the rows named, which only the terminal shows.
    """

    code: str
    text: str
    with_rows: str = field(default="", compare=False)

    @classmethod
    def about_rows(cls, code: str, finding: str, rows: str, remedy: str) -> "Notice":
        """`finding` ends in a count, such as `on 2 rows`, and `rows` names the first few."""
        return cls(code, *with_and_without_rows(finding, rows, remedy))

    def __str__(self) -> str:
        return self.with_rows or self.text

    def reworded(self, change: Callable[[str], str]) -> "Notice":
        """The same notice with both of its texts changed, as by a prefix."""
        with_rows = change(self.with_rows) if self.with_rows else ""
        return replace(self, text=change(self.text), with_rows=with_rows)


def for_storing(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, in order, and without its rows."""
    return tuple(dict.fromkeys(Notice(notice.code, notice.text) for notice in notices))


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """A step's own list of notices. If the step fails, its error carries them instead."""
    notices: list[Notice] = []
    try:
        yield notices
    except CaseCohortError as error:
        error.notices = (*notices, *error.notices)
        raise
