"""From guesses to raked weights, and what a result says of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from casecohort_cli.design.calibration.guesses import Guess
from casecohort_cli.design.calibration.inputs import CalibrationInputs
from casecohort_cli.engine.arrays import Floats, Ints, median
from casecohort_cli.engine.auxiliary import WholeCohort, calibrate
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.prediction import Predictor
from casecohort_cli.engine.raking import Raking, rake
from casecohort_cli.errors import first_few
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Calibration
from casecohort_cli.spec.sections.weighting import CalibrationSection
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import column_names

_HISTOGRAM_BINS = 30
# Raking that moves a weight by more than this factor leans hard on a few rows.
_EXTREME = 10


@dataclass(frozen=True)
class Calibrator:
    """Rakes the weights of `rows`, which are phase two's places in the cohort."""

    inputs: CalibrationInputs
    rows: Ints
    cohort: WholeCohort | None  # needed to build auxiliary variables, unless they are given

    def rake(
        self,
        coded: Sequence[CodedTerm],
        weights: Floats,
        fit: Callable[[Floats], CoxFit],
    ) -> tuple[Raking, tuple[Notice, ...]]:
        """`fit` fits the model with given weights, which Shin's method needs on the way."""
        if self.inputs.auxiliary is not None:
            return rake(self.inputs.auxiliary, self.rows, weights), ()
        assert self.cohort is not None
        guesses = [self.inputs.guesses[one.term.name] for one in coded]
        predicted = self._predict(coded, guesses, weights)
        names = column_names([one.term for one in coded])
        cohort = self.cohort
        for one, guess in zip(coded, guesses, strict=True):
            idle = one.term.idle(guess.values) if guess.predictors is None else None
            if idle is not None:
                cohort = cohort.without(idle)
        raking, dropped = calibrate(cohort, predicted, names, self.rows, weights, fit)
        return raking, tuple(_poorly_predicted(coded, guesses, dropped))

    def _predict(
        self, coded: Sequence[CodedTerm], guesses: Sequence[Guess], weights: Floats
    ) -> Floats:
        """Every model column on the whole cohort."""
        assert self.cohort is not None
        blocks = [np.empty((0, len(self.cohort.inside)))]
        phase_one: list[Floats] = []
        for one, guess in zip(coded, guesses, strict=True):
            if not len(one.x):  # every level but the reference is without cases
                continue
            if guess.predictors is None:
                blocks.append(np.nan_to_num(one.term.columns(guess.values), posinf=0, neginf=0))
                if guess.column is None:
                    phase_one.append(blocks[-1])
                continue
            predictors = guess.predictors
            if guess.with_phase_one:
                predictors = np.vstack([*phase_one, predictors])
            learnt = one.finite & (weights > 0)
            predictor = Predictor(predictors, self.rows[learnt], weights[learnt])
            factors = one.term.factors
            if len(one.x) > 1 and len(factors) == 1 and factors[0].levels:
                blocks.append(predictor.likeliest(one.x[:, learnt]))
            else:
                blocks.append(np.array([predictor.number(column) for column in one.x[:, learnt]]))
        return np.vstack(blocks)


def _poorly_predicted(
    coded: Sequence[CodedTerm], guesses: Sequence[Guess], dropped: Sequence[str]
) -> Iterator[Notice]:
    pairs = [(one.term, guess) for one, guess in zip(coded, guesses, strict=True)]
    known = {term.name for term, guess in pairs if guess.predictors is None}
    poor = [
        term.name
        for term, guess in pairs
        if term.names
        if set(term.names) <= set(dropped) or (term.name not in known and set(guess.names) <= known)
    ]
    if poor:
        yield Notice(
            "calibration_gains_little",
            f"Calibration gains little for {first_few(poor, repr)}: its prediction adds nothing to "
            "the model's other terms. A proxy under `calibration.predictors` would help.",
        )


def raking_cautions(weights: Floats, raked: Floats) -> Iterator[Notice]:
    """Of raking that had nothing to do, or too much. `weights` are those before it."""
    adjustments = _adjustments(weights, raked)
    low = float(adjustments.min())
    high = float(adjustments.max())
    if (weights == 1).all():
        text = "Every row is analysed, so calibration changes nothing."
        yield Notice("calibration_idle", text)
    if low < 1 / _EXTREME or high > _EXTREME:
        yield Notice(
            "calibration_extreme",
            f"Calibration multiplies the weights by {low:.2g} to {high:.3g}, so a few rows may "
            "sway the result. Compare it with the analysis without calibration.",
        )


def calibration_summary(
    section: CalibrationSection, inputs: CalibrationInputs, weights: Floats, raked: Floats
) -> Calibration:
    """Calibration as a result describes it."""
    adjustments = _adjustments(weights, raked)
    low = float(adjustments.min())
    high = float(adjustments.max())
    share = (adjustments - low) / max(high - low, 1e-9)
    bins = np.minimum(share * _HISTOGRAM_BINS, _HISTOGRAM_BINS - 1).astype(int)
    guesses = inputs.guesses.items()
    return Calibration(
        method="auxiliary" if section.auxiliary else section.method,
        predictors={name: one.names for name, one in guesses if one.predictors is not None},
        predicted={name: one.column for name, one in guesses if one.column},
        auxiliary=section.auxiliary,
        smallest_adjustment=low,
        median_adjustment=median(adjustments),
        largest_adjustment=high,
        histogram=tuple(np.bincount(bins, minlength=_HISTOGRAM_BINS).tolist()),
    )


def _adjustments(weights: Floats, raked: Floats) -> Floats:
    return raked[weights > 0] / weights[weights > 0]
