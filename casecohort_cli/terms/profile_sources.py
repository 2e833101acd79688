"""Where risk profiles come from: the spec, or a table with one a row."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from casecohort_cli.columns.source import SourceColumn, SourceTable, name_rows
from casecohort_cli.columns.variables import Domain, Level, Variable, from_series
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import CaseCohortError, DataError, counted, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.spec.load import Variant
from casecohort_cli.terms.profiles import Profiles


class SpecProfiles(Profiles):
    """Those written under `risk.profiles`."""

    def __init__(
        self,
        variant: Variant,
        profiles: Mapping[str, Mapping[str, Level]],
        derive: Mapping[str, str],
        domains: Mapping[str, Domain],
    ) -> None:
        super().__init__(list(profiles), derive, domains)
        self._variant = variant
        self._profiles = profiles

    def offered(self) -> Iterable[str]:
        return dict.fromkeys(name for profile in self._profiles.values() for name in profile)

    def lookup(self, name: str) -> Variable | None:
        levels = [self._item(profile, name) for profile in self._profiles.values()]
        if all(level is None for level in levels):
            return None
        domain = self.domains[name]
        codes = [np.nan if level is None else domain.code(level) for level in levels]
        return Variable(np.array([np.inf if code is None else code for code in codes]), domain)

    def notice(self, code: str, rows: Bools, name: str, problem: str, remedy: str) -> Notice:
        chosen = [one for one, marked in zip(self.names, rows, strict=True) if marked]
        noun = "profile" if len(chosen) == 1 else "profiles"
        return Notice(code, f"{problem} in the {noun} {first_few(chosen, repr)}. {remedy}")

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        first = self.names[int(rows.argmax())]
        value = self._item(self._profiles[first], name)
        shown = "" if value is None else f" ({value!r})"
        return self._variant.error(("risk", "profiles", first), f"{problem}{shown}. {remedy}")

    def source_notices(self) -> Iterator[Notice]:
        used = {name.lower() for name in self.domains}
        unused = [name for name in self.offered() if name.lower() not in used]
        if unused:
            text = f"The model does not use {first_few(unused, repr)} of `risk.profiles`."
            yield Notice("profile_column_unused", text)

    def _item(self, profile: Mapping[str, Level], name: str) -> Level | None:
        """The value under this name, or under the only one that differs from it by letter case."""
        others = (key for key in profile if key not in self.domains)
        alike = [profile[key] for key in others if key.lower() == name.lower()]
        return profile.get(name, alike[0] if len(alike) == 1 else None)


class TableProfiles(Profiles):
    """The rows of a table, named by its column `name` or else by their numbers."""

    def __init__(
        self, table: SourceTable, derive: Mapping[str, str], domains: Mapping[str, Domain]
    ) -> None:
        ids = table.ids()
        names = list(map(str, range(1, table.height + 1))) if ids is None else ids.to_list()
        super().__init__(names, derive, domains)
        self._table = table
        self._read: dict[str, SourceColumn] = {}
        table.load(filter(None, map(table.find, domains)))

    def offered(self) -> Iterable[str]:
        return self._table.names

    def lookup(self, name: str) -> Variable | None:
        variable = self._as_written(name)
        return None if variable is None else variable.recoded(self.domains[name])

    def notice(self, code: str, rows: Bools, name: str, problem: str, remedy: str) -> Notice:
        finding = f"{problem} in {counted(int(rows.sum()), 'row')}"
        return Notice.about_rows(code, finding, self._named(rows, name), remedy)

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        if not rows.any():
            return DataError(f"{self._table.name}: {problem}. {remedy}")
        finding = f"{self._table.name}: {problem} on {counted(int(rows.sum()), 'row')}"
        return DataError.about_rows(finding, self._named(rows, name), remedy)

    def source_notices(self) -> Iterator[Notice]:
        yield from self._table.notices
        for column in self._read.values():
            yield from column.notices

    def _named(self, rows: Bools, name: str) -> str:
        return name_rows(self._table, np.flatnonzero(rows), self._as_written(name))

    def _as_written(self, name: str) -> Variable | None:
        found = self._table.find(name)
        if found is None or (found != name and found in self.domains):
            return None
        domain = self.domains.get(name, Domain())
        if domain.date:
            column = self._table.dates(found)
        else:
            column = self._table.column(found, as_levels=domain.categorical)
        self._read[name] = column
        return from_series(column.values, column.labels, column.order)
