"""One variant of a plan: what each subcohort would add to the whole cohort's variances."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.engine.inference import power
from casecohort_cli.errors import DataError, nearest
from casecohort_cli.estimands.study import Fitted, Prepared
from casecohort_cli.model.study import read_cohort
from casecohort_cli.planning.redraws import Key, Pilot
from casecohort_cli.results.plan import PlannedEstimate, Target
from casecohort_cli.runtime.inputs import Inputs, Opened, require_terms
from casecohort_cli.spec.load import BASE, Variant
from casecohort_cli.spec.study import Plan, Sampling

# With no sizes given, try these many subcohort members for each case.
_PER_CASE = (1, 2, 3, 5)


def plannable(variant: Variant) -> Variant:
    """The variant as a draw of fixed size from a complete cohort, in which nothing goes missing."""
    study, sampling = variant.study, variant.study.sampling or Sampling()
    require_terms(variant)
    if study.model.estimator != "design":
        raise variant.error(("model", "estimator"), "`plan` is for the default. Use `design`.")
    if sampling.cohort_size or sampling.scheme != "fixed_size":
        key = "cohort_size" if sampling.cohort_size else "scheme"
        raise variant.error(
            ("sampling", key),
            "`plan` draws fixed numbers from a file that holds the whole cohort. Remove this key.",
        )
    unused = {
        "sampling.subcohort": sampling.subcohort,
        "sampling.weights": sampling.weights,
        "sampling.subcohort_size": study.plan
        and study.plan.subcohort_size
        and sampling.subcohort_size,
        "phase_three": study.phase_three,
    }
    notices = variant.notices
    if keys := [f"`{key}`" for key, value in unused.items() if value]:
        notices += (f"A plan draws its own subcohorts, so it sets aside {', '.join(keys)}.",)
    return replace(variant, study=study.model_copy(update={"phase_three": None}), notices=notices)


class Planner:
    def __init__(self, inputs: Inputs, opened: Opened) -> None:
        self.opened, columns, study = opened, opened.columns, opened.variant.study
        self.name, self._section = opened.variant.name or BASE, study.plan or Plan()
        cohort = read_cohort(columns, draw=False)
        for covariate in cohort.covariates:
            columns.reject(
                ~covariate.known & cohort.inside,
                f"a plan needs a complete cohort, and {covariate.name!r} is blank",
                "Use a proxy in its place, an earlier study, or a cohort from `simulate`.",
            )
        strata, certain = read_frame(columns, study.sampling or Sampling(), cohort.outcome.case)
        prepared = Prepared(inputs, opened, cohort)
        fitted, self._cohort = Fitted(prepared), np.bincount(strata.index)
        self.pilot = Pilot(
            *(cohort, strata, certain, prepared.terms, prepared.windows if study.risk else []),
            *([one.name for one in prepared.baselines], list(prepared.each_profile())),
        )
        self.keys, self._whole, self._spread = self._measure(fitted)
        self._target = self._find_target()
        self.allocations = [self.allocate(total) for total in self._totals()]

    def allocate(self, total: int) -> Ints:
        shares = {
            "optimal": self._cohort * np.sqrt(self._spread[self._target]),
            "proportional": self._cohort.astype(float),
            "equal": np.ones(len(self._cohort)),
        }
        return planning.allocate(total, shares[self._section.allocation], self._cohort)

    def rows(self, sizes: Ints) -> list[PlannedEstimate]:
        strata, certain = self.pilot.strata, self.pilot.certain
        assays = certain.sum() + strata.count(~certain) @ (sizes / self._cohort)
        variances = self._variances(sizes).tolist()
        return [
            PlannedEstimate(
                variant=self.name,
                subcohort_size=int(sizes.sum()),
                allocation=dict(zip(strata.names, sizes.tolist(), strict=True)),
                assays=float(assays),
                kind=kind,
                name=name,
                from_=start,
                to=end,
                se=math.sqrt(variance) if 0 < variance < math.inf else None,
                efficiency=whole / variance if 0 < variance < math.inf else None,
                power=self._power(variance) if kind == "log_relative_hazard" else None,
            )
            for (kind, name, start, end), whole, variance in zip(
                self.keys, self._whole.tolist(), variances, strict=True
            )
        ]

    def target(self) -> Target:
        (kind, name, _, to), whole = self.keys[self._target], float(self._whole[self._target])
        whole_power = self._power(whole) if kind == "log_relative_hazard" else None
        return Target(
            variant=self.name,
            kind=kind,
            name=name,
            to=to,
            cohort=int(self._cohort.sum()),
            cases=int(self.pilot.cohort.outcome.case.sum()),
            allocation=self._section.allocation,
            confidence=self.pilot.cohort.study.confidence,
            hazard_ratio=self._section.hazard_ratio,
            whole_cohort_se=math.sqrt(max(whole, 0)),
            whole_cohort_power=whole_power,
            size_for_80_percent=None if whole_power is None else self._smallest(0.8),
            size_for_90_percent=None if whole_power is None else self._smallest(0.9),
        )

    def _measure(self, fitted: Fitted) -> tuple[list[Key], Floats, Floats]:
        """Each estimate's whole-cohort variance, and its S² in each stratum."""
        fit, pilot, keys, whole, spread = fitted.estimation.fit, self.pilot, [], [], []
        assert fit is not None
        auxiliary = fit.raking.auxiliary if fit.raking else None
        with np.errstate(all="ignore"):
            for key, influence in pilot.influences(fitted.prepared.weighted, fit):
                keys.append(key)
                whole.append(fit.design.covariance(influence)["variance"][0, 0])
                left = influence.weight, auxiliary, pilot.certain, pilot.strata.index
                spread.append(planning.stratum_spread(*left)[0])
        return keys, np.array(whole), np.array(spread)

    def _find_target(self) -> int:
        """By name: a coefficient, or else a profile's last row. Default: the first marker's."""
        model, name = self.pilot.cohort.study.model, self._section.target
        terms = {term.name: term.names for term in self.pilot.terms}
        name = name or terms[(*model.phase_two, *model.phase_one)[0]][0]
        name = terms[name][0] if len(terms.get(name, ())) == 1 else name
        usable = (np.isfinite(self._spread).all(axis=1) & (self._whole > 0)).tolist()
        places = {key[1]: place for place, key in enumerate(self.keys) if usable[place]}
        places |= {key[1]: place for place, key in enumerate(self.keys) if key[2] is None}
        if name not in places:
            problem = f"there is no single estimate {name!r}. {nearest(name, places)}"
            raise self.opened.variant.error(("plan", "target"), problem)
        return places[name]

    def _totals(self) -> list[int]:
        variant, sampling = self.opened.variant, self.pilot.cohort.study.sampling
        low, high = int(planning.fewest(self._cohort).sum()), int(self._cohort.sum())
        if sampling is None and variant.spec.document.content.get("sampling"):
            return [high]  # a variant that removes the sampling is the whole cohort
        totals = list(dict.fromkeys(self._section.subcohort_size))
        if not totals and sampling and sampling.subcohort_size:
            totals = [sum(sampling.subcohort_size.values())]
            if len(sampling.subcohort_size) > 1:
                self.opened.columns.notices.append(
                    "A plan takes only the total of `sampling.subcohort_size`. "
                    "`plan.allocation` shares it out."
                )
        if wrong := [total for total in totals if not low <= total <= high]:
            problem = (
                f"cannot draw {wrong[0]:,}. Choose from {low:,} to the cohort's {high:,} rows."
            )
            raise DataError(f"{variant.place(('plan', 'subcohort_size'))}: {problem}")
        cases = int(self.pilot.cohort.outcome.case.sum())
        return totals or sorted({min(max(each * cases, low), high) for each in _PER_CASE})

    def _variances(self, sizes: Ints) -> Floats:
        with np.errstate(all="ignore"):
            return self._whole + planning.added_variance(self._spread, self._cohort, sizes)

    def _power(self, variance: float) -> float | None:
        ratio, confidence = self._section.hazard_ratio, self.pilot.cohort.study.confidence
        if ratio is None or not variance > 0:
            return None
        return power(math.log(ratio), math.sqrt(variance), confidence)

    def _smallest(self, wanted: float) -> int | None:
        def reaches(total: int) -> bool:
            return (self._power(self._variances(self.allocate(total))[self._target]) or 0) >= wanted

        totals = range(int(planning.fewest(self._cohort).sum()), int(self._cohort.sum()) + 1)
        place = bisect_left(totals, True, key=reaches)
        return totals[place] if place < len(totals) else None
