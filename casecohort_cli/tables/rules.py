"""Which entries of a spec's `columns` apply to a column."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import translate
from functools import reduce

from casecohort_cli.tables.names import Names
from casecohort_cli.tables.records import ColumnRule


class Rules:
    """A pattern that is a column's name means that column alone, whatever characters it has."""

    def __init__(self, rules: Sequence[ColumnRule], names: Names) -> None:
        self._names = names
        self._named: dict[str, list[ColumnRule]] = {}
        self._wild: list[tuple[re.Pattern[str], ColumnRule]] = []
        for rule in rules:
            found = names.find(rule.pattern)
            if found is None and re.search(r"[*?\[]", rule.pattern):
                self._wild.append((re.compile(translate(rule.pattern), re.IGNORECASE), rule))
                continue
            # The spelling in the spec may also be a derived column's.
            for name in {found or rule.pattern, rule.pattern}:
                self._named.setdefault(name, []).append(rule)

    def of(self, name: str) -> ColumnRule | None:
        """All the entries for a column as one. Its own wins over a wildcard's."""
        fitting = [rule for pattern, rule in self._wild if pattern.match(name)]
        fitting += self._named.get(name, ())
        return reduce(_merged, fitting) if fitting else None

    def changes(self, name: str) -> bool:
        """Whether an entry could change a column that holds numbers."""
        rule = self.of(name)
        return rule is not None and bool(rule.missing or rule.replace or rule.levels)

    def unmatched(self, derived: Iterable[str]) -> list[str]:
        """The patterns that name neither a stored column nor one of these."""
        names = {*self._names.all, *derived}
        named = [name for name in self._named if name not in names and not self._names.find(name)]
        wild = [rule.pattern for pattern, rule in self._wild if not any(map(pattern.match, names))]
        return named + wild


def _merged(earlier: ColumnRule, later: ColumnRule) -> ColumnRule:
    replaced = {cell: new for cell, new in earlier.replace if cell not in later.missing}
    return ColumnRule(
        pattern=later.pattern,
        missing=tuple(dict.fromkeys(earlier.missing + later.missing)),
        replace=tuple((replaced | dict(later.replace)).items()),
        below_limit=earlier.below_limit if later.below_limit is None else later.below_limit,
        levels=later.levels or earlier.levels,
        label=later.label or earlier.label,
    )
