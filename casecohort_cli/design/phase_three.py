"""Phase three: which phase-two rows were measured, and how the rest are stood in for."""

from dataclasses import dataclass, replace

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.strata import Strata, group, read_strata
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.design.subcohort import LEAST_WEIGHT, refuse_probabilities
from casecohort_cli.design.subcohort_checks import mismatch
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.weights import Response, weigh_response
from casecohort_cli.errors import DataError, Problems

_STATUS = Domain(labels={0.0: "non-cases", 1.0: "cases"}, categorical=True)


@dataclass(frozen=True)
class ResponseRule:
    """What the spec says of phase three, before it is known which covariates are missing."""

    sampled: Bools
    inside: Bools
    strata: Strata
    declared: bool = False
    measured: Bools | None = None
    given: Floats | None = None
    estimated: bool = True
    calibrated: bool = False

    def take(self, rows: Ints) -> "ResponseRule":
        return replace(
            self,
            sampled=self.sampled[rows],
            inside=self.inside[rows],
            strata=self.strata.take(rows),
            measured=None if self.measured is None else self.measured[rows],
            given=None if self.given is None else self.given[rows],
        )

    @property
    def due(self) -> Bools:
        """The rows that should have their covariates."""
        return self.sampled if self.measured is None else self.sampled & self.measured

    def applies(self, known: Bools) -> bool:
        """Blanks outside the subgroup do not start a phase three: they may never have been due."""
        return self.declared or bool((self.sampled & self.inside & ~known).any())

    def analysed(self, known: Bools) -> Bools:
        if not self.applies(known):
            return self.sampled
        if self.measured is None:
            return self.sampled & known
        return self.due & (known | ~self.inside)

    def weigh(self, known: Bools) -> Response:
        analysed, strata = self.analysed(known), self.strata
        # Rows outside the subgroup matter only to the raking.
        needed = self.sampled & (self.inside | self.calibrated)
        if (none := (strata.count(analysed) == 0) & (strata.count(needed) > 0)).any():
            raise DataError(
                f"Phase three: no row of {strata.listing(none)} has every covariate measured, so "
                "nobody stands for it. Check the columns, or merge `phase_three.strata`."
            )
        return weigh_response(self.sampled, analysed, strata.index, self.given)

    def check(self, columns: Columns, known: Bools, rows: Ints) -> None:
        """Compare the spec's columns with the blanks. `rows` are this rule's, in the file."""
        if self.measured is not None:
            blank = columns.spread(self.due & self.inside & ~known, rows)
            problem = "a covariate is blank though `phase_three.measured` is set"
            if self.given is not None:
                columns.reject(blank, problem, "The given weights count on them: mend the rows.")
            elif blank.any():
                columns.notices.append(columns.about(blank, problem, "They count as unmeasured."))
        if self.given is not None:
            self._check_weights(columns, self.given, self.analysed(known), rows)

    def _check_weights(self, columns: Columns, given: Floats, analysed: Bools, rows: Ints) -> None:
        assert columns.study.phase_three is not None
        text = columns.study.phase_three.weights or ""
        name = f"the phase-three weight {text!r}"
        if not (given[analysed] >= LEAST_WEIGHT).all():
            marked = columns.spread(analysed, rows)
            weights = columns.numbers(("phase_three", "weights"), text, marked)
            refuse_probabilities(columns, name, weights, marked, "measured")
        count, used = self.strata.count, np.where(analysed & self.inside, given, 0.0)
        implied, due = count(used), count(self.sampled & self.inside)
        off, far = mismatch(implied, due, count(used * (used - 1)))
        if off.any():
            found = (
                f"{columns.table.name}: {name} implies {implied[off].sum():,.0f} sampled rows in "
                f"{self.strata.listing(off)}, but there are {due[off].sum():,.0f}. It should be 1 "
                "over a sampled row's chance of being complete, without the sampling weight."
            )
            if far:
                raise DataError(found)
            columns.notices.append(found)


def default_rule(sampled: Bools, inside: Bools, case: Bools) -> ResponseRule:
    return ResponseRule(sampled, inside, group([Variable(case.astype(float), _STATUS)], sampled))


def read_rule(columns: Columns, sampled: Bools, inside: Bools, case: Bools) -> ResponseRule:
    rule, section = default_rule(sampled, inside, case), columns.study.phase_three
    rule = replace(rule, calibrated=columns.study.calibration is not None)
    if section is None:
        return rule
    variance = section.variance or ("known" if section.weights else "estimated")
    rule, problems = replace(rule, declared=True, estimated=variance == "estimated"), Problems()
    with problems.gather():
        if section.strata is not None:
            strata = read_strata(columns, ("phase_three", "strata"), section.strata, sampled)
            rule = replace(rule, strata=strata)
    with problems.gather():
        if section.measured:
            measured = columns.flags(("phase_three", "measured"), section.measured, sampled)
            rule = replace(rule, measured=measured)
    with problems.gather():
        if section.weights:
            given = columns.numbers(("phase_three", "weights"), section.weights, rows=False)
            rule = replace(rule, given=np.where(np.isfinite(given), given, np.nan))
    problems.settle()
    return rule
