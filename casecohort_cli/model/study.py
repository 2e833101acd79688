"""A study as arrays: on every row of the file, then on the rows that the statistics need."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from casecohort_cli.cohort.followup import Outcome, Times, read_outcome, read_subgroup, read_times
from casecohort_cli.columns.markers import MARKER
from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.strata import Strata, read_strata
from casecohort_cli.design.crosschecks import CrossCheck
from casecohort_cli.design.guesses import Guess, Guesser
from casecohort_cli.design.phase_three import ResponseRule, default_rule, read_rule
from casecohort_cli.design.subcohort import PhaseTwo, read_phase_two, whole_cohort
from casecohort_cli.design.subcohort_checks import DesignCheck
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.auxiliary import WholeCohort
from casecohort_cli.engine.risksets import RiskSets, Timeline, rank_times
from casecohort_cli.engine.weights import Draw
from casecohort_cli.errors import DataError, FitError, Problems
from casecohort_cli.spec.study import Study
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariates


@dataclass(frozen=True)
class Kept:
    """Phase two, and any competing events outside it. It is all that a worker process needs."""

    rows: Ints  # in the file
    estimator: str
    efron: bool
    timeline: Timeline
    competing: Timeline | None
    design: PhaseTwo
    draw: Draw
    rule: ResponseRule
    covariates: tuple[Covariate, ...]
    guesses: tuple[Guess, ...]
    auxiliary: Floats | WholeCohort | None  # as given, or what it is built from

    @cached_property
    def known(self) -> Bools:
        everywhere = np.ones(len(self.rows), dtype=bool)
        return np.asarray(np.all([everywhere, *(c.known for c in self.covariates)], axis=0))


@dataclass(frozen=True)
class Cohort:
    study: Study
    outcome: Outcome
    inside: Bools
    times: Times
    baseline: Strata
    design: PhaseTwo
    rule: ResponseRule
    covariates: tuple[Covariate, ...]
    guesses: tuple[Guess, ...] = ()
    auxiliary: Floats | None = None

    def redrawn(self, design: PhaseTwo) -> "Cohort":
        rule = default_rule(design.sampled, self.inside, self.outcome.case)
        return replace(self, design=design, rule=rule)

    def keep(self) -> Kept:
        study, case = self.study, self.outcome.case & self.inside
        other = self.outcome.competing & self.inside & study.wants_absolute_risk
        rows, efron = np.flatnonzero(self.design.sampled | other), study.model.ties == "efron"
        auxiliary: Floats | WholeCohort | None = self.auxiliary
        if study.calibration is not None and auxiliary is None:
            everyone = self._ranked(slice(None), case | other)
            follow_up = self.times.follow_up(study.risk.interval if study.risk else None)
            sets = RiskSets(replace(everyone, event=case), self.inside, efron)
            auxiliary = WholeCohort(sets, follow_up if study.calibration.method == "shin" else None)
            timeline = everyone.take(rows)
        else:
            timeline = self._ranked(rows, case | other)
        return Kept(
            rows=rows,
            estimator=study.model.estimator,
            efron=efron,
            timeline=replace(timeline, event=case[rows]),
            competing=replace(timeline, event=other[rows]) if study.wants_absolute_risk else None,
            design=self.design.take(rows),
            draw=self.design.draw(rows),
            rule=self.rule.take(rows),
            covariates=tuple(covariate.take(rows) for covariate in self.covariates),
            guesses=self.guesses,
            auxiliary=auxiliary,
        )

    def _ranked(self, rows: Ints | slice, event: Bools) -> Timeline:
        entry, exit = self.times.entry, self.times.exit[rows]
        entry = None if entry is None else entry[rows]
        return rank_times(entry, exit, self.baseline.index[rows], event[rows], self.times.last)


def read_cohort(columns: Columns, draw: bool = True, markers: Iterable[str] = ()) -> Cohort:
    """Read and check everything. Without `draw`, every row counts as sampled."""
    study, problems = columns.study, Problems()
    columns.check_derived()
    nobody = np.zeros(columns.rows, dtype=bool)
    outcome, inside, unknown = None, None, nobody
    with problems.gather():
        outcome = read_outcome(columns)
    with problems.gather():
        inside, unknown = read_subgroup(columns)
    with problems.gather():
        covariates = tuple(read_covariates(columns))
    if inside is not None:
        with problems.gather():
            event = nobody if outcome is None else outcome.case | outcome.competing
            times = read_times(columns, inside, event)
        with problems.gather():
            key = ("model", "baseline_strata")
            baseline = read_strata(columns, key, study.model.baseline_strata, inside)
    if outcome is not None and inside is not None:
        with problems.gather():
            design = _read_design(columns, outcome, inside, draw)
            rule = read_rule(columns, design.sampled, inside, outcome.case)
    problems.settle()
    assert outcome is not None
    assert inside is not None
    cohort = Cohort(study, outcome, inside, times, baseline, design, rule, covariates)
    return _checked(columns, cohort, unknown, markers)


def _read_design(columns: Columns, outcome: Outcome, inside: Bools, draw: bool) -> PhaseTwo:
    sampling, name = columns.study.sampling, columns.table.name
    if not (outcome.case & inside).any():
        where = " in the subgroup" if outcome.case.any() else ""
        raise FitError(f"{name} has no events{where}, so no term has an estimate. Check `status`.")
    if sampling is None or not draw:
        return whole_cohort(outcome.case)
    design = read_phase_two(columns, sampling, outcome.case)
    DesignCheck(columns, sampling, design).run()
    return design


def _checked(columns: Columns, cohort: Cohort, unknown: Bools, markers: Iterable[str]) -> Cohort:
    problems, check = Problems(), CrossCheck(columns, cohort.design, cohort.outcome, cohort.inside)
    with problems.gather():
        check.subgroup(unknown, cohort.rule.due)
    for covariate in cohort.covariates:
        with problems.gather():
            check_usable(columns, covariate, cohort.rule.due & cohort.inside, None)
    with problems.gather():
        check.competing_events()
    with problems.gather():
        cohort = _with_calibration(columns, cohort, markers)
    problems.settle()
    check.draw(cohort.covariates)
    return cohort


def _with_calibration(columns: Columns, cohort: Cohort, markers: Iterable[str]) -> Cohort:
    if (section := cohort.study.calibration) is None:
        return cohort
    if not cohort.design.complete:
        raise DataError(
            f"{columns.table.name}: calibration needs every row of the cohort, and the file holds "
            f"{columns.rows:,} of {cohort.design.cohort.sum():,.0f}. Give the whole cohort, or "
            "remove `calibration`."
        )
    guesser, problems, guesses = Guesser(columns, section, cohort.inside), Problems(), []
    if section.auxiliary:
        return replace(cohort, auxiliary=guesser.auxiliary())
    for covariate in cohort.covariates:
        with problems.gather():
            guesses.append(guesser.guess(covariate))
    with problems.gather():
        scan = cohort.study.scan
        for_scan = [*markers, *((MARKER, scan.term) if scan else ())]
        guesser.check_keys(cohort.study.model.phase_two, for_scan)
    problems.settle()
    return replace(cohort, guesses=tuple(guesses))
