"""Everything that a spec may ask of a fit, in the order of the output's rows."""

from casecohort_cli.estimands.absolute_risk import AbsoluteRisks
from casecohort_cli.estimands.attributable_fraction import AttributableFractions
from casecohort_cli.estimands.base import Question
from casecohort_cli.estimands.coefficients import Coefficients
from casecohort_cli.estimands.crude_risk import CrudeRisks
from casecohort_cli.estimands.cumulative_hazard import CumulativeHazards
from casecohort_cli.estimands.exposure_curve import ExposureCurves
from casecohort_cli.estimands.prediction_measures import MEASURE_KINDS
from casecohort_cli.estimands.pure_risk import PureRisks
from casecohort_cli.estimands.risk_contrasts import RiskContrasts
from casecohort_cli.estimands.standardised_risk import StandardisedRisks

QUESTIONS: tuple[type[Question], ...] = (
    Coefficients,
    CumulativeHazards,
    PureRisks,
    AbsoluteRisks,
    CrudeRisks,
    StandardisedRisks,
    ExposureCurves,
    RiskContrasts,
    AttributableFractions,
)
_OF_FITS = tuple(kind for question in QUESTIONS for kind in question.kinds)
KINDS = {kind.key: kind for kind in (*_OF_FITS, *MEASURE_KINDS)}
