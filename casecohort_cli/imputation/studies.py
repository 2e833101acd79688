"""The imputations must be one study: the same people, sampled alike, and one coding of terms."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError
from casecohort_cli.imputation.stack import Stack
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.stacking import stacked
from casecohort_cli.model.study import CheckedStudy, read_study
from casecohort_cli.spec.load import Variant
from casecohort_cli.terms.coded import learn_coding
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.idle import without_idle_levels

# The keys that change the rows or the weights from which a coding is learnt.
_SHAPING = ("subgroup", "time", "status", "sampling", "phase_three")


def read_studies(stack: Stack) -> list[CheckedStudy]:
    """Each imputation's study. Refuses any whose people or design differ from the first's."""
    _check_exclusions(stack)
    studies = stack.each(lambda run: run.noted(read_study(run.reader)))
    first_number = next(iter(stack.runs))
    followed = np.logical_and.reduce([study.cohort.inside for study in studies])
    expected = dict(_never_imputed(studies[0], followed))
    remedy = "Only covariates may be imputed."
    if stack.first.table.ids() is None:
        remedy += " If the imputations list their people in different orders, name `id`."
    for (number, run), study in zip(stack.runs.items(), studies, strict=True):
        for what, values in _never_imputed(study, followed):
            problem = f"between imputations {first_number} and {number}, {what} differs"
            run.reader.reject(_differs(values, expected[what]), problem, remedy)
    return studies


def shared_coding(stack: Stack, studies: Sequence[CheckedStudy]) -> tuple[Term, ...]:
    """Levels, SDs, cut points and knots, learnt once from all the imputations together.

    Each of M imputations has 1/M of the weight, so that together they stand for one cohort.
    """
    pairs = zip(stack.runs.values(), studies, strict=True)
    samples = [read_shared_sample(run.table, run.reader, study) for run, study in pairs]
    by_term = zip(*(study.phase_two.covariates for study in studies), strict=True)
    covariates = [stacked(each) for each in by_term]
    weights = np.concatenate([sample.cohort_weights for sample in samples]) / len(samples)
    present = np.concatenate([sample.population for sample in samples])
    cases = np.concatenate([sample.cases for sample in samples])
    coded = learn_coding(covariates, weights, present)
    coded = without_idle_levels(coded, covariates, present, cases)
    if any(factor.points for one in coded for factor in one.term.factors):
        _check_same_rows(stack.variant)
    return tuple(one.term for one in coded)


def _check_same_rows(variant: Variant) -> None:
    """Variants with the same rows and weights learn the same points. Others would not."""
    if not variant.study.same_rows:
        return
    for name in variant.spec.variants:
        other = variant.spec.variant(name).study
        differing = [key for key in _SHAPING if getattr(other, key) != getattr(variant.study, key)]
        if other.same_rows and differing:
            raise variant.error(
                ("same_rows",),
                f"the variant {name!r} differs in `{differing[0]}`, so under `imputation` it "
                "cannot share SDs, cut points and knots. Fix them with `cut` or a division, or "
                "set `same_rows: false` in it.",
            )


def _check_exclusions(stack: Stack) -> None:
    """The imputations were given the same people, so only `exclude` can have parted them."""
    first = stack.first.reader.data.table
    expected = first.ids()
    for number, run in stack.runs.items():
        table = run.reader.data.table
        ids = table.ids()
        same_ids = ids is None or expected is None or ids.equals(expected)
        if table.height != first.height or not same_ids:
            raise DataError(
                f"{table.name}: `exclude` leaves other people in imputation {number} than in the "
                "first. An exclusion cannot rest on an imputed value: write it under `subgroup`."
            )


def _never_imputed(study: CheckedStudy, followed: Bools) -> Iterator[tuple[str, NDArray[Any]]]:
    """What a message calls each part of the design, and its value on every row."""
    design = study.design
    times = study.cohort.times
    yield "the status", design.case
    yield "the competing event", study.cohort.outcome.competing & followed
    # Rows outside the subgroup have no times, and the subgroup may rest on imputed values.
    yield "the exit time", times.exit * followed
    yield "the entry time", (0.0 if times.entry is None else times.entry) * followed
    yield "being drawn", design.member
    yield "being sure to be sampled", design.certain
    yield "the sampling stratum", np.array(design.strata.names)[design.strata.index]
    yield "the sampling weight", design.weight
    rule = study.phase_three
    known = np.logical_and.reduce([design.sampled, *(one.known for one in study.covariates)])
    yield "having every covariate", known & rule.due


def _differs(values: NDArray[Any], expected: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "f":
        return np.asarray(values != expected)
    return np.asarray(~np.isclose(values, expected, rtol=1e-9, atol=0, equal_nan=True))
