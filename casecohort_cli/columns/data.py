"""A study's columns: those of its files, and those that it derives."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.odd_names import check_reading
from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.source import SourceColumn, SourceTable
from casecohort_cli.columns.variables import Variable, from_series, labels_clash, to_series
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import SpecError
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.preparation import Exclusion, Recoded
from casecohort_cli.spec.expressions import parse_expression

# Text that is more likely a misspelt column than an expression.
_NAME_LIKE = re.compile(r"[\w. ]+")


@dataclass(frozen=True)
class Eligibility:
    """What the spec's `exclude` did. Without that key, it has no steps and nothing else."""

    steps: tuple[Exclusion, ...] = ()
    kept: Ints | None = None  # the eligible rows' places among everyone
    everyone: "StudyData | None" = None  # the columns before any row was removed


class StudyData(Scope):
    """The columns of the eligible rows. Each is read when it is first asked for.

    `as_levels` names the columns declared to hold levels, where numbers may stand beside text.
    """

    def __init__(
        self,
        table: SourceTable,
        derive: Mapping[str, str],
        as_levels: Iterable[str] = (),
        id: str | None = None,
        eligibility: Eligibility | None = None,
    ) -> None:
        super().__init__(table.height, derive)
        self.table = table
        self.eligibility = eligibility or Eligibility()
        self._as_levels = {table.find(name) for name in as_levels}
        self._id = table.find(id) if id else None
        self._notices_by_column: dict[str, tuple[Notice, ...]] = {}
        self._recodings_by_column: dict[str, tuple[Recoded, ...]] = {}

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What reading has shown of the columns asked for so far."""
        everyone = self.eligibility.everyone
        of_conditions = everyone.notices if everyone else ()
        return tuple(dict.fromkeys([*of_conditions, *self.notices_of(self._notices_by_column)]))

    @property
    def recodings(self) -> tuple[Recoded, ...]:
        """What the spec's `columns` changed in the columns asked for so far.

        A column that only `exclude` uses is counted on every row of the file.
        """
        everyone = self.eligibility.everyone
        by_column = (everyone._recodings_by_column if everyone else {}) | self._recodings_by_column
        return tuple(one for recodings in by_column.values() for one in recodings)

    @property
    def labels(self) -> dict[str, str]:
        """Of the columns asked for so far that have one, by their names as they were asked for."""
        found = {name: self.label(name) for name in self._found if self.is_column(name)}
        return {name: label for name, label in found.items() if label}

    def label(self, name: str) -> str | None:
        """A column's label: the one under the spec's `columns`, or else its file's."""
        return self.table.label(name.strip("`"))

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
        variable = self._taken(found, self.table.column(found, as_levels=found in self._as_levels))
        if self.is_id(found):
            return replace(variable, domain=replace(variable.domain, identifies=True))
        return variable

    def dates(self, name: str) -> Variable:
        """A given column as dates, also from text or from numbers such as 20010131."""
        found = self.table.find(name) or name
        return self._taken(found, self.table.dates(found))

    def derived(self, name: str) -> Variable:
        variable = super().derived(name)
        if not self.table.has_rules(name):
            return variable
        ruled = self._taken(name, self.table.with_rules(name, to_series(variable)))
        domain = replace(ruled.domain, identifies=variable.domain.identifies)
        return Variable(np.where(np.isinf(variable.values), np.inf, ruled.values), domain)

    def formula(self, name: str) -> str:
        """A derived column's expression with its `replace` folded in, for use on other values."""
        self.get(name)
        text = self.derive[name]
        plain = f"`{text}`" if self.is_column(text) else f"({text})"
        replaced = [
            f"{_literal(one.becomes)} if {plain} == {_literal(one.found)} else "
            for one in self._recodings_by_column.get(name, ())
            if one.becomes is not None
        ]
        return "".join([*replaced, plain]) if replaced else text

    def computed(self, text: str) -> Variable:
        self._notices_by_column[text] = tuple(check_reading(text, self.table.names, self.is_column))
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

    def _taken(self, name: str, column: SourceColumn) -> Variable:
        """The column as a variable, once what reading it showed is kept."""
        variable = from_series(column.values, column.labels, column.order)
        notices = column.notices
        if variable.domain.categorical and labels_clash(column.labels):
            text = (
                f"The labels of {name!r} are numbers that differ from its codes. "
                "Its values are taken to be the labels."
            )
            notices = (*notices, Notice("labels_are_numbers", text))
        self._notices_by_column[name] = notices
        self._recodings_by_column[name] = tuple(
            Recoded(name, one.key, one.found, one.becomes, one.count) for one in column.recodings
        )
        return variable

    def _canonical(self, name: str) -> str:
        bare = name if name in self.derive else name.strip("`")
        return self.table.find(bare) or bare


def _literal(cell: str) -> str:
    return cell if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", cell) else repr(cell)
