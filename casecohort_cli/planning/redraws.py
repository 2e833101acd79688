"""The variances that a plan's estimates have when samples are really drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.strata import Strata
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.phase_three_reading import default_phase_three
from casecohort_cli.design.subcohort import SubcohortDesign
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.planning import draw_subcohort
from casecohort_cli.errors import CaseCohortError, counted
from casecohort_cli.estimands.base import Estimand, Question
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.planning.nested import NestedOptions
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.terms.coding import Term


@dataclass(frozen=True, eq=False)
class PlannedDesign:
    """One design to try: a subcohort of these sizes, or a nested design with as many assays."""

    sizes: Ints  # by stratum
    controls_per_case: int | None = None

    @property
    def name(self) -> str:
        """No two designs of one variant have the same."""
        if self.controls_per_case is None:
            return f"subcohort of {int(self.sizes.sum()):,}"
        return f"{counted(self.controls_per_case, 'control')} a case"


@dataclass(frozen=True, kw_only=True)
class Pilot:
    """A complete cohort to draw from. Every draw keeps its coding, so the estimands stay put."""

    study: CheckedStudy
    strata: Strata
    certain: Bools
    nested: NestedOptions
    coding: Sequence[Term]
    questions: Sequence[Question]

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        """One at a time, in the order of a fit's rows."""
        for question in self.questions:
            yield from question.estimands(model)

    def draw(self, candidate: PlannedDesign, random: np.random.Generator) -> SamplingDesign:
        """One sample by this design."""
        case = self.study.design.case
        if candidate.controls_per_case is not None:
            return self.nested.draw(candidate.controls_per_case, case, random)
        member = draw_subcohort(self.strata.index, candidate.sizes, random)
        return SubcohortDesign(
            case=case,
            certain=self.certain,
            member=member,
            strata=self.strata,
            cohort=self.strata.count(np.ones_like(case)),
            subcohort=self.strata.count(member),
        )

    def redrawn_variances(self, candidate: PlannedDesign, random: np.random.Generator) -> Floats:
        """Draw a sample, and fit as `fit` would."""
        design = self.draw(candidate, random)
        phase_three = default_phase_three(design, self.study.cohort.inside)
        study = replace(self.study, design=design, phase_three=phase_three)
        model = fit_model(AnalysisSample(study.phase_two, self.coding))
        assert isinstance(model, DesignModel)
        with np.errstate(all="ignore"):
            found = (model.uncertainty(estimand.influence) for estimand in self.estimands(model))
            return np.array([uncertainty.variances["variance"][0] for uncertainty in found])


@dataclass(frozen=True)
class Redraws:
    """A batch of replicates of one design."""

    variant: str
    candidate: PlannedDesign
    seed: int
    numbers: range


def redraw(pilots: Mapping[str, Pilot], task: Redraws) -> list[Floats | str]:
    """Each replicate's variances, or its error. The seed and its number alone set its draw."""
    outcomes: list[Floats | str] = []
    for number in task.numbers:
        random = np.random.default_rng([task.seed, number])
        try:
            outcomes.append(pilots[task.variant].redrawn_variances(task.candidate, random))
        except CaseCohortError as error:
            outcomes.append(error.text)
    return outcomes
