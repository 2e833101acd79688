"""One term's values in several imputations, as one covariate to learn a coding from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.terms.covariates import Covariate


def stacked(each: Sequence[Covariate]) -> Covariate:
    """End to end. The imputations are rows of one file, so a code means the same in each."""
    sides = []
    for place, side in enumerate(each[0].sides):
        values = np.concatenate([covariate.values[place] for covariate in each])
        sides.append(replace(side, variable=replace(side.variable, values=values)))
    return replace(each[0], sides=tuple(sides))
