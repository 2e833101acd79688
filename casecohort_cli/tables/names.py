"""Finding a column by the name that a spec gives it."""

from collections.abc import Iterable
from functools import cached_property

from casecohort_cli.errors import nearest
from casecohort_cli.tables.cells.levels import normal


class Names:
    """Column names, in the file's order."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self.all = tuple(self._exact)

    @cached_property
    def _folded(self) -> dict[str, str | None]:
        by_folded: dict[str, str | None] = {}
        for name in self.all:
            folded = name.casefold()
            by_folded[folded] = None if folded in by_folded else name
        return by_folded

    def find(self, name: str) -> str | None:
        """The exact name, else the only one that differs from it by letter case."""
        if name in self._exact:
            return name
        name = normal(name)
        return name if name in self._exact else self._folded.get(name.casefold())

    def with_advice(self, problem: str, wanted: str) -> tuple[str, str]:
        """An error's two texts. Only the printed one offers names, since a header may hold ids."""
        return problem, f"{problem} {nearest(wanted, self.all)}"
