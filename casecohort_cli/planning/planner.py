"""One variant of a plan: what each design would add to the whole cohort's variances."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.errors import DataError, nearest
from casecohort_cli.estimands.base import Span
from casecohort_cli.estimands.coefficients import COEFFICIENT, Coefficients
from casecohort_cli.estimands.questions import read_questions
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import read_sample
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.planning.nested import NestedOptions
from casecohort_cli.planning.power import PowerCurve
from casecohort_cli.planning.redraws import Candidate, Pilot
from casecohort_cli.results.plan import PlannedEstimate, Target
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import BASE
from casecohort_cli.spec.sections.plan import PlanSection
from casecohort_cli.spec.sections.sampling import SamplingSection

# With no sizes given, try these many subcohort members for each case.
_PER_CASE = (1, 2, 3, 5)


@dataclass(frozen=True)
class Precision:
    """What the pilot says of one estimate's variance."""

    kind: str
    name: str
    span: Span | None
    whole: float  # its variance if everyone were measured
    spread: Floats  # S² in each stratum: that of the influence left to sampling
    by_controls: dict[int, Floats]  # what each nested design adds

    def variance(self, cohort: Ints, candidate: Candidate) -> float:
        """Under one design, on strata of `cohort` people."""
        if candidate.controls_per_case is not None:
            return self.whole + float(self.by_controls[candidate.controls_per_case][0])
        with np.errstate(all="ignore"):
            return self.whole + float(planning.added_variance(self.spread, cohort, candidate.sizes))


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
        nested = NestedOptions.read(reader, sampling, certain, self._controls_per_case(sampling))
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
        self._precisions = self._measure(model)
        self._power_curves = self._curves(model)
        self._target = self._find_target()
        self.candidates = self._candidates()

    def allocate(self, total: int) -> Ints:
        """The number to draw from each stratum."""
        shares = {
            "optimal": self._cohort * np.sqrt(self._target.spread),
            "proportional": self._cohort.astype(float),
            "equal": np.ones(len(self._cohort)),
        }
        return planning.allocate(total, shares[self._section.allocation], self._cohort)

    def rows(self, candidate: Candidate) -> list[PlannedEstimate]:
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
        whole_power = self._power(target, Candidate(self._cohort))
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

    def _measure(self, model: DesignModel) -> list[Precision]:
        pilot = self.pilot
        auxiliary = model.raking.auxiliary if model.raking else None
        found = []
        with np.errstate(all="ignore"):
            for one in pilot.estimands(model):
                whole = float(model.uncertainty(one.influence).variances["variance"][0])
                spread = planning.stratum_spread(
                    one.influence.weight, auxiliary, pilot.certain, pilot.strata.index
                )
                added = pilot.nested.added(one.influence.weight, auxiliary)
                found.append(Precision(one.kind.key, one.name, one.span, whole, spread[0], added))
        return found

    def _find_target(self) -> Precision:
        """By name: a coefficient, or else a profile's last row. Default: the first marker's."""
        model = self.run.reader.spec.model
        columns = {term.name: term.names for term in self.pilot.coding}
        name = self._section.target or columns[(*model.phase_two, *model.phase_one)[0]][0]
        if len(columns.get(name, ())) == 1:
            name = columns[name][0]
        usable = (
            one for one in self._precisions if np.isfinite(one.spread).all() and one.whole > 0
        )
        by_name = {one.name: one for one in usable}
        by_name |= {one.name: one for one in self._precisions if one.kind == COEFFICIENT.key}
        if name not in by_name:
            problem = f"there is no single estimate {name!r}. {nearest(name, by_name)}"
            raise self.run.variant.error(("plan", "target"), problem)
        return by_name[name]

    def _assays(self, candidate: Candidate) -> float:
        if candidate.controls_per_case is not None:
            return self.pilot.nested.assays(candidate.controls_per_case)
        certain = self.pilot.certain
        drawn = self.pilot.strata.count(~certain) @ (candidate.sizes / self._cohort)
        return float(certain.sum() + drawn)

    def _controls_per_case(self, sampling: SamplingSection) -> list[int]:
        if self._is_whole_cohort():
            return []
        own = sampling.controls_per_case
        return list(self._section.controls_per_case or ([own] if isinstance(own, int) else []))

    def _is_whole_cohort(self) -> bool:
        """A variant that removes the sampling."""
        variant = self.run.variant
        return variant.study.sampling is None and bool(
            variant.spec.document.content.get("sampling")
        )

    def _candidates(self) -> list[Candidate]:
        """The subcohorts that the spec asks for, and one beside each nested design."""
        nested = self.pilot.nested
        beside = {m: self._with_assays(nested.assays(m)) for m in nested.inclusions}
        totals = dict.fromkeys([*self._totals(), *beside.values()])
        return [
            *(Candidate(self.allocate(total)) for total in totals),
            *(Candidate(self.allocate(total), m) for m, total in beside.items()),
        ]

    def _with_assays(self, assays: float) -> int:
        """The subcohort whose expected assays are nearest to these."""
        total = self._first(lambda candidate: self._assays(candidate) >= assays - 0.5)
        return total or int(self._cohort.sum())

    def _totals(self) -> list[int]:
        """The subcohort sizes that the spec gives. With none, and no nested design, a few."""
        variant = self.run.variant
        sampling = variant.study.sampling
        low = int(planning.fewest(self._cohort).sum())
        high = int(self._cohort.sum())
        if self._is_whole_cohort():
            return [high]
        totals = list(dict.fromkeys(self._section.subcohort_size))
        if not totals and sampling and sampling.subcohort_size:
            totals = [sum(sampling.subcohort_size.values())]
            if len(sampling.subcohort_size) > 1:
                text = (
                    "A plan takes only the total of `sampling.subcohort_size`. "
                    "`plan.allocation` shares it out."
                )
                self.run.note([Notice("sizes_totalled", text)])
        for total in totals:
            if not low <= total <= high:
                raise DataError(
                    f"{variant.place(('plan', 'subcohort_size'))}: cannot draw {total:,}. "
                    f"Choose from {low:,} to the cohort's {high:,} rows."
                )
        if totals or self.pilot.nested.inclusions:
            return totals
        return sorted({min(max(each * self._cases, low), high) for each in _PER_CASE})

    def _curves(self, model: DesignModel) -> dict[str, PowerCurve]:
        """For each coefficient, if the plan states a hazard ratio."""
        ratio = self._section.hazard_ratio
        if ratio is None:
            return {}
        names = enumerate(model.sample.names)
        return {name: PowerCurve.of(self.pilot, model, column, ratio) for column, name in names}

    def _power(self, estimate: Precision, candidate: Candidate) -> float | None:
        curve = self._power_curves.get(estimate.name)
        if curve is None or estimate.kind != COEFFICIENT.key:
            return None
        return curve.power(self._cohort, candidate)

    def _smallest(self, wanted: float) -> int | None:
        return self._first(lambda candidate: (self._power(self._target, candidate) or 0) >= wanted)

    def _first(self, enough: Callable[[Candidate], bool]) -> int | None:
        """The size of the smallest subcohort that is `enough`, as every larger one is too."""
        totals = range(int(planning.fewest(self._cohort).sum()), int(self._cohort.sum()) + 1)
        place = bisect_left(totals, True, key=lambda total: enough(Candidate(self.allocate(total))))
        return totals[place] if place < len(totals) else None
