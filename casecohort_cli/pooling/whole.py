"""A study read and fitted as a whole, ready to be split into levels."""

from collections.abc import Sequence
from dataclasses import fields

from casecohort_cli.errors import FitError
from casecohort_cli.model.description import describe_model
from casecohort_cli.model.exposure import exposure_terms
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.pooling.level_fits import LevelFitter, coefficient_rows
from casecohort_cli.pooling.narrowing import without_risks
from casecohort_cli.pooling.splits import read_by
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.risk_model import StoredFactor, StoredTerm
from casecohort_cli.runtime.run import Run
from casecohort_cli.terms.coding import Coding, Term, column_names
from casecohort_cli.terms.covariates import Covariate


@dataclass(frozen=True)
class WholeStudy:
    """One cohort, or one imputation of it."""

    fitter: LevelFitter
    by: Sequence[Covariate]
    exposure: Sequence[Term]
    overall: Sequence[Estimate]  # the exposure's coefficients in all the levels together
    description: Description

    @property
    def terms(self) -> tuple[StoredTerm, ...]:
        """The model's, as a result stores them."""
        return tuple(
            StoredTerm(term.name, tuple(map(stored_factor, term.factors)))
            for term in self.fitter.whole.terms
        )


def read_whole(run: Run, study: CheckedStudy, coding: Sequence[Term] | None = None) -> WholeStudy:
    """With no `exposure`, the phase-two terms are taken for it, or else every term."""
    reader = run.reader
    study = without_risks(study)
    model = study.spec.model
    names = exposure_terms(reader, study.covariates) or model.phase_two or model.phase_one
    by = read_by(reader, study)
    sample = run.noted(read_shared_sample(run.table, reader, study, coding))
    fitted = run.noted(fit_model(sample))
    terms = {term.name: term for term in sample.terms}
    exposure = [terms[name] for name in names]
    for term in exposure:
        if not term.names:
            raise FitError(
                f"Every case is at one level of {term.name!r}, so it has no hazard ratio in any "
                "subgroup. Name another `exposure`."
            )
    rows = {row.name: row for row in coefficient_rows(fitted, study.spec.confidence)}
    return WholeStudy(
        fitter=LevelFitter(study, sample, names),
        by=by,
        exposure=exposure,
        overall=[rows[name] for name in column_names(exposure)],
        description=describe_model(study, fitted, run.joins),
    )


def stored_factor(factor: Coding) -> StoredFactor:
    """A coding as a result stores it."""
    return StoredFactor(**{one.name: getattr(factor, one.name) for one in fields(StoredFactor)})
