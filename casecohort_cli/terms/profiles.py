"""Risk profiles, from a spec or a table, coded as the study's rows were."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from casecohort_cli.columns.reader import Table, name_rows
from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.variables import Domain, Level, Variable, from_series
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import (
    CaseCohortError,
    DataError,
    Problems,
    SpecError,
    first_few,
    nearest,
)
from casecohort_cli.spec.load import Variant
from casecohort_cli.terms.coding import Baseline, Coding, Term


class _LackingError(Exception):
    """No profile has this column."""


class Profiles(Scope):
    """`domains` are the study's columns behind the model. A derived one may be given outright."""

    def __init__(self, rows: int, derive: Mapping[str, str], domains: Mapping[str, Domain]) -> None:
        super().__init__(rows, derive)
        self.domains = domains
        self.notices: list[str] = []

    def offered(self) -> Iterable[str]:
        raise NotImplementedError

    def lookup(self, name: str) -> Variable | None:
        """The values that the profiles give, in the study's codes; infinity if it has none."""
        raise NotImplementedError

    def where(self, rows: Bools, name: str) -> str:
        raise NotImplementedError

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        raise NotImplementedError

    def has(self, name: str) -> bool:
        return name in self.domains and name not in self.derive

    def unknown(self, name: str) -> Exception:
        return SpecError(f"it lacks the column {name!r}")

    def given(self, name: str) -> Variable:
        if (variable := self._given(name)) is None:
            raise _LackingError(name)
        return variable

    def named(self, name: str) -> Variable:
        given = self._given(name) if name in self.derive else None
        if given is None:
            return super().named(name)
        with suppress(_LackingError):
            derived = self.derived(name).values
            both = given.known & np.isfinite(derived)
            if (differ := both & ~np.isclose(given.values, derived, 1e-3, 1e-3)).any():
                self.notices.append(
                    f"{name!r} differs from {self.derive[name]!r} in {self.where(differ, name)}. "
                    f"The value of {name!r} is used."
                )
            return Variable(np.where(given.known, given.values, derived), given.domain)
        return given

    def code(self, terms: Sequence[Term]) -> Floats:
        """The model's columns, (p, profiles)."""
        problems, blocks = Problems(), []
        for name in self.derive:  # in order, so that a long chain needs no deep recursion
            with suppress(_LackingError):
                self.get(name)
        for term in terms:
            with problems.gather():
                blocks.append(term.columns([self._factor(factor) for factor in term.factors]))
        problems.settle()
        return np.vstack(blocks)

    def strata(self, texts: Sequence[str], strata: Sequence[Baseline]) -> Ints:
        """Each profile's baseline stratum."""
        if not texts:
            return np.zeros(self.rows, dtype=np.intp)
        codes = [one.codes for one in strata]
        both = np.hstack([np.array(codes).T, [self._complete(text) for text in texts]])
        cell = np.zeros(both.shape[1], dtype=np.intp)
        for values in both:
            levels, place = np.unique(values, return_inverse=True)
            cell = np.unique(cell * len(levels) + place, return_inverse=True)[1]
        stratum = np.full(cell.max() + 1, -1)
        stratum[cell[: len(codes)]] = np.arange(len(codes))
        if (unknown := (found := stratum[cell[len(codes) :]]) < 0).any():
            problem = f"the study has no such baseline stratum of {'/'.join(texts)!r}"
            raise self.error(unknown, texts[0], problem, nearest("", (one.name for one in strata)))
        return found

    def _given(self, name: str) -> Variable | None:
        variable = self.lookup(name)
        if variable is not None and (odd := np.isinf(variable.values)).any():
            domain = variable.domain
            if domain.categorical:
                remedy = nearest("", domain.labels.values())
                raise self.error(odd, name, f"{name!r} has an unknown level", remedy)
            wanted = "a date, such as 2001-01-31" if domain.date else "a finite number"
            raise self.error(odd, name, f"{name!r} cannot be read", f"Give {wanted}.")
        return variable

    def _complete(self, text: str) -> Floats:
        try:
            values = self.get(text).values
        except _LackingError as error:
            name = str(error)
            instead = f" or {text!r}" if text != name and text in self.derive else ""
            close = nearest(name, set(self.offered()) - set(self.domains))
            hint = close.replace("Did you mean", "Is it the one called") if "?" in close else ""
            remedy = f"The model needs it. {hint}".strip()
            raise self.error(
                np.zeros(0, bool), name, f"{name!r}{instead} is lacking", remedy
            ) from None
        if (blank := np.isnan(values)).any():
            raise self.error(blank, text, f"{text!r} has no value", "Every term needs one.")
        if (odd := np.isinf(values)).any():
            raise self.error(odd, text, f"{text!r} is infinite or undefined", "Correct the value.")
        return values

    def _factor(self, coding: Coding) -> Floats:
        source, values = coding.source, self._complete(coding.source)
        if coding.levels:
            level = np.searchsorted(coding.points, values) if coding.points else values
            if (odd := ~np.isin(level, coding.codes)).any():
                problem = f"{coding.text!r} has a level that the model lacks"
                raise self.error(odd, source, problem, nearest("", coding.levels))
        if coding.span and (beyond := (values < coding.span[0]) | (values > coding.span[1])).any():
            self.notices.append(
                f"{source!r} is beyond the data ({coding.span[0]:.4g} to {coding.span[1]:.4g}) in "
                f"{self.where(beyond, source)}. Such a risk is an extrapolation."
            )
        return values


class SpecProfiles(Profiles):
    def __init__(
        self,
        variant: Variant,
        profiles: Mapping[str, Mapping[str, Level]],
        derive: Mapping[str, str],
        domains: Mapping[str, Domain],
    ) -> None:
        super().__init__(len(profiles), derive, domains)
        self._variant, self._profiles = variant, profiles
        used = {name.lower() for name in domains}
        if unused := [name for name in self.offered() if name.lower() not in used]:
            self.notices.append(
                f"The model does not use {first_few(unused, repr)} of `risk.profiles`."
            )

    def offered(self) -> Iterable[str]:
        return dict.fromkeys(name for profile in self._profiles.values() for name in profile)

    def lookup(self, name: str) -> Variable | None:
        levels, domain = (
            [self._item(one, name) for one in self._profiles.values()],
            self.domains[name],
        )
        if all(level is None for level in levels):
            return None
        codes = [np.nan if level is None else domain.code(level) for level in levels]
        return Variable(np.array([np.inf if code is None else code for code in codes]), domain)

    def where(self, rows: Bools, name: str) -> str:
        chosen = [one for one, marked in zip(self._profiles, rows, strict=True) if marked]
        return f"the profile{'s' * (len(chosen) > 1)} {first_few(chosen, repr)}"

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        first = list(self._profiles)[int(rows.argmax()) if len(rows) else 0]
        value = self._item(self._profiles[first], name)
        shown = "" if value is None else f" ({value!r})"
        return self._variant.error(("risk", "profiles", first), f"{problem}{shown}. {remedy}")

    def _item(self, profile: Mapping[str, Level], name: str) -> Level | None:
        others = (key for key in profile if key not in self.domains)
        alike = [profile[key] for key in others if key.lower() == name.lower()]
        return profile.get(name, alike[0] if len(alike) == 1 else None)


class TableProfiles(Profiles):
    def __init__(
        self, table: Table, derive: Mapping[str, str], domains: Mapping[str, Domain]
    ) -> None:
        super().__init__(table.height, derive, domains)
        self._table = table
        table.load(filter(None, map(table.find, domains)))

    def offered(self) -> Iterable[str]:
        return self._table.names

    def lookup(self, name: str) -> Variable | None:
        variable, domain = self._as_written(name), self.domains[name]
        return None if variable is None else variable.recoded(domain)

    def where(self, rows: Bools, name: str) -> str:
        places, written = np.flatnonzero(rows), self._as_written(name)
        return name_rows(self._table, places, written and written.take(places))

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        where = f" on {self.where(rows, name)}" if len(rows) else ""
        return DataError(f"{self._table.name}: {problem}{where}. {remedy}")

    def _as_written(self, name: str) -> Variable | None:
        table, domain = self._table, self.domains.get(name, Domain())
        if (found := table.find(name)) is None or (found != name and found in self.domains):
            return None
        as_levels = domain.categorical
        column = table.dates(found) if domain.date else table.column(found, as_levels=as_levels)
        self.notices += column.notices
        return from_series(column.values, column.labels)
