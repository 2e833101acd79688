"""Risk profiles, coded as the study's rows were. `profile_sources.py` supplies their values."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import CaseCohortError, Problems, closest, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.terms.coding import Coding, Term


@dataclass(frozen=True)
class CodedProfiles:
    """Profiles as the model sees them."""

    names: Sequence[str]
    x: Floats  # (model columns, profiles)
    stratum: Ints  # each one's baseline stratum
    notices: tuple[Notice, ...] = ()

    def __iter__(self) -> Iterator[tuple[str, Floats, int]]:
        return zip(self.names, self.x.T, self.stratum.tolist(), strict=True)


class _LackingError(Exception):
    """No profile has this column."""

    def __init__(self, column: str) -> None:
        self.column = column


class Profiles(Scope):
    """`domains` are the study's columns behind the model. A derived one may be given outright."""

    # Whether each one's own risk is reported, rather than their mean.
    reported_singly = True

    def __init__(
        self, names: Sequence[str], derive: Mapping[str, str], domains: Mapping[str, Domain]
    ) -> None:
        super().__init__(len(names), derive)
        self.names = names
        self.domains = domains

    @abstractmethod
    def offered(self) -> Iterable[str]:
        """The columns for which the profiles give values."""

    @abstractmethod
    def lookup(self, name: str) -> Variable | None:
        """The values that the profiles give, in the study's codes; infinity if it has none."""

    @abstractmethod
    def notice(self, code: str, rows: Bools, name: str, problem: str, remedy: str) -> Notice:
        """A notice about the column `name` in the marked profiles."""

    @abstractmethod
    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        """An error about the column `name` in the marked profiles, or in all if none is."""

    @abstractmethod
    def source_notices(self) -> Iterable[Notice]:
        """What reading the profiles has shown."""

    def coded(
        self,
        terms: Sequence[Term],
        strata_columns: Sequence[str],
        strata: Mapping[tuple[float, ...], str],
    ) -> CodedProfiles:
        """The model's columns and baseline stratum of each. `strata` has their names by code."""
        for name in self.derive:  # in order, so that a long chain needs no deep recursion
            with suppress(_LackingError):
                self.get(name)
        problems = Problems()
        blocks = [np.empty((0, self.rows))]
        for term in terms:
            with problems.gather():
                blocks.append(term.columns([self._factor(factor) for factor in term.factors]))
        problems.settle()
        stratum = self._strata(strata_columns, strata)
        notices = (*self.source_notices(), *self._contradictions(), *self._extrapolations(terms))
        return CodedProfiles(self.names, np.vstack(blocks), stratum, notices)

    def has(self, name: str) -> bool:
        return name in self.domains and name not in self.derive

    def choices(self) -> tuple[str, Iterable[str]]:
        return "the model", self.domains

    def given(self, name: str) -> Variable:
        variable = self._checked(name)
        if variable is None:
            raise _LackingError(name)
        return variable

    def derived(self, name: str) -> Variable:
        return super().derived(name).in_order_of(self.domains[name])

    def named(self, name: str) -> Variable:
        outright = self._checked(name) if name in self.derive else None
        if outright is None:
            return super().named(name)
        with suppress(_LackingError):
            values = np.where(outright.known, outright.values, self.derived(name).values)
            return Variable(values, outright.domain)
        return outright

    def _contradictions(self) -> Iterator[Notice]:
        """Derived columns given outright, whose inputs are given too and say otherwise."""
        for name, text in self.derive.items():
            with suppress(_LackingError):
                derived = self.derived(name).values
                used = self.get(name).values
                differ = np.isfinite(derived) & ~np.isclose(used, derived, 1e-3, 1e-3)
                if differ.any():
                    problem = f"{name!r} differs from {text!r}"
                    remedy = f"The value of {name!r} is used."
                    yield self.notice("profile_contradiction", differ, name, problem, remedy)

    def _extrapolations(self, terms: Sequence[Term]) -> Iterator[Notice]:
        for coding in (factor for term in terms for factor in term.factors):
            if coding.span is None:
                continue
            low, high = coding.span
            values = self.get(coding.source).values
            beyond = (values < low) | (values > high)
            if beyond.any():
                problem = f"{coding.source!r} is beyond the data ({low:.4g} to {high:.4g})"
                remedy = "Such a risk is an extrapolation."
                yield self.notice("profile_beyond_data", beyond, coding.source, problem, remedy)

    def _strata(self, columns: Sequence[str], strata: Mapping[tuple[float, ...], str]) -> Ints:
        if not columns:
            return np.zeros(self.rows, dtype=np.intp)
        # Number the combinations of levels over the study's strata and the profiles together.
        both = np.hstack([np.array(list(strata)).T, [self._complete(text) for text in columns]])
        cell = np.zeros(both.shape[1], dtype=np.intp)
        for values in both:
            levels, place = np.unique(values, return_inverse=True)
            cell = np.unique(cell * len(levels) + place, return_inverse=True)[1]
        stratum_of_cell = np.full(cell.max() + 1, -1)
        stratum_of_cell[cell[: len(strata)]] = np.arange(len(strata))
        found = stratum_of_cell[cell[len(strata) :]]
        if (found < 0).any():
            problem = f"the study has no such baseline stratum of {'/'.join(columns)!r}"
            raise self.error(found < 0, columns[0], problem, nearest("", strata.values()))
        return found

    def _checked(self, name: str) -> Variable | None:
        variable = self.lookup(name)
        if variable is None or not np.isinf(variable.values).any():
            return variable
        odd = np.isinf(variable.values)
        domain = variable.domain
        if domain.categorical:
            remedy = nearest("", domain.labels.values())
            raise self.error(odd, name, f"{name!r} has an unknown level", remedy)
        wanted = "a date, such as 2001-01-31" if domain.date else "a finite number"
        raise self.error(odd, name, f"{name!r} cannot be read", f"Give {wanted}.")

    def _complete(self, text: str) -> Floats:
        try:
            values = self.get(text).values
        except _LackingError as error:
            raise self._lacking(error.column, text) from None
        blank = np.isnan(values)
        if blank.any():
            raise self.error(blank, text, f"{text!r} has no value", "Every term needs one.")
        odd = np.isinf(values)
        if odd.any():
            raise self.error(odd, text, f"{text!r} is infinite or undefined", "Correct the value.")
        return values

    def _lacking(self, name: str, needed_for: str) -> CaseCohortError:
        instead = f" or {needed_for!r}" if needed_for != name and needed_for in self.derive else ""
        close = closest(name, set(self.offered()) - set(self.domains))
        remedy = "The model needs it."
        if close is not None:
            remedy += f" Is it the one called {close!r}?"
        return self.error(np.zeros(self.rows, bool), name, f"{name!r}{instead} is lacking", remedy)

    def _factor(self, coding: Coding) -> Floats:
        values = self._complete(coding.source)
        if coding.levels:
            idle = coding.is_idle(values)
            if coding.idle_for == "case" and (idle.any() if self.reported_singly else idle.all()):
                problem = f"{coding.text!r} is at a level that has no case"
                remedy = "No risk can be estimated there. Choose another level, or merge levels."
                raise self.error(idle, coding.source, problem, remedy)
            odd = ~np.isin(coding.level_of(values), coding.codes) & ~idle
            if odd.any():
                problem = f"{coding.text!r} has a level that the model lacks"
                raise self.error(odd, coding.source, problem, nearest("", coding.levels))
        return values
