"""Finding a column by the name that a spec gives it."""

from collections.abc import Iterable

from casecohort_cli.errors import nearest
from casecohort_cli.tables.cells.levels import normal


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self.all = tuple(self._exact)
        self._folded: dict[str, str | None] = {}
        for name in self.all:
            folded = name.casefold()
            self._folded[folded] = None if folded in self._folded else name

    def find(self, name: str) -> str | None:
        """The exact name, else the only one that differs from it by letter case."""
        if name in self._exact or (name := normal(name)) in self._exact:
            return name
        return self._folded.get(name.casefold())

    def with_advice(self, problem: str, wanted: str) -> tuple[str, str]:
        """An error's two texts. Only the printed one offers names, since a header may hold ids."""
        return problem, f"{problem} {nearest(wanted, self.all)}"
