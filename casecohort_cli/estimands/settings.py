"""Profiles, and `risk.standardised`, read as people whose risk a model can give."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.variables import Domain, Level, Variable
from casecohort_cli.engine.arrays import Bools, Ints
from casecohort_cli.errors import CaseCohortError, first_few
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request, derived_among
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.validate import dotted
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.profiles import Profiles


@dataclass(frozen=True)
class Population:
    """The analysed rows' values of the columns behind the models, any of which can then be set."""

    variant: Variant
    places: Ints  # in the file
    observed: Mapping[str, Variable]  # the columns that are not derived
    derive: Mapping[str, str]
    domains: Mapping[str, Domain]
    terms: tuple[Term, ...]
    strata: Mapping[tuple[float, ...], str]

    @classmethod
    def of(cls, request: Request) -> "Population":
        """The analysed rows, inside any subgroup."""
        sample = request.sample
        places = sample.phase_two.rows[sample.population]
        derive = derived_among(request.reader, request.columns)
        given = (name for name in request.columns if name not in derive)
        return cls(
            variant=request.reader.variant,
            places=places,
            observed={name: request.reader.data.get(name).take(places) for name in given},
            derive=derive,
            domains=request.columns,
            terms=_terms(request),
            strata={stratum.codes: stratum.name for stratum in request.baselines},
        )

    def set(self, key: KeyPath, values: Mapping[str, Level]) -> tuple[People, tuple[Notice, ...]]:
        """Everyone with these values, written at `key`. Columns derived from them follow."""
        setting = _Setting(self, key, values)
        coded = setting.coded(self.terms, self.variant.study.model.baseline_strata, self.strata)
        people = replace(_people(setting, self.terms, coded.stratum), places=self.places)
        # A derived column that is set differs, of course, from what its inputs say.
        return people, tuple(one for one in coded.notices if one.code != "profile_contradiction")


def read_settings(request: Request) -> tuple[dict[str, People], tuple[Notice, ...]]:
    """The people of each entry of `risk.standardised`, and any doubts about them."""
    section = request.study.spec.risk
    if section is None or not section.standardised:
        return {}, ()
    population = Population.of(request)
    settings = {}
    notices: list[Notice] = []
    for name, given in section.standardised.items():
        key = ("risk", "standardised", name)
        values = {_column(request, key, column): value for column, value in given.items()}
        settings[name], doubts = population.set(key, values)
        notices += doubts
    return settings, tuple(notices)


def read_profiles(request: Request) -> tuple[dict[str, People], tuple[Notice, ...]]:
    """Each profile as one person, who also has what the competing event's model needs."""
    source = request.profile_source
    if source is None:
        return {}, ()
    terms = _terms(request)
    notices = source.coded(terms, (), {}).notices
    everyone = _people(source, terms, request.profiles.stratum)
    people = {name: everyone.take(np.array([place])) for place, name in enumerate(source.names)}
    return people, tuple(one for one in notices if one not in request.profiles.notices)


def _terms(request: Request) -> tuple[Term, ...]:
    sample = request.sample
    if not request.study.spec.wants_absolute_risk:
        return sample.terms
    return tuple(dict.fromkeys([*sample.terms, *(one.term for one in sample.competing_coded)]))


def _people(source: Profiles, terms: Iterable[Term], stratum: Ints) -> People:
    sources = (factor.source for term in terms for factor in term.factors)
    return People({text: source.get(text).values for text in sources}, stratum)


def _column(request: Request, key: KeyPath, name: str) -> str:
    """The model's own spelling of a column's name."""
    data = request.reader.data
    if not data.is_column(name):
        with request.reader.variant.key(*key):
            raise data.unknown(name)
    return next((column for column in request.columns if data.same(column, name)), name)


class _Setting(Profiles):
    """Each analysed row as a profile: the given values, and otherwise its own."""

    reported_singly = False

    def __init__(self, population: Population, key: KeyPath, values: Mapping[str, Level]) -> None:
        super().__init__([""] * len(population.places), population.derive, population.domains)
        self._population = population
        self._key = key
        self._values = values

    def offered(self) -> Iterable[str]:
        return self._values

    def lookup(self, name: str) -> Variable | None:
        if name not in self._values:
            return self._population.observed.get(name)
        domain = self.domains[name]
        code = domain.code(self._values[name])
        return Variable(np.full(self.rows, np.inf if code is None else code), domain)

    def notice(self, code: str, rows: Bools, name: str, problem: str, remedy: str) -> Notice:
        return Notice(code, f"{problem} under `{dotted(self._key)}`. {remedy}")

    def error(self, rows: Bools, name: str, problem: str, remedy: str) -> CaseCohortError:
        shown = f" ({self._values[name]!r})" if name in self._values else ""
        return self._population.variant.error(self._key, f"{problem}{shown}. {remedy}")

    def source_notices(self) -> Iterator[Notice]:
        unused = [name for name in self._values if name not in self.domains]
        if unused:
            yield Notice(
                "setting_unused",
                f"The model does not use {first_few(unused, repr)}, so setting it under "
                f"`{dotted(self._key)}` changes nothing. Set a column that a term is made from.",
            )
