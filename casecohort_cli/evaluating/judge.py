"""The people on whom predictions are judged, and the design that gives the intervals."""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints
from casecohort_cli.engine.horizon import Horizon
from casecohort_cli.engine.risksets import SAME_TIME
from casecohort_cli.engine.variance import without_lines
from casecohort_cli.errors import DataError, counted
from casecohort_cli.estimands.crude_risk import FEW_AT_RISK, on_every_row
from casecohort_cli.estimands.scales import Fields, Scale
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.spec.load import Variant


def recruited(study: CheckedStudy) -> Floats:
    """When each row of the file entered, on the time scale. `evaluate.at` counts from then."""
    times = study.cohort.times
    if times.entry is None:
        return np.zeros(len(times.exit))
    return times.entry - (study.spec.time.lag or 0)


def time_since_entry(variant: Variant, study: CheckedStudy, places: Ints, at: float) -> Floats:
    """How long these rows of the file were followed. Refuses an `at` outside that."""
    times = study.cohort.times
    time = (times.exit - recruited(study))[places]
    # Times since entry keep the rounding of the larger times that they were taken from.
    time[np.abs(time - at) <= SAME_TIME * times.last] = at
    _check_time(variant, time, study.cohort.outcome.case[places], at)
    return time


class Judge:
    """Each array has an entry for each analysed row. The model gives only its weights."""

    def __init__(
        self, variant: Variant, study: CheckedStudy, model: DesignModel, at: float
    ) -> None:
        self._model = model
        self._confidence = study.spec.confidence
        self.population = model.sample.population
        self.places = model.sample.phase_two.rows[self.population]
        outcome = study.cohort.outcome
        time = time_since_entry(variant, study, self.places, at)
        case = outcome.case[self.places]
        self.followed: Bools = time >= at
        competing = outcome.competing[self.places]
        self.horizon = Horizon(time, case, competing, model.weights[self.population], at)
        self.notices = tuple(self._thinly_followed())

    def fields(
        self, scale: Scale, value: float, influence: Influence, tested: bool = False
    ) -> Fields:
        """The variances and the interval of an estimate with this influence."""
        with np.errstate(all="ignore"):
            uncertainty = self._model.uncertainty(on_every_row(influence, self.population))
        return without_lines(scale.fields(np.array([value]), uncertainty, self._confidence, tested))

    def _thinly_followed(self) -> Iterator[Notice]:
        horizon = self.horizon
        known = horizon.known_weights > 0
        controls = int((known & self.followed & ~horizon.case).sum())
        cases = int(horizon.is_case.sum())
        if min(cases, controls) < 3 * FEW_AT_RISK:
            yield Notice(
                "few_to_judge",
                f"The measures at {horizon.at:g} rest on {counted(cases, 'case')} and "
                f"{counted(controls, 'non-case')} followed that long, so their intervals are too "
                "narrow. Choose an `evaluate.at` with more of both, or set "
                "`inference: small_sample`.",
            )


def _check_time(variant: Variant, time: Floats, case: Bools, at: float) -> None:
    place = variant.place(("evaluate", "at"))
    if at > time.max():
        raise DataError(
            f"{place}: {at:g} is beyond the follow-up. No analysed row was followed for more than "
            f"{time.max():g}. Give an earlier time, counted from each person's entry."
        )
    if at < time[case].min():
        raise DataError(
            f"{place}: no analysed case occurs within {at:g} of entry; the first is at "
            f"{time[case].min():g}. Give a later time, counted from each person's entry."
        )
    if case[time >= at].all() and at == time.max():
        raise DataError(f"{place}: only cases were followed until {at:g}. Give an earlier time.")
