"""The bias of averaging corrected risks over the same rows that made the hazard.

A row that was drawn adds its weight to the average and to its stratum's denominators at once. So
a stratum with many drawn rows counts for more, and has a lower hazard. Each row's own risk should
rest on a hazard made without it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.small_sample.hazard import CorrectedHazard
from casecohort_cli.engine.standardised import Cause, model_risks


def bias_of_averaging(
    causes: Sequence[Cause], stratum: Ints, rows: Ints, weights: Floats, slots: Bools
) -> float:
    """To take from `standardised_risk` of the same arguments. It is 0 for a plain fit."""
    hazard = causes[0].hazard
    if not isinstance(hazard, CorrectedHazard):
        return 0.0
    at_fixed_beta = [replace(cause, of_beta=np.zeros(cause.of_beta.shape)) for cause in causes]
    _, influence = model_risks(at_fixed_beta, stratum, weights / weights.sum(), slots)
    # A row moves its whole stratum's risks, and raises that stratum's share by this fraction.
    own_part = weights / np.bincount(stratum, weights)[stratum] - weights / weights.sum()
    return float((hazard.unsampled[rows] * own_part) @ influence.weight[0, rows])
