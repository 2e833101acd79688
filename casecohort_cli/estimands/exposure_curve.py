"""The standardised risk across the range of a continuous exposure, which only a report shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import SpecError
from casecohort_cli.estimands.base import Answering, Estimand, Question
from casecohort_cli.estimands.people import People
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.risk_curves import risk_curve
from casecohort_cli.estimands.settings import Population
from casecohort_cli.estimands.standardised_risk import StandardisedRisks, pure_and_absolute
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.exposure import columns_in
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.fit import Curve
from casecohort_cli.terms.learning import weighted_quantiles

_POINTS = 41
_MIDDLE = np.array([0.025, 0.975])
# A column with no more values than this is a score or a count.
_FEW_VALUES = 10


@dataclass(frozen=True)
class ExposureCurves(Question):
    """Asked for by `exposure` together with a `risk` section. It adds no rows."""

    kinds = ()

    window: Window
    population: Population
    ranges: Mapping[str, tuple[float, float]]  # by column
    absolute: Sequence[bool]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        if request.study.spec.risk is None or not request.study.spec.exposure:
            return None
        population = Population.of(request)
        weights = request.sample.weights[request.sample.population]
        ranges = {}
        for column in _exposure_columns(request):
            values = request.reader.data.get(column).values[population.places]
            if np.isfinite(values).all() and len(np.unique(values)) > _FEW_VALUES:
                low, high = weighted_quantiles(values, weights, _MIDDLE).tolist()
                ranges[column] = low, high
        return cls(request.windows[-1], population, ranges, pure_and_absolute(request))

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        return iter(())

    def curves(self, fit: Answering) -> Iterator[Curve]:
        for column, (low, high) in self.ranges.items():
            for absolute in self.absolute:
                kind = StandardisedRisks.kinds[absolute]
                points = {}
                for value, people in self._settings(column, np.linspace(low, high, _POINTS)):
                    risk = people.risk(fit.design_model, self.window.slots, absolute)
                    points[value] = fit.fields(Estimand(kind, column, *risk))
                curve = risk_curve(kind, column, column, list(points), points.values())
                yield replace(curve, span=self.window.span)

    def _settings(self, column: str, values: Floats) -> Iterator[tuple[float, People]]:
        """A value that has no risk, as in a band without cases, is passed over."""
        for value in values.tolist():
            try:
                people, _ = self.population.set(("exposure",), {column: value})
            except SpecError:
                continue
            yield value, people


def _exposure_columns(request: Request) -> Iterator[str]:
    """The one column of numbers inside each exposure. The baseline strata must not rest on it."""
    data = request.reader.data
    model = request.study.spec.model
    fixed = [*data.inputs(model.baseline_strata), *model.categorical]
    sources = [source for one in request.study.covariates for source in one.sources]
    for text in request.study.spec.exposure:
        inside = {name for side in data.factors(text) for name in columns_in(data, side.source)}
        if len(inside) != 1 or any(data.same(name, *inside) for name in fixed):
            continue
        for name in data.inputs(sources):
            domain = request.columns.get(name)
            plain = domain and not (domain.categorical or domain.date or domain.identifies)
            if plain and data.same(name, *inside):
                yield name
