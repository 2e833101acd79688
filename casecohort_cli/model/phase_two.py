"""A study cut down to the rows that the statistics need."""

from functools import cached_property

import numpy as np

from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.calibration.raking import Calibrator
from casecohort_cli.design.phase_three import PhaseThreeRule
from casecohort_cli.engine.arrays import Bools, Ints
from casecohort_cli.engine.risksets import Timeline
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.estimators import EstimatorTraits
from casecohort_cli.spec.sections.inference import Inference
from casecohort_cli.terms.covariates import Covariate


@dataclass(frozen=True)
class PhaseTwo:
    """The sampled rows, and any events outside them that a hazard counts.

    It holds no table, and is all that a worker process needs.
    """

    rows: Ints  # their places in the file
    estimator: EstimatorTraits
    inference: Inference | None
    efron: bool
    timeline: Timeline
    competing: Timeline | None  # the same slots, with the competing events as events
    design: SamplingDesign
    phase_three: PhaseThreeRule
    covariates: tuple[Covariate, ...]
    calibrator: Calibrator | None
    competing_covariates: tuple[Covariate, ...] | None = None  # if it has terms of its own

    @cached_property
    def known(self) -> Bools:
        """The rows that have every covariate."""
        known = np.ones(len(self.rows), dtype=bool)
        for covariate in self.covariates:
            known &= covariate.known
        return known
