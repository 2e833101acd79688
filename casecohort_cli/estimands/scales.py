"""The scales on which intervals are made, and the output fields that follow from them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from casecohort_cli.engine import inference
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.quick_dataclass import dataclass

# Output fields by name, each with a value for each of k estimates.
Fields = dict[str, Floats]


@dataclass(frozen=True)
class Scale:
    """An interval is symmetric about `forward(estimate)`, and is then taken `back`."""

    forward: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # the derivative of `forward`
    back: Callable[[Floats], Floats]

    def fields(
        self, estimate: Floats, uncertainty: Uncertainty, confidence: float, tested: bool = False
    ) -> Fields:
        """The estimates, their variances and intervals. If `tested`, against 0 on this scale."""
        with np.errstate(all="ignore"):
            se = np.sqrt(uncertainty.variances["variance"])
            centre = self.forward(estimate)
            spread = se * np.abs(self.slope(estimate))
            margin = _critical_value(confidence, uncertainty.df) * spread
            ends = self.back(centre - margin), self.back(centre + margin)
            fields = {"estimate": estimate, **uncertainty.variances, "se": se}
            fields |= {"lower": np.minimum(*ends), "upper": np.maximum(*ends)}
            if tested:
                fields["p_value"] = _p_values(centre / spread, uncertainty.df)
        if uncertainty.df is not None:
            fields["df"] = uncertainty.df
        return fields


def _critical_value(confidence: float, df: Floats | None) -> Floats | float:
    if df is None:
        return inference.critical_value(confidence)
    return inference.t_critical_value(confidence, df)


def _p_values(statistics: Floats, df: Floats | None) -> Floats:
    if df is None:
        return np.array([inference.normal_p_value(z) for z in statistics.tolist()])
    return inference.t_p_value(statistics, df)


def _log_hazard(risk: Floats) -> Floats:
    return np.log(-np.log1p(-risk))


def _log_hazard_slope(risk: Floats) -> Floats:
    return -1 / ((1 - risk) * np.log1p(-risk))


def _risk(log_hazard: Floats) -> Floats:
    return -np.expm1(-np.exp(log_hazard))


LINEAR = Scale(np.asarray, np.ones_like, np.asarray)
LOG = Scale(np.log, np.reciprocal, np.exp)
# log(−log(1 − risk)), which keeps an interval inside (0, 1).
LOG_HAZARD = Scale(_log_hazard, _log_hazard_slope, _risk)


def numbers_at(fields: Mapping[str, Floats], place: int) -> dict[str, Any]:
    """One estimate's fields. What is not finite is None."""
    values = ((name, float(column[place])) for name, column in fields.items())
    return {name: value if math.isfinite(value) else None for name, value in values}
