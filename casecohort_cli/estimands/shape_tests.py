"""Tests of trend across the bands of a number, and of a spline against its straight line."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from casecohort_cli.columns.scope import Scope
from casecohort_cli.design.calibration.raking import Calibrator
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.raking import Raking
from casecohort_cli.errors import FitError
from casecohort_cli.estimands.bands import bands_of
from casecohort_cli.estimands.coefficients import chi_square
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.shape import TermTest
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import Coding, Term, column_slices


@dataclass(frozen=True)
class ShapeTests:
    """A test for each term that has one. A notice says why any has no statistic."""

    tests: tuple[TermTest, ...]
    notices: tuple[Notice, ...]


def shape_tests(data: Scope, model: FittedModel) -> ShapeTests:
    """Each test of trend costs one more fit. A product has no test."""
    sample = model.sample
    tests = list(_non_linearity(model))
    notices = []
    for place, covariate in enumerate(sample.phase_two.covariates):
        term = sample.terms[place]
        bands = bands_of(data, sample, term, covariate)
        if bands is None:
            continue
        try:
            tests.append(_trend(model, place, bands.medians(sample)))
        except FitError as error:
            tests.append(TermTest(kind="trend", name=term.name, statistic=None, df=1, p_value=None))
            text = f"{term.name!r} has no test of trend, as its fit failed: {error.text}"
            notices.append(Notice("trend_not_fitted", text))
    return ShapeTests(tuple(tests), tuple(notices))


def _non_linearity(model: FittedModel) -> Iterator[TermTest]:
    """A spline's first column is the straight line, so the test is that the others are zero."""
    terms = model.sample.terms
    for term, columns in zip(terms, column_slices(terms), strict=True):
        if [factor.kind for factor in term.factors] == ["spline"]:
            curved = slice(columns.start + 1, columns.stop)
            yield _wald("non_linearity", term.name, model, curved)


def _trend(model: FittedModel, place: int, medians: Floats) -> TermTest:
    """Refit with the term at `place` as one column, which holds the median of each row's band."""
    name = model.sample.terms[place].name
    straight = Term(name, (Coding(text=name, source=name, kind="number"),))
    coded = list(model.sample.coded)
    coded[place] = CodedTerm(straight, medians[None], np.isfinite(medians))
    # The rows of a band that has no case now come back into the risk sets.
    sample = model.sample.with_coded(coded)
    if isinstance(model, DesignModel) and model.raking and sample.calibrator:
        sample.calibrator = _AlreadyRaked(**vars(sample.calibrator), raking=model.raking)
    return _wald("trend", name, fit_model(sample), column_slices(sample.terms)[place])


def _wald(kind: str, name: str, model: FittedModel, columns: slice) -> TermTest:
    covariance = model.covariance["variance"][columns, columns]
    df = None if model.df is None else model.df[columns]
    return TermTest(kind=kind, **vars(chi_square(name, model.beta[columns], covariance, df)))


@dataclass(frozen=True)
class _AlreadyRaked(Calibrator):
    """Gives a refit the weights of the fit that it is about."""

    raking: Raking

    def rake(
        self, coded: Sequence[CodedTerm], weights: Floats, fit: Callable[[Floats], CoxFit]
    ) -> tuple[Raking, tuple[Notice, ...]]:
        return self.raking, ()
