"""One variant of a plan: what each design would add to the whole cohort's variances."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.estimands.coefficients import COEFFICIENT, Coefficients
from casecohort_cli.estimands.questions import read_questions
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import read_sample
from casecohort_cli.model.study import read_study
from casecohort_cli.planning.choices import controls_to_try, subcohorts_to_try
from casecohort_cli.planning.nested import NestedOptions
from casecohort_cli.planning.power import PowerCurve
from casecohort_cli.planning.precision import Precision, find_target, measure
from casecohort_cli.planning.redraws import Pilot, PlannedDesign
from casecohort_cli.results.plan import PlannedEstimate, Target
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import BASE
from casecohort_cli.spec.sections.plan import PlanSection
from casecohort_cli.spec.sections.sampling import SamplingSection


class Planner:
    """Fits the pilot as `fit` would a whole cohort, and keeps what each design's variance needs."""

    def __init__(self, inputs: Inputs, run: Run) -> None:
        reader = run.reader
        spec = reader.spec
        self.run = run
        self.name = run.variant.name or BASE
        self._section = spec.plan or PlanSection()
        study = run.noted(read_study(reader, drawn=False))
        for covariate in study.covariates:
            reader.reject(
                ~covariate.known & study.cohort.inside,
                f"a plan needs a complete cohort, and {covariate.name!r} is blank",
                "Use a proxy in its place, an earlier study, or a cohort from `simulate`.",
            )
        sampling = spec.sampling or SamplingSection()
        strata, certain = read_frame(reader, sampling, study.design.case)
        nested = NestedOptions.read(reader, sampling, certain, controls_to_try(run.variant))
        run.note(nested.cautions(study.cohort))
        sample = run.noted(read_sample(reader, study.phase_two))
        questions = run.noted(read_questions(reader, study, sample, inputs.profiles))
        model = fit_model(sample)
        assert isinstance(model, DesignModel)
        # A whole cohort leaves calibration idle, which says nothing of the designs.
        run.note(notice for notice in model.notices if notice.code != "calibration_idle")
        questions.answer(model)  # refuses a risk that cannot be estimated
        asked = questions.asked if spec.risk else (Coefficients(),)
        self.pilot = Pilot(
            study=study,
            strata=strata,
            certain=certain,
            nested=nested,
            coding=sample.terms,
            questions=asked,
        )
        self._cohort = np.bincount(strata.index)
        self._cases = int(study.design.case.sum())
        self._precisions = measure(self.pilot, model)
        self._power_curves = self._curves(model)
        self._target = find_target(run.variant, self.pilot, self._precisions)
        self.candidates = self._candidates()

    def allocate(self, total: int) -> Ints:
        """The number to draw from each stratum."""
        shares = {
            "optimal": self._cohort * np.sqrt(self._target.spread),
            "proportional": self._cohort.astype(float),
            "equal": np.ones(len(self._cohort)),
        }
        return planning.allocate(total, shares[self._section.allocation], self._cohort)

    def rows(self, candidate: PlannedDesign) -> list[PlannedEstimate]:
        """Each estimate's precision under one design."""
        per_case = candidate.controls_per_case
        total = int(candidate.sizes.sum())
        allocation = dict(zip(self.pilot.strata.names, candidate.sizes.tolist(), strict=True))
        assays = self._assays(candidate)
        rows = []
        for one in self._precisions:
            variance = one.variance(self._cohort, candidate)
            usable = 0 < variance < math.inf
            start, end = one.span or (None, None)
            row = PlannedEstimate(
                variant=self.name,
                subcohort_size=None if per_case else total,
                allocation={} if per_case else allocation,
                controls_per_case=per_case,
                same_assays_as=total if per_case else None,
                assays=assays,
                kind=one.kind,
                name=one.name,
                from_=start,
                to=end,
                se=math.sqrt(variance) if usable else None,
                efficiency=one.whole / variance if usable else None,
                power=self._power(one, candidate),
            )
            rows.append(row)
        return rows

    def target(self) -> Target:
        """The estimate that the allocation serves, and the sizes that power it."""
        target = self._target
        whole_power = self._power(target, PlannedDesign(self._cohort))
        return Target(
            variant=self.name,
            kind=target.kind,
            name=target.name,
            to=target.span[1] if target.span else None,
            cohort=int(self._cohort.sum()),
            cases=self._cases,
            allocation=self._section.allocation,
            confidence=self.run.reader.spec.confidence,
            hazard_ratio=self._section.hazard_ratio,
            whole_cohort_se=math.sqrt(max(target.whole, 0)),
            whole_cohort_power=whole_power,
            size_for_80_percent=None if whole_power is None else self._smallest(0.8),
            size_for_90_percent=None if whole_power is None else self._smallest(0.9),
        )

    def _assays(self, candidate: PlannedDesign) -> float:
        if candidate.controls_per_case is not None:
            return self.pilot.nested.assays(candidate.controls_per_case)
        certain = self.pilot.certain
        drawn = self.pilot.strata.count(~certain) @ (candidate.sizes / self._cohort)
        return float(certain.sum() + drawn)

    def _candidates(self) -> list[PlannedDesign]:
        """The subcohorts that the spec asks for, and one beside each nested design."""
        nested = self.pilot.nested
        beside = {m: self._with_assays(nested.assays(m)) for m in nested.inclusions}
        asked = subcohorts_to_try(self.run, self._cohort, self._cases)
        totals = dict.fromkeys([*asked, *beside.values()])
        return [
            *(PlannedDesign(self.allocate(total)) for total in totals),
            *(PlannedDesign(self.allocate(total), m) for m, total in beside.items()),
        ]

    def _with_assays(self, assays: float) -> int:
        """The subcohort whose expected assays are nearest to these."""
        total = self._first(lambda candidate: self._assays(candidate) >= assays - 0.5)
        return total or int(self._cohort.sum())

    def _curves(self, model: DesignModel) -> dict[str, PowerCurve]:
        """For each coefficient, if the plan states a hazard ratio."""
        ratio = self._section.hazard_ratio
        if ratio is None:
            return {}
        names = enumerate(model.sample.names)
        return {name: PowerCurve.of(self.pilot, model, column, ratio) for column, name in names}

    def _power(self, estimate: Precision, candidate: PlannedDesign) -> float | None:
        curve = self._power_curves.get(estimate.name)
        if curve is None or estimate.kind != COEFFICIENT.key:
            return None
        return curve.power(self._cohort, candidate)

    def _smallest(self, wanted: float) -> int | None:
        return self._first(lambda candidate: (self._power(self._target, candidate) or 0) >= wanted)

    def _first(self, enough: Callable[[PlannedDesign], bool]) -> int | None:
        """The size of the smallest subcohort that is `enough`, as every larger one is too."""
        totals = range(int(planning.fewest(self._cohort).sum()), int(self._cohort.sum()) + 1)
        place = bisect_left(
            totals, True, key=lambda total: enough(PlannedDesign(self.allocate(total)))
        )
        return totals[place] if place < len(totals) else None
