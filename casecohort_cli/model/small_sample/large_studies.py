"""Telling cheaply that a study is too large for the correction to matter."""

import numpy as np

from casecohort_cli.engine.inference import degrees_of_freedom
from casecohort_cli.model.fitted import DesignModel, FittedModel

# With fewer rows than this, the correction costs little beside starting the program.
_FEWEST_ROWS = 20_000
_FEWEST_DF = 400
# In standard errors, or as a share of a variance. A material change is about 0.4 of either.
_NEGLIGIBLE = 0.15


def is_plainly_large(model: FittedModel) -> bool:
    """Whether each part of the correction is negligible, as far as the plain fit shows."""
    if not isinstance(model, DesignModel) or model.sample.present.sum() < _FEWEST_ROWS:
        return False
    cox = model.cox
    variance = model.covariance["variance"].diagonal()
    weighted = model.sample.weights.max() > 1

    # Leverage: many rows carry each variance. The bias of sampling grows as columns/√df.
    squares = model.influence**2
    df = degrees_of_freedom(squares.sum(axis=1), np.vecdot(squares, squares))
    needed = max(_FEWEST_DF, len(df) ** 2) if weighted else _FEWEST_DF

    # Own weights: even at the largest weight, the cases would be little of their risk sets.
    cases = cox.sets.event_row
    per_weight = cox.point.risk[cases] / cox.event_weight * cox.point.hazard / cox.term_weight
    share = np.minimum(model.sample.weights.max() * per_weight, 1)
    shift = np.abs(model.influence[:, cases]) @ share / np.sqrt(np.abs(variance))

    lacking = cox.inverse_information.diagonal() - model.covariance["variance_cohort"].diagonal()
    return bool(((df > needed) & (shift < _NEGLIGIBLE) & (lacking < _NEGLIGIBLE * variance)).all())
