"""The classic estimators for a block of markers, on the rows of their `ClassicModel`."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.classic import ClassicFit, ClassicModel
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.markers.cox import BlockCox


class BlockClassic:
    """Fits markers beside the columns `x`, which `null` fits without a marker."""

    def __init__(
        self, null: ClassicModel, x: Floats, names: Sequence[str], start: Floats | None
    ) -> None:
        self._null = null
        self._people = x.shape[1]
        fit = CoxFit(null.sets, x.take(null.rows, axis=1), null.weights, names, start)
        self._cox = BlockCox(fit)
        self._for_variance = None
        if null.for_variance is not None:
            self._for_variance = BlockClassic(null.for_variance, x, names, fit.beta)

    def fit(
        self, markers: Floats, models: Sequence[ClassicModel], cases: Sequence[int]
    ) -> list[ClassicFit | None]:
        """`markers` is (markers, people), and each has its own model and count of cases.

        None stands for a marker that needs `ClassicModel.fit`.
        """
        null = self._null
        weights = {model: model.weights_on(null) for model in set(models)}
        found = self._cox.fit(markers.take(null.rows, axis=1), [weights[one] for one in models])
        borrowed = None
        if self._for_variance is not None:
            lenders = [model.for_variance or model for model in models]
            borrowed = self._for_variance.fit(markers, lenders, cases)
        fits: list[ClassicFit | None] = [None] * len(models)
        for place in np.flatnonzero(found.solved).tolist():
            model = models[place]
            whole = self._by_person(found.influence[place])
            robust = whole @ whole.T
            if borrowed is not None:
                other = borrowed[place]
                if other is None:
                    continue
                variance = other.variance
            elif model.robust_only:
                variance = robust
            else:
                sampling = model.sampling_term(self._by_person(found.at_risk[place]))
                variance = found.inverse_information[place] + sampling
            empty_events = int(cases[place] - found.events[place])
            fits[place] = ClassicFit(found.beta[place], variance, robust, empty_events)
        return fits

    def _by_person(self, influence: Floats) -> Floats:
        """(1, people), from an influence on the model's rows."""
        return np.bincount(self._null.rows, influence, self._people)[None].astype(float)
