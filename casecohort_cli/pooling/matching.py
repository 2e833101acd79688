"""Which terms of stored results are pooled. A coefficient must mean the same in each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict

from casecohort_cli.errors import DataError, Problems, SpecError, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.independence import by_value
from casecohort_cli.results.fit import Result
from casecohort_cli.results.risk_model import RiskModel, StoredFactor, StoredTerm
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.coding import Coding, Term

_LEAVE_OUT = "Fit them again with one coding, or name the terms to pool with `--exposure`."
# Learnt numbers are said to differ if they do in these digits.
_DIGITS = 4


def chosen_terms(results: Mapping[str, Result], exposure: Sequence[str]) -> list[str]:
    """Those that `exposure` means; or else the results' own exposures; or else every term."""
    models = [result.risk_model for result in results.values()]
    terms = [(term, model) for model in models for term in model.terms]
    names = [name for result in results.values() for name in result.exposure]
    if exposure:
        names = []
        for text in exposure:
            meant = [
                term.name for term, model in terms if _unspaced(text) in _spellings(term, model)
            ]
            if not meant:
                advice = nearest(text, (term.name for term, _ in terms))
                raise SpecError(f"--exposure {text}: no result has such a term. {advice}")
            names += meant
    names = names or [term.name for term, _ in terms]
    return list({_unspaced(name): name for name in names}.values())


def term_in(result: Result, name: str) -> StoredTerm | None:
    """The result's term of this name, however it spaces it."""
    terms = result.risk_model.terms
    return next((term for term in terms if _unspaced(term.name) == _unspaced(name)), None)


def holders(results: Mapping[str, Result], name: str) -> dict[str, StoredTerm]:
    """The term of this name, by each result that has it."""
    found = {source: term_in(result, name) for source, result in results.items()}
    return {source: term for source, term in found.items() if term is not None}


def coefficient_names(term: StoredTerm) -> list[str]:
    """As the result's rows name them."""
    return Term(term.name, tuple(Coding(**asdict(factor)) for factor in term.factors)).names


def check_codings(results: Mapping[str, Result], names: Sequence[str]) -> list[Notice]:
    """Refuse terms whose coefficients mean different things. Warn of those that only may."""
    problems = Problems()
    notices: list[Notice] = []
    for name in names:
        held = holders(results, name)
        with problems.gather():
            _refuse_other_forms(results, held)
            _refuse_other_codings(results, name, held)
            notices += _cautions(results, held)
    problems.settle()
    return notices


def _refuse_other_forms(results: Mapping[str, Result], held: Mapping[str, StoredTerm]) -> None:
    """One result has `per_sd(x)`, say, where another has `log(x)`."""
    holder, term = next(iter(held.items()))
    for source, result in results.items():
        for other in () if source in held else result.risk_model.terms:
            if _columns(other) == _columns(term) and not term_in(results[holder], other.name):
                forms = dict(sorted([(holder, term.name), (source, other.name)]))
                raise DataError(f"The coding of a term differs ({by_value(forms)}). {_LEAVE_OUT}")


def fullest(terms: Iterable[StoredTerm]) -> StoredTerm:
    """The first that has the most coefficients."""
    return max(terms, key=lambda term: len(coefficient_names(term)))


def _refuse_other_codings(
    results: Mapping[str, Result], name: str, held: Mapping[str, StoredTerm]
) -> None:
    full = fullest(held.values())
    meanings = {
        source: " by ".join(map(_meaning, term.factors))
        for source, term in held.items()
        if term is full or not _only_lost_levels(results[source], term, full)
    }
    if len(set(meanings.values())) > 1:
        raise DataError(f"The coding of {name!r} differs ({by_value(meanings)}). {_LEAVE_OUT}")


def _only_lost_levels(result: Result, term: StoredTerm, full: StoredTerm) -> bool:
    """A level without a case has no coefficient, and leaves the others what they mean."""
    if not any(notice.code == "level_without_cases" for notice in result.notices):
        return False
    return len(term.factors) == len(full.factors) and all(
        own.levels and own.levels[:1] == other.levels[:1] and set(own.levels) <= set(other.levels)
        for own, other in zip(term.factors, full.factors, strict=True)
    )


def _meaning(factor: StoredFactor) -> str:
    """All of a factor's coding that must be the same. Other knots make other coefficients."""
    if factor.levels:
        return f"{', '.join(sorted(factor.levels[1:]))} against {factor.levels[0]}"
    if factor.kind == "spline":
        return f"a spline with knots at {_numbers(factor.points, 8)}"
    return "a number"


def _cautions(results: Mapping[str, Result], held: Mapping[str, StoredTerm]) -> Iterator[Notice]:
    for each in zip(*(term.factors for term in held.values()), strict=True):
        factors = dict(zip(held, each, strict=True))
        first = each[0]
        sds = {source: _numbers(factor.points[1:]) for source, factor in factors.items()}
        if first.kind == "per_sd" and len(set(sds.values())) > 1:
            yield Notice(
                "pooled_sds_differ",
                f"The SD in {first.text!r} differs ({by_value(sds)}), so each hazard ratio is for "
                "a step of its own. For one step in all, divide by one agreed number in each spec.",
            )
        cuts = {source: _numbers(factor.points) for source, factor in factors.items()}
        if first.kind == "quantiles" and len(set(cuts.values())) > 1:
            yield Notice(
                "pooled_cut_points_differ",
                f"The cut points of {first.text!r} differ ({by_value(cuts)}), so each result has "
                "groups of its own. For the same groups in all, use `cut` with agreed points.",
            )
        spans = [factor.span for factor in each if factor.span and factor.kind == "number"]
        if spans and max(low for low, _ in spans) > min(high for _, high in spans):
            ranges = {s: _numbers(f.span or (), separator=" to ") for s, f in factors.items()}
            yield Notice(
                "pooled_ranges_apart",
                f"The ranges of {first.text!r} do not all overlap ({by_value(ranges)}). Check "
                "that its unit is the same in each.",
            )
        recipes = {s: _recipe(f.source, results[s].risk_model) for s, f in factors.items()}
        if len(set(map(_unspaced, recipes.values()))) > 1:
            yield Notice(
                "pooled_derivations_differ",
                f"The results derive {first.source!r} differently ({by_value(recipes)}). Check "
                "that it comes to the same thing, in the same unit.",
            )


def _recipe(source: str, model: RiskModel) -> str:
    behind = _behind(source, model)
    steps = [f"{name} = {text}" for name, text in model.derive.items() if name in behind]
    return ", ".join(steps) or "as in the data"


def _behind(source: str, model: RiskModel) -> set[str]:
    """Every column, given or derived, that an expression draws on."""
    names = _names_in(source)
    for name, text in reversed(model.derive.items()):
        if name in names:
            names |= _names_in(text)
    return names


def _spellings(term: StoredTerm, model: RiskModel) -> set[str]:
    texts = {term.name}
    for factor in term.factors:
        texts |= {factor.text, factor.source, *_behind(factor.source, model)}
    return set(map(_unspaced, texts))


def _columns(term: StoredTerm) -> set[str]:
    return {name.lower() for factor in term.factors for name in _names_in(factor.source)}


def _names_in(text: str) -> set[str]:
    with suppress(SpecError):
        return set(parse_expression(text).columns)
    return {text}  # a column with an odd name


def _numbers(values: Sequence[float], digits: int = _DIGITS, separator: str = ", ") -> str:
    return separator.join(f"{value:.{digits}g}" for value in values)


def _unspaced(text: str) -> str:
    return "".join(text.split())
