"""Checks of any design against the subgroup and the competing events."""

from collections.abc import Iterator

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice


def check_subgroup(
    reader: ColumnReader, cohort: Cohort, design: SamplingDesign, due: Bools
) -> None:
    """The subgroup must be known on the rows `due` to be measured, and on any others that count."""
    spec = reader.spec
    if spec.subgroup is None:
        return
    problem = f"the subgroup {spec.subgroup!r} cannot be decided"
    remedy = "Fill in the blanks, or say where they belong, as in `not missing(x) and x > 1`."
    cases = cohort.undecided & cohort.outcome.case
    reader.reject((cohort.undecided & due) | (cases & design.sampled), problem, remedy)
    remedy = "The hazard counts every case. Define it by what is known of the whole cohort."
    reader.reject(cases, problem, remedy)
    calibrated = spec.calibration is not None
    if not calibrated and not spec.wants_absolute_risk:
        return
    remedy = (
        f"{'Calibration' if calibrated else 'Absolute risk'} needs it on rows "
        "that were not sampled too. Define it by what is known of the whole cohort. If it must "
        f"use an assay, do without {'`calibration`' if calibrated else 'the competing event'}."
    )
    needed = cohort.outcome.competing | calibrated
    reader.reject(cohort.undecided & needed, problem, remedy)
    if (needed & ~design.sampled).any() and design.misrepresents(cohort.inside):
        raise DataError(
            f"{reader.file}: the subgroup {spec.subgroup!r} seems to depend on being sampled, "
            f"or on a sampling stratum that `sampling.strata` lacks. {remedy}"
        )


def check_competing_events(
    reader: ColumnReader, cohort: Cohort, design: SamplingDesign
) -> Iterator[Notice]:
    """An absolute risk counts every competing event, so all must be in the file."""
    spec = reader.spec
    if not spec.wants_absolute_risk:
        allowed_for = spec.evaluate or (spec.risk and spec.risk.crude)
        # A paper's Table 2 has cause-specific hazard ratios, as its methods text says.
        ratios_alone = not spec.model.traits.uses_design_weights or (
            spec.exposure and not spec.risk
        )
        if spec.status.has_competing and not (allowed_for or ratios_alone):
            yield Notice(
                "competing_events_censored",
                "Competing events end follow-up like any other exit here. "
                "For absolute risks, `fit` needs `risk.profiles` or `risk.standardised`.",
            )
    elif not design.complete and (cohort.outcome.competing & cohort.inside & ~design.certain).any():
        raise DataError(
            f"{reader.file}: absolute risk counts every competing event in the cohort, and the "
            "file holds only the sampled rows. Give the whole cohort; or, if all competing "
            "events were measured, mark them with `sampling.certain`."
        )
