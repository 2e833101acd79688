"""Stored fits, pooled: each is a level, as in a subgroup analysis of independent studies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.errors import DataError, counted, first_few
from casecohort_cli.estimands.coefficients import COEFFICIENT, coefficient_fields
from casecohort_cli.estimands.scales import numbers_at
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.equality import equality_test, too_ready
from casecohort_cli.pooling.independence import check_independent, spec_cautions
from casecohort_cli.pooling.matching import (
    check_codings,
    chosen_terms,
    coefficient_names,
    fullest,
    holders,
    term_in,
)
from casecohort_cli.pooling.means import with_means, without_estimate
from casecohort_cli.pooling.sources import LinedUp
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Failure, Result
from casecohort_cli.results.pooled import BY_RESULT, GroupEstimate
from casecohort_cli.results.risk_model import StoredTerm
from casecohort_cli.results.shape import TermTest
from casecohort_cli.results.stored import damaged


@dataclass(frozen=True)
class PooledVariant:
    """What one variant adds to the result."""

    estimates: Sequence[GroupEstimate]
    tests: Sequence[TermTest]
    terms: Sequence[StoredTerm]
    notices: Sequence[Notice]


def pool_variant(
    analyses: LinedUp, variant: str | None, exposure: Sequence[str], confidence: float
) -> PooledVariant:
    """A result that failed, or lacks a term, gets a row with the reason."""
    results = {name: one for name, one in analyses.items() if isinstance(one, Result)}
    provenance = {name: result.provenance for name, result in results.items()}
    numbers = {name: result.risk_model.coefficients for name, result in results.items()}
    notices = list(check_independent(provenance, numbers))
    names = chosen_terms(results, exposure)
    notices += check_codings(results, names)
    held = {name: holders(results, name) for name in names}
    terms = [fullest(own.values()) for own in held.values() if len(own) > 1]
    if not terms:
        raise DataError(
            f"No two results share a term ({first_few(names, repr, 12) or 'they have none'}). "
            "Name it alike in each spec, with `derive` if its column has another name."
        )
    notices += _unshared([name for name, own in held.items() if len(own) < len(results)])
    pooled = [own for own in held.values() if len(own) > 1]
    own_terms = {
        source: {own[source].name for own in pooled if source in own} for source in results
    }
    notices += spec_cautions(provenance, own_terms)
    rows: list[GroupEstimate] = []
    tests = []
    for term in terms:
        found = {name: _coefficients(name, one, term, confidence) for name, one in results.items()}
        levels = [
            _row(name, one, term, coefficient, found[name][0] if name in found else {})
            for coefficient in coefficient_names(term)
            for name, one in analyses.items()
        ]
        rows += with_means([replace(row, variant=variant) for row in levels], confidence)
        tests.append(replace(_test(term, list(found.values())), variant=variant))
    if any("inference" not in source.spec for source in provenance.values()):
        notices += too_ready(rows, "Fit each study with `inference: small_sample`.")
    return PooledVariant(rows, tests, terms, notices)


def _coefficients(
    source: str, result: Result, term: StoredTerm, confidence: float
) -> tuple[dict[str, Estimate], Floats]:
    """A result's rows for a term, under the pooled names, and their covariance."""
    own = term_in(result, term.name)
    if own is None:
        return {}, np.empty((0, 0))
    stored = {row.name: row for row in result.estimates if row.kind == COEFFICIENT.key}
    # The same coefficients, under the spelling of the first result's term.
    respelt = zip(term.factors, own.factors, strict=True)
    alike = replace(term, factors=tuple(replace(mine, text=first.text) for first, mine in respelt))
    rows = {}
    places = []
    for name, own_name in zip(coefficient_names(alike), coefficient_names(own), strict=True):
        row = stored.get(own_name)
        if row is None or own_name not in result.covariance.names:
            raise damaged(source, f"it lacks the coefficient {own_name!r}")
        if row.estimate is not None and row.variance is not None and row.variance > 0:
            rows[name] = _at_confidence(replace(row, name=name), confidence)
            places.append(result.covariance.names.index(own_name))
    covariance = np.array(result.covariance.design, dtype=float)[np.ix_(places, places)]
    if not np.allclose(
        covariance.diagonal(), [row.variance or 0 for row in rows.values()], 1e-7, 0
    ):
        raise damaged(source, "its `covariance` and its `estimates` disagree")
    return rows, covariance


def _at_confidence(row: Estimate, confidence: float) -> Estimate:
    df = None if row.df is None else np.array([row.df])
    uncertainty = Uncertainty({"variance": np.array([row.variance])}, df)
    fields = coefficient_fields(np.array([row.estimate]), uncertainty, confidence)
    return replace(row, **numbers_at(fields, 0), efficiency=None, robust_overstates=None)


def _row(
    source: str, result: Result | Failure, term: StoredTerm, name: str, rows: Mapping[str, Estimate]
) -> GroupEstimate:
    fields = vars(rows.get(name) or without_estimate(COEFFICIENT.key, name))
    row = GroupEstimate(**fields, by=BY_RESULT, level=source, term=term.name, cases=0, analysed=0)
    if isinstance(result, Failure):
        return replace(row, error=result.error)
    row = replace(row, cases=result.flow.analysed_cases, analysed=result.counts.analysed)
    if name in rows:
        return row
    lacking = "this coefficient" if term_in(result, term.name) else "this term"
    return replace(row, error=f"This result lacks {lacking}.")


def _test(term: StoredTerm, found: Sequence[tuple[dict[str, Estimate], Floats]]) -> TermTest:
    """Cochran's Q, or for several coefficients its joint form."""
    size = sum(len(block) for _, block in found)
    covariance = np.zeros((size, size))
    start = 0
    for _, block in found:
        own = slice(start, start + len(block))
        covariance[own, own] = block
        start = own.stop
    groups = [rows for rows, _ in found]
    return equality_test(BY_RESULT, term.name, coefficient_names(term), groups, covariance)


def _unshared(names: Sequence[str]) -> Iterator[Notice]:
    if names:
        yield Notice(
            "term_not_in_every_result",
            f"Some results lack {counted(len(names), 'term')}: {first_few(names, repr, 6)}. A term "
            "is pooled over the results that have it, if two do.",
        )
