"""One variant of a plan: what each subcohort would add to the whole cohort's variances."""

import math
from bisect import bisect_left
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
from casecohort_cli.planning.power import PowerCurve
from casecohort_cli.planning.redraws import Pilot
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

    def variance(self, cohort: Ints, sizes: Ints) -> float:
        """If `sizes` were drawn from strata of `cohort` people."""
        with np.errstate(all="ignore"):
            return self.whole + float(planning.added_variance(self.spread, cohort, sizes))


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
        strata, certain = read_frame(reader, spec.sampling or SamplingSection(), study.design.case)
        sample = run.noted(read_sample(reader, study.phase_two))
        questions = run.noted(read_questions(reader, study, sample, inputs.profiles))
        model = fit_model(sample)
        assert isinstance(model, DesignModel)
        # A whole cohort leaves calibration idle, which says nothing of the designs.
        run.note(notice for notice in model.notices if notice.code != "calibration_idle")
        questions.answer(model)  # refuses a risk that cannot be estimated
        asked = questions.asked if spec.risk else (Coefficients(),)
        self.pilot = Pilot(
            study=study, strata=strata, certain=certain, coding=sample.terms, questions=asked
        )
        self._cohort = np.bincount(strata.index)
        self._cases = int(study.design.case.sum())
        self._precisions = self._measure(model)
        self._power_curves = self._curves(model)
        self._target = self._find_target()
        self.allocations = [self.allocate(total) for total in self._totals()]

    def allocate(self, total: int) -> Ints:
        """The number to draw from each stratum."""
        shares = {
            "optimal": self._cohort * np.sqrt(self._target.spread),
            "proportional": self._cohort.astype(float),
            "equal": np.ones(len(self._cohort)),
        }
        return planning.allocate(total, shares[self._section.allocation], self._cohort)

    def rows(self, sizes: Ints) -> list[PlannedEstimate]:
        """Each estimate's precision under one design."""
        strata = self.pilot.strata
        certain = self.pilot.certain
        assays = certain.sum() + strata.count(~certain) @ (sizes / self._cohort)
        rows = []
        for one in self._precisions:
            variance = one.variance(self._cohort, sizes)
            usable = 0 < variance < math.inf
            start, end = one.span or (None, None)
            row = PlannedEstimate(
                variant=self.name,
                subcohort_size=int(sizes.sum()),
                allocation=dict(zip(strata.names, sizes.tolist(), strict=True)),
                assays=float(assays),
                kind=one.kind,
                name=one.name,
                from_=start,
                to=end,
                se=math.sqrt(variance) if usable else None,
                efficiency=one.whole / variance if usable else None,
                power=self._power(one, sizes),
            )
            rows.append(row)
        return rows

    def target(self) -> Target:
        """The estimate that the allocation serves, and the sizes that power it."""
        target = self._target
        whole_power = self._power(target, self._cohort)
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
                found.append(Precision(one.kind.key, one.name, one.span, whole, spread[0]))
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

    def _totals(self) -> list[int]:
        """The subcohort sizes to try."""
        variant = self.run.variant
        sampling = variant.study.sampling
        low = int(planning.fewest(self._cohort).sum())
        high = int(self._cohort.sum())
        if sampling is None and variant.spec.document.content.get("sampling"):
            return [high]  # a variant that removes the sampling is the whole cohort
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
        return totals or sorted({min(max(each * self._cases, low), high) for each in _PER_CASE})

    def _curves(self, model: DesignModel) -> dict[str, PowerCurve]:
        """For each coefficient, if the plan states a hazard ratio."""
        ratio = self._section.hazard_ratio
        if ratio is None:
            return {}
        names = enumerate(model.sample.names)
        return {name: PowerCurve.of(self.pilot, model, column, ratio) for column, name in names}

    def _power(self, estimate: Precision, sizes: Ints) -> float | None:
        curve = self._power_curves.get(estimate.name)
        if curve is None or estimate.kind != COEFFICIENT.key:
            return None
        return curve.power(self._cohort, sizes)

    def _smallest(self, wanted: float) -> int | None:
        def reaches(total: int) -> bool:
            return (self._power(self._target, self.allocate(total)) or 0) >= wanted

        totals = range(int(planning.fewest(self._cohort).sum()), int(self._cohort.sum()) + 1)
        place = bisect_left(totals, True, key=reaches)
        return totals[place] if place < len(totals) else None
