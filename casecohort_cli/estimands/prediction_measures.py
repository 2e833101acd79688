"""How well predictions of risk did, and how each differs from the first. `evaluate` asks this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from casecohort_cli.engine.accuracy import brier_score, observed_over_expected
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.contrasts import Estimated, difference
from casecohort_cli.engine.discrimination import area_under_curve, concordance_index
from casecohort_cli.engine.horizon import Horizon
from casecohort_cli.estimands.base import Estimand, Kind
from casecohort_cli.estimands.scales import LINEAR, LOG, Scale


def _logit(share: Floats) -> Floats:
    return np.log(share / (1 - share))


def _logit_slope(share: Floats) -> Floats:
    return 1 / (share * (1 - share))


def _share(logit: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-logit)))


_LOGIT = Scale(_logit, _logit_slope, _share)


class Measure(NamedTuple):
    """One way to judge a prediction."""

    kind: Kind
    compute: Callable[[Horizon, Floats], Estimated]
    compared: bool = True  # its difference from the first prediction's is given too
    at_horizon: bool = True  # or else over the whole follow-up

    @property
    def difference_kind(self) -> Kind:
        """Of a prediction's value less the first one's."""
        key = f"{self.kind.key}_difference"
        label = f"{self.kind.label} difference"
        return replace(self.kind, key=key, label=label, scale=LINEAR, tested=True)


MEASURES = (
    Measure(
        Kind("concordance", "Concordance", _LOGIT, percent=False, decimals=3),
        concordance_index,
        at_horizon=False,
    ),
    Measure(Kind("auc", "AUC", _LOGIT, percent=False, decimals=3), area_under_curve),
    Measure(Kind("brier", "Brier score", _LOGIT, percent=False), brier_score),
    Measure(
        Kind("observed_over_expected", "Observed over expected", LOG, percent=False),
        observed_over_expected,
        compared=False,
    ),
)
MEASURE_KINDS = (
    *(measure.kind for measure in MEASURES),
    *(measure.difference_kind for measure in MEASURES if measure.compared),
)


def measures(horizon: Horizon, predictions: Mapping[str, Floats]) -> Iterator[Estimand]:
    """Each measure of each prediction, then the differences, on the horizon's rows."""
    first, *others = predictions
    differences = []
    for measure in MEASURES:
        span = (0.0, horizon.at) if measure.at_horizon else None
        found = {name: measure.compute(horizon, risks) for name, risks in predictions.items()}
        for name, (value, influence) in found.items():
            yield Estimand(measure.kind, name, value, influence, span)
        if measure.compared:
            for name in others:
                value, influence = difference(found[name], found[first])
                kind = measure.difference_kind
                differences.append(Estimand(kind, f"{name} vs {first}", value, influence, span))
    yield from differences
