"""The first step of every analysis: a spec and its columns, read and checked on every row."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from casecohort_cli.cohort.cohort import Cohort, read_cohort
from casecohort_cli.cohort.outcome import read_outcome
from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.opening import check_derived
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.calibration.inputs import CalibrationInputs, read_calibration
from casecohort_cli.design.calibration.raking import Calibrator
from casecohort_cli.design.choice import read_design
from casecohort_cli.design.crosschecks import check_competing_events, check_subgroup
from casecohort_cli.design.phase_three import PhaseThreeRule
from casecohort_cli.design.phase_three_reading import read_phase_three
from casecohort_cli.design.whole_cohort import whole_cohort
from casecohort_cli.engine.auxiliary import WholeCohort
from casecohort_cli.errors import Problems
from casecohort_cli.model.competing import read_competing_terms
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.slips.eligibility import check_exclusions, unknown_for_lack_of_assay
from casecohort_cli.slips.search import find_slips
from casecohort_cli.spec.study import Study
from casecohort_cli.terms.cautions import term_cautions
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariates


@dataclass(frozen=True)
class CheckedStudy:
    """A study on every eligible row: the people, the design, and the values of each term."""

    spec: Study
    data: StudyData
    cohort: Cohort
    design: SamplingDesign
    phase_three: PhaseThreeRule
    covariates: tuple[Covariate, ...]
    calibration: CalibrationInputs | None
    notices: tuple[Notice, ...]
    competing_covariates: tuple[Covariate, ...] | None = None  # if it has terms of its own

    @cached_property
    def phase_two(self) -> PhaseTwo:
        """The study on the rows that the statistics need, with its times ranked."""
        spec = self.spec
        cohort = self.cohort
        efron = spec.model.ties == "efron"
        case = cohort.outcome.case & cohort.inside
        competing = cohort.outcome.competing & cohort.inside & spec.wants_absolute_risk
        rows = np.flatnonzero(self.design.sampled | self.design.case | competing)

        for_auxiliary = None
        if spec.calibration is None or spec.calibration.auxiliary:
            timeline = cohort.timeline(rows, case | competing)
        else:
            # Building the auxiliary variables takes a Cox fit of the whole cohort.
            everyone = cohort.timeline(slice(None), case | competing)
            timeline = everyone.take(rows)
            follow_up = None
            if spec.calibration.method == "shin":
                follow_up = cohort.times.follow_up(spec.risk.interval if spec.risk else None)
            for_auxiliary = WholeCohort(
                replace(everyone, event=case), cohort.inside, efron, follow_up
            )

        calibration = self.calibration
        own_terms = self.competing_covariates
        return PhaseTwo(
            rows=rows,
            estimator=spec.model.traits,
            inference=spec.inference,
            efron=efron,
            timeline=replace(timeline, event=case[rows]),
            competing=replace(timeline, event=competing[rows])
            if spec.wants_absolute_risk
            else None,
            design=self.design.take(rows),
            phase_three=self.phase_three.take(rows),
            covariates=tuple(covariate.take(rows) for covariate in self.covariates),
            calibrator=Calibrator(calibration, rows, for_auxiliary) if calibration else None,
            competing_covariates=own_terms and tuple(one.take(rows) for one in own_terms),
        )


def read_study(
    reader: ColumnReader, *, drawn: bool = True, later_keys: Iterable[str] = ()
) -> CheckedStudy:
    """Read everything, and raise the independent faults together.

    Unless `drawn`, no sample exists yet, and every row counts as sampled. `later_keys` are keys
    of `calibration` that name terms to be added later, as a scan's are.
    """
    check_derived(reader)
    with collecting() as notices:
        problems = Problems()
        outcome = None
        cohort = None
        design = None
        covariates: tuple[Covariate, ...] = ()
        with problems.gather():
            outcome = read_outcome(reader)
            notices += outcome.notices
        with problems.gather():
            covariates = read_covariates(reader)
            for covariate in covariates:
                notices += term_cautions(covariate, covariates, reader.data)
        with problems.gather():
            competing = read_competing_terms(reader)
        with problems.gather():
            cohort = read_cohort(reader, outcome)
            notices += cohort.times.notices
        if outcome is not None:
            with problems.gather():
                notices += find_slips(reader, outcome, cohort, covariates, drawn)
            with problems.gather():
                if drawn:  # an exclusion on an assay would make the design seem wrong too
                    notices += check_exclusions(reader, outcome.case)
                design = read_design(reader, outcome) if drawn else whole_cohort(outcome.case)
                notices += design.notices
        if cohort is not None and design is not None:
            with problems.gather():
                phase_three = read_phase_three(reader, design, cohort, covariates)
        problems.settle()
        assert cohort is not None
        assert design is not None
        if reader.spec.subgroup is not None:
            unsampled = ~design.sampled
            blind = unknown_for_lack_of_assay(reader, reader.spec.subgroup, design.drawn, unsampled)
            cohort = replace(cohort, undecided=cohort.undecided | blind)
        study = CheckedStudy(
            reader.spec, reader.data, cohort, design, phase_three, covariates, None, (), competing
        )
        study = _cross_checked(reader, study, later_keys)
    return replace(study, notices=(*notices, *study.notices))


def _cross_checked(
    reader: ColumnReader, study: CheckedStudy, later_keys: Iterable[str]
) -> CheckedStudy:
    """Hold the parts to each other, and read calibration, which needs them all."""
    cohort = study.cohort
    design = study.design
    due = study.phase_three.due
    with collecting() as notices:
        problems = Problems()
        with problems.gather():
            check_subgroup(reader, cohort, design, due)
        for covariate in study.covariates:
            with problems.gather():
                check_usable(reader, covariate, due & cohort.inside)
        with problems.gather():
            notices += check_competing_events(reader, cohort, design)
        with problems.gather():
            model = study.covariates
            calibration = read_calibration(reader, design, cohort.inside, model, later_keys)
            notices += calibration.notices if calibration else ()
        problems.settle()
        notices += design.check_against(reader, cohort, _known_for_everyone(study))
    return replace(study, calibration=calibration, notices=tuple(notices))


def _known_for_everyone(study: CheckedStudy) -> list[str]:
    sources = [text for one in study.covariates if one.in_phase_one for text in one.sources]
    return list(dict.fromkeys([*sources, *study.spec.model.baseline_strata]))
