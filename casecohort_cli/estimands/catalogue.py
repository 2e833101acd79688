"""Everything that a spec may ask of a fit, in the order of the output's rows."""

from casecohort_cli.estimands.absolute_risk import AbsoluteRisks
from casecohort_cli.estimands.base import Question
from casecohort_cli.estimands.coefficients import Coefficients
from casecohort_cli.estimands.cumulative_hazard import CumulativeHazards
from casecohort_cli.estimands.pure_risk import PureRisks

QUESTIONS: tuple[type[Question], ...] = (
    Coefficients,
    CumulativeHazards,
    PureRisks,
    AbsoluteRisks,
)
KINDS = {kind.key: kind for question in QUESTIONS for kind in question.kinds}
