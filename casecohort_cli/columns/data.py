"""A study's columns: those of its files, and those that it derives."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.source import SourceTable
from casecohort_cli.columns.variables import Variable, from_series, labels_clash
from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.spec.expressions import parse_expression

# Text that is more likely a misspelt column than an expression.
_NAME_LIKE = re.compile(r"[\w. ]+")


class StudyData(Scope):
    """The columns, and no more. Each is read when it is first asked for.

    `as_levels` names the columns declared to hold levels, where numbers may stand beside text.
    """

    def __init__(
        self,
        table: SourceTable,
        derive: Mapping[str, str],
        as_levels: Iterable[str] = (),
        id: str | None = None,
    ) -> None:
        super().__init__(table.height, derive)
        self.table = table
        self._as_levels = {table.find(name) for name in as_levels}
        self._id = table.find(id) if id else None
        self._notices_by_column: dict[str, tuple[Notice, ...]] = {}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What reading has shown of the columns asked for so far."""
        return self.notices_of(self._notices_by_column)

    def notices_of(self, names: Iterable[str]) -> tuple[Notice, ...]:
        """What reading has shown of these columns."""
        found = (self._notices_by_column.get(self.table.find(name) or name, ()) for name in names)
        return tuple(notice for notices in found for notice in notices)

    def has(self, name: str) -> bool:
        return self.table.find(name) is not None

    def is_id(self, name: str) -> bool:
        """Whether this is the column that names the rows."""
        return self._id is not None and self.table.find(name) == self._id

    def given(self, name: str) -> Variable:
        found = self.table.find(name) or name
        column = self.table.column(found, as_levels=found in self._as_levels)
        variable = from_series(column.values, column.labels)
        notices = column.notices
        if variable.domain.categorical and labels_clash(column.labels):
            text = (
                f"The labels of {found!r} are numbers that differ from its codes. "
                "Its values are taken to be the labels."
            )
            notices = (*notices, Notice("labels_are_numbers", text))
        self._notices_by_column[found] = notices
        if self.is_id(found):
            return replace(variable, domain=replace(variable.domain, identifies=True))
        return variable

    def computed(self, text: str) -> Variable:
        try:
            parse_expression(text)
        except SpecError:
            if _NAME_LIKE.fullmatch(text):
                raise self.unknown(text) from None
            raise
        return super().computed(text)

    def choices(self) -> tuple[str, Iterable[str]]:
        return self.table.name, [*self.table.names, *self.derive]

    def same(self, first: str, second: str) -> bool:
        """Whether two names mean one column."""
        return self._canonical(first) == self._canonical(second)

    def _canonical(self, name: str) -> str:
        bare = name if name in self.derive else name.strip("`")
        return self.table.find(bare) or bare
