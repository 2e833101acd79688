"""The share of the cohort's risk that a setting would remove: 1 − R(set) / R(as observed)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Self

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.contrasts import ratio
from casecohort_cli.estimands.base import Estimand, Kind, Question
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import Scale
from casecohort_cli.estimands.settings import Population, read_settings
from casecohort_cli.estimands.standardised_risk import pure_and_absolute
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.quick_dataclass import dataclass


def _log_ratio(fraction: Floats) -> Floats:
    return np.log1p(-fraction)


def _log_ratio_slope(fraction: Floats) -> Floats:
    return 1 / (fraction - 1)


def _fraction(log_ratio: Floats) -> Floats:
    return -np.expm1(log_ratio)


# log(1 − fraction) is the log of a risk ratio, and keeps an interval below 1.
_SCALE = Scale(_log_ratio, _log_ratio_slope, _fraction)


@dataclass(frozen=True)
class AttributableFractions(Question):
    """Given for each entry of `risk.standardised` that sets a column."""

    kinds = (
        Kind("attributable_fraction", "Attributable fraction", _SCALE, "contrasts"),
        Kind(
            "absolute_attributable_fraction",
            "Attributable fraction of absolute risk",
            _SCALE,
            "contrasts",
        ),
    )

    windows: Sequence[Window]
    settings: Mapping[str, People]
    observed: People
    absolute: Sequence[bool]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        section = request.study.spec.risk
        if section is None or not any(section.standardised.values()):
            return None
        settings, _ = read_settings(request)
        settings = {name: one for name, one in settings.items() if section.standardised[name]}
        observed, _ = Population.of(request).set(("risk", "standardised"), {})
        return cls(request.windows, settings, observed, pure_and_absolute(request))

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        for absolute, window in product(self.absolute, self.windows):
            observed = self.observed.risk(model, window.slots, absolute)
            for name, people in self.settings.items():
                left, influence = ratio(people.risk(model, window.slots, absolute), observed)
                kind = self.kinds[absolute]
                yield Estimand(kind, name, 1 - left, influence.times(-1), window.span)
