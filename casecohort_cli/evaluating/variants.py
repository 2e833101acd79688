"""The variants that `evaluate` reads, fitted on the same people so that they can be compared."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.errors import SpecError
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.sample import read_sample
from casecohort_cli.model.study import CheckedStudy, read_study
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import Spec, Variant
from casecohort_cli.spec.sections.evaluate import EvaluateSection


@dataclass(frozen=True)
class FittedVariant:
    """One variant, with its model fitted to all the rows that are judged."""

    run: Run
    study: CheckedStudy
    model: DesignModel


def choose_variants(spec: Spec, name: str | None) -> tuple[list[Variant], EvaluateSection]:
    """The one named, or else all; and their `evaluate`. Given predictions need no variants."""
    variants = [spec.variant(one) for one in spec.chosen(name)]
    sections = [variant.study.evaluate for variant in variants]
    if name is None and len(variants) > 1 and all(one and one.predictions for one in sections):
        variants = [spec.variant(None)]
    section = variants[0].study.evaluate
    if section is None:
        problem = "is lacking. Add the time since entry to judge at, as in `evaluate: {at: 10}`."
        raise variants[0].error(("evaluate",), problem)
    for variant in variants:
        if variant.study.evaluate != section:
            problem = "differs between the variants. Write it once, or choose one with `--variant`."
            raise variant.error(("evaluate",), problem)
        if variant.study.imputation is not None:
            raise variant.error(
                ("imputation",),
                "`evaluate` does not pool imputations, whose tenths of risk would differ. "
                "Judge the original data, where `phase_three` weights for what is missing.",
            )
    return variants, section


def fit_together(runs: Sequence[Run]) -> list[FittedVariant]:
    """A row that lacks a term of any variant counts as unmeasured in all."""
    studies = [run.noted(read_study(run.reader)) for run in runs]
    for run, study in zip(runs, studies, strict=True):
        _require_same(run, _people(study), _people(studies[0]), "sample, follow-up or outcome")
    known = np.logical_and.reduce([study.phase_two.known for study in studies])
    fitted = []
    for run, study in zip(runs, studies, strict=True):
        if study.spec.same_rows:
            sample = read_shared_sample(run.table, run.reader, study)
        else:
            sample = read_sample(run.reader, study.phase_two, known=known)
        model = run.noted(fit_model(run.noted(sample)))
        assert isinstance(model, DesignModel)
        fitted.append(FittedVariant(run, study, model))
        _require_same(
            run, [sample.population], [fitted[0].model.sample.population], "analysed rows"
        )
    return fitted


def _people(study: CheckedStudy) -> list[object]:
    cohort = study.cohort
    outcome = cohort.outcome
    times = cohort.times
    return [
        study.phase_two.rows,
        cohort.inside,
        outcome.case,
        outcome.competing,
        times.entry,
        times.exit,
    ]


def _require_same(run: Run, own: Sequence[object], first: Sequence[object], what: str) -> None:
    if not all(map(np.array_equal, own, first)):  # type: ignore[arg-type]
        raise SpecError(
            f"The variant {run.variant.name!r} differs from the first in its {what}, so their "
            "predictions cannot be judged on the same people. Let variants differ in `model` "
            "alone, or judge each with `--variant`."
        )
