"""Checks of the sampling design against the subgroup, the outcome and the model."""

from collections.abc import Sequence

from casecohort_cli.cohort.followup import Outcome
from casecohort_cli.columns.reader import Columns
from casecohort_cli.design.subcohort import PhaseTwo
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError
from casecohort_cli.terms.covariates import Covariate

_MOST_LEVELS_CHECKED = 20


class CrossCheck:
    def __init__(self, columns: Columns, design: PhaseTwo, outcome: Outcome, inside: Bools) -> None:
        self.columns, self.study, self.file = columns, columns.study, columns.table.name
        self.design, self.outcome, self.inside = design, outcome, inside

    def subgroup(self, unknown: Bools, due: Bools) -> None:
        study, outcome = self.study, self.outcome
        if study.subgroup is None:
            return
        problem = f"the subgroup {study.subgroup!r} cannot be decided"
        remedy = "Fill in the blanks, or say where they belong, as in `not missing(x) and x > 1`."
        self.columns.reject(unknown & (due | outcome.case), problem, remedy)
        if study.calibration is None and not study.wants_absolute_risk:
            return
        remedy = (
            f"{'Absolute risk' if study.calibration is None else 'Calibration'} needs it on rows "
            "that were not sampled too. Define it by what is known of the whole cohort."
        )
        needed = outcome.competing | (study.calibration is not None)
        self.columns.reject(unknown & needed, problem, remedy)
        unsampled_count = (needed & ~self.design.sampled).any()
        if unsampled_count and self.design.misrepresents(self.inside):
            raise DataError(
                f"{self.file}: the subgroup {study.subgroup!r} seems to depend on being sampled, "
                f"or on a sampling stratum that `sampling.strata` lacks. {remedy}"
            )

    def competing_events(self) -> None:
        study, design = self.study, self.design
        if not study.wants_absolute_risk:
            if study.status.competing and study.model.estimator == "design":
                self.columns.notices.append(
                    "Competing events end follow-up like any other exit here. "
                    "For absolute risks, `fit` needs `risk.profiles`."
                )
        elif not design.complete and (self.outcome.competing & self.inside & ~design.certain).any():
            raise DataError(
                f"{self.file}: absolute risk counts every competing event in the cohort, and the "
                "file holds only the sampled rows. Give the whole cohort; or, if all competing "
                "events were measured, mark them with `sampling.certain`."
            )

    def draw(self, covariates: Sequence[Covariate]) -> None:
        """A subcohort that is unlike the cohort was probably drawn within strata."""
        sides = (side for one in covariates if one.key[1] == "phase_one" for side in one.sides)
        texts = [*(side.factor.source for side in sides), *self.study.model.baseline_strata]
        for text in dict.fromkeys(texts):
            variable = self.columns.get(text)
            levels = variable.levels(self.design.drawn)
            if len(levels) > _MOST_LEVELS_CHECKED or not variable.known.all():
                continue
            if any(self.design.misrepresents(variable.values == level) for level in levels):
                self.columns.notices.append(
                    f"The weighted subcohort differs from the cohort in {text!r} by more than "
                    "chance. If it was drawn within strata, the results are wrong until "
                    "`sampling.strata` names them."
                )
