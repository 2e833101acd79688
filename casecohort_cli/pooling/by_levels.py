"""One entry of `by`, from its levels' fits to its rows and tests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import FitError, first_few
from casecohort_cli.estimands.coefficients import COEFFICIENT
from casecohort_cli.estimands.imputed import pooled_rows, pooled_test
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.covariance import levels_covariance
from casecohort_cli.pooling.equality import equality_test, too_ready
from casecohort_cli.pooling.level_fits import LevelFit, LevelFitter
from casecohort_cli.pooling.means import with_means, without_estimate
from casecohort_cli.pooling.splits import Split
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.pooled import GroupEstimate
from casecohort_cli.results.shape import TermTest
from casecohort_cli.runtime.repeated import said_once
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate

_DROPS_OUT = "In this level the column has no case, is constant, or follows from other terms."


@dataclass(frozen=True)
class SplitFits:
    """Every level's fit to one set of data, and the covariance of all their rows."""

    levels: Sequence[LevelFit]
    covariance: Floats | None
    notices: tuple[Notice, ...]


def fit_split(fitter: LevelFitter, split: Split, by: Covariate) -> SplitFits:
    """A level that cannot be fitted is kept, with its reason."""
    levels = [fitter.fit(level, members) for level, members in split.members(by)]
    fitted = [fit for fit in levels if fit.error is None]
    notices = list(said_once({f"{by.name}={fit.level}": fit.notices for fit in levels}, "level"))
    covariance = None
    if len(fitted) > 1:
        try:
            covariance = levels_covariance(fitter.study, fitter.whole, fitted)
        except FitError as error:
            text = f"There is no test of interaction with {by.name!r}. {error.text}"
            notices.append(Notice("no_interaction_test", text))
    # The influences are as long as the cohort, and have done their work.
    levels = [replace(fit, influence=None) for fit in levels]
    return SplitFits(levels, covariance, tuple(notices))


def split_rows(
    by: str, terms: Sequence[Term], each: Sequence[SplitFits], confidence: float
) -> list[GroupEstimate]:
    """`each` has the fits to one cohort, or to every imputation, which are pooled first."""
    rows = [
        _row(by, term.name, name, fits, confidence)
        for term in terms
        for name in term.names
        for fits in zip(*(one.levels for one in each), strict=True)
    ]
    return with_means(rows, confidence)


def split_tests(by: str, terms: Sequence[Term], each: Sequence[SplitFits]) -> Iterator[TermTest]:
    """For each term, over the coefficients that every imputation could estimate."""
    shared = [
        set.intersection(*(set(fit.rows) for fit in fits))
        for fits in zip(*(one.levels for one in each), strict=True)
    ]
    for term in terms:
        tests = [_test(by, term, one, shared) for one in each]
        yield tests[0] if len(tests) == 1 else pooled_test(tests)


def split_cautions(
    by: str, rows: Sequence[GroupEstimate], inference: str | None
) -> Iterator[Notice]:
    """Of levels that are small, or have no estimate at all. `inference` is the spec's."""
    if inference is None:
        yield from too_ready(rows, "Add the line `inference: small_sample`.")
    fitted = {row.level for row in rows if row.estimate is not None}
    lacking = list(dict.fromkeys(row.level for row in rows if row.level not in fitted))
    if lacking:
        yield Notice(
            "level_not_fitted",
            f"In {by!r} there is no estimate for {first_few(lacking, repr)}, so the test and the "
            "pooled estimates do without. The table gives the reason.",
        )


def _row(
    by: str, term: str, name: str, fits: Sequence[LevelFit], confidence: float
) -> GroupEstimate:
    errors = [fit.error or _DROPS_OUT for fit in fits if name not in fit.rows]
    error = None
    if errors:
        row = without_estimate(COEFFICIENT.key, name)
        error = errors[0]
        if len(errors) < len(fits):
            error = f"In {len(errors)} of the {len(fits)} imputations: {error}"
    elif len(fits) == 1:
        row = fits[0].rows[name]
    else:
        (row,) = pooled_rows(COEFFICIENT.scale, [[fit.rows[name]] for fit in fits], confidence)
    return GroupEstimate(
        **vars(row),
        by=by,
        level=fits[0].level,
        term=term,
        cases=round(fmean(fit.cases for fit in fits)),
        analysed=round(fmean(fit.analysed for fit in fits)),
        error=error,
    )


def _test(by: str, term: Term, fits: SplitFits, shared: Sequence[set[str]]) -> TermTest:
    pairs = list(zip(fits.levels, shared, strict=True))
    groups = [
        {name: row for name, row in fit.rows.items() if name in names} for fit, names in pairs
    ]
    covariance = fits.covariance
    if covariance is not None:
        kept = np.array([name in names for fit, names in pairs for name in fit.rows])
        covariance = covariance[np.ix_(kept, kept)]
    return equality_test(by, term.name, term.names, groups, covariance)
