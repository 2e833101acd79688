"""The `phase_three` section, or its default, as a rule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import read_strata
from casecohort_cli.columns.variables import Variable
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.default_strata import CASE_STATUS, DefaultStrata, by_status
from casecohort_cli.design.phase_three import PhaseThreeRule
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import Problems
from casecohort_cli.terms.covariates import Covariate


def default_phase_three(
    design: SamplingDesign, inside: Bools, sampling_strata: Sequence[str] = ()
) -> PhaseThreeRule:
    """Missing at random, given case status and the design's strata, whose columns are named.

    Status alone would not do. A case is more often measured where the subcohort is large.
    """
    if not sampling_strata:
        return PhaseThreeRule(
            design.sampled, design.case, inside, by_status(design), (CASE_STATUS,)
        )
    default = DefaultStrata.of(design)
    columns = (CASE_STATUS, *sampling_strata)
    return PhaseThreeRule(
        design.sampled, design.case, inside, default.strata, columns, default=default
    )


def read_phase_three(
    reader: ColumnReader, design: SamplingDesign, cohort: Cohort, model: Sequence[Covariate]
) -> PhaseThreeRule:
    """The rule that the `phase_three` section states, or else the default."""
    spec = reader.spec
    section = spec.phase_three
    sampling_strata = spec.sampling.strata if spec.sampling and design.strata.domains else ()
    # The user's own strata or weights say how the rows came to be measured.
    stated = section is not None and (section.strata is not None or section.weights is not None)
    rule = replace(
        default_phase_three(design, cohort.inside, () if stated else sampling_strata),
        calibrated=spec.calibration is not None,
        suspects=_suspects(reader, design, model, sampling_strata),
    )
    if section is None:
        return rule
    variance = section.variance or ("known" if section.weights else "estimated")
    rule = replace(rule, declared=True, estimated=variance == "estimated")
    problems = Problems()
    if section.strata is not None:
        with problems.gather():
            strata = read_strata(reader, ("phase_three", "strata"), section.strata, rule.sampled)
            rule = replace(rule, strata=strata, columns=section.strata)
    if section.measured:
        with problems.gather():
            measured = reader.flags(("phase_three", "measured"), section.measured, rule.sampled)
            rule = replace(rule, measured=measured)
    if section.weights:
        with problems.gather():
            given = reader.numbers(("phase_three", "weights"), section.weights, rows=False)
            rule = replace(rule, given=np.where(np.isfinite(given), given, np.nan))
    problems.settle()
    return rule


def _suspects(
    reader: ColumnReader,
    design: SamplingDesign,
    model: Sequence[Covariate],
    sampling_strata: Sequence[str],
) -> dict[str, Variable]:
    """The status, the strata of the draw and of the baseline, and the terms."""
    suspects = {CASE_STATUS: Variable(design.case.astype(float))}
    for side in (side for covariate in model for side in covariate.sides):
        domain = replace(side.variable.domain, categorical=side.categorical)
        suspects[side.factor.source] = Variable(side.variable.values, domain)
    for text in (*sampling_strata, *reader.spec.model.baseline_strata):
        variable = reader.data.get(text)
        suspects[text] = Variable(variable.values, replace(variable.domain, categorical=True))
    return suspects
