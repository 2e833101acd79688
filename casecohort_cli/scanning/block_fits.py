"""The estimators that can fit a block of one-column markers at once.

Each is set up with the sample that has no marker. It then takes a sample for each marker, with the
marker as its last term, and gives the model that `fit_model` would, or None where it cannot vouch
for one.
"""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Protocol

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.classic import ClassicFit
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.markers.classic import BlockClassic
from casecohort_cli.engine.markers.cox import BlockCox
from casecohort_cli.engine.variance import DesignVariance
from casecohort_cli.model.estimators import classic
from casecohort_cli.model.estimators.design_weights import design_variance
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample

_LAST = slice(-1, None)
# The variance makes a dozen arrays of rows times markers.
_CELLS_IN_CACHE = 30_000


class BlockEstimator(Protocol):
    """What each class here has."""

    def fit(self, samples: Sequence[AnalysisSample]) -> list[FittedModel | None]:
        """All of β, and the variances of the marker's coefficient."""


class DesignBlocks:
    """The default estimator, without calibration."""

    def __init__(self, null: AnalysisSample, start: Floats | None) -> None:
        self._cox = BlockCox(CoxFit(null.risk_sets, null.x, null.weights, null.names, start))

    def fit(self, samples: Sequence[AnalysisSample]) -> list[FittedModel | None]:
        """Each marker has its own phase-three weights, and the variance that goes with them."""
        weights = [sample.shared(_weights_in_model) for sample in samples]
        found = self._cox.fit(_markers(samples), weights)
        models: list[FittedModel | None] = [None] * len(samples)
        # Neighbours that have the same blanks have one variance, which takes them together.
        solved = np.flatnonzero(found.solved).tolist()
        together = max(_CELLS_IN_CACHE // found.influence.shape[1], 1)

        def batch(place: int) -> tuple[DesignVariance, int]:
            return samples[place].shared(design_variance), place // together

        for (variance, _), run in groupby(solved, batch):
            places = list(run)
            variances = variance.variances(Influence.of_weights(found.influence[places]))
            for at, place in enumerate(places):
                models[place] = FittedModel(
                    sample=samples[place],
                    beta=found.beta[place],
                    covariance={name: each[at : at + 1, None] for name, each in variances.items()},
                    variance_kind="design",
                    wanted=_LAST,
                )
        return models


class ClassicBlocks:
    """Prentice's estimator and the other classic ones."""

    def __init__(self, null: AnalysisSample, start: Floats | None) -> None:
        self._blocks = BlockClassic(null.shared(classic.classic_model), null.x, null.names, start)

    def fit(self, samples: Sequence[AnalysisSample]) -> list[FittedModel | None]:
        """Each marker drops its own blanks, and counts the subcohort without them."""
        models = [sample.shared(classic.classic_model) for sample in samples]
        cases = [int(np.count_nonzero(sample.cases)) for sample in samples]
        fits = self._blocks.fit(_markers(samples), models, cases)
        return list(map(self._as_model, samples, fits))

    @staticmethod
    def _as_model(sample: AnalysisSample, found: ClassicFit | None) -> FittedModel | None:
        if found is None:
            return None
        return FittedModel(
            sample=sample,
            beta=found.beta,
            covariance={"variance": found.variance, "robust_variance": found.robust_variance},
            variance_kind=classic.variance_kind(sample),
            notices=tuple(classic.notices_of(found)),
            wanted=_LAST,
        )


_FAMILIES: dict[str, Callable[[AnalysisSample, Floats | None], BlockEstimator]] = {
    "design": DesignBlocks,
    "classic": ClassicBlocks,
}


def has_blocks(phase_two: PhaseTwo) -> bool:
    """Calibration has none, as it gives every row another weight for each marker."""
    return phase_two.estimator.family in _FAMILIES and phase_two.calibrator is None


def block_estimator(null: AnalysisSample, start: Floats | None) -> BlockEstimator:
    """For a study that `has_blocks`. `start` is near the coefficients of `null`."""
    return _FAMILIES[null.phase_two.estimator.family](null, start)


def _markers(samples: Sequence[AnalysisSample]) -> Floats:
    return np.concatenate([sample.coded[-1].x for sample in samples])


def _weights_in_model(sample: AnalysisSample) -> Floats:
    return sample.weights * sample.present
