"""The people whose risk a model gives: one profile, or the analysed rows with some columns set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints
from casecohort_cli.engine.small_sample.averaging import bias_of_averaging
from casecohort_cli.engine.standardised import Cause, model_risks, standardised_risk
from casecohort_cli.model.fitted import CauseModel, DesignModel
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.terms.coding import Term


@dataclass(frozen=True)
class People:
    """Their values are coded only when a model is at hand, by that model's own coding."""

    values: Mapping[str, Floats]  # by the column or expression inside each factor of a term
    stratum: Ints
    places: Ints | None = None  # their rows of the file, in order; None for profiles

    def take(self, chosen: Ints) -> "People":
        """Some of them."""
        values = {source: column[chosen] for source, column in self.values.items()}
        places = None if self.places is None else self.places[chosen]
        return replace(self, values=values, stratum=self.stratum[chosen], places=places)

    def causes(self, model: DesignModel, absolute: bool) -> list[Cause]:
        """The outcome's model with these people in it, and if `absolute`, the competing event's."""
        found = [self._cause(model.event, model.sample.terms)]
        if absolute:
            terms = [one.term for one in model.sample.competing_coded]
            found.append(self._cause(model.competing_event, terms))
        return found

    def risk(self, model: DesignModel, slots: Bools, absolute: bool) -> tuple[float, Influence]:
        """The risk of one profile, or the weighted mean over the model's rows. Else it is pure."""
        with np.errstate(all="ignore"):
            if self.places is None:
                causes = self.causes(model, absolute)
                risks, influence = model_risks(causes, self.stratum, np.ones(1), slots)
                return float(risks[0]), influence
            rows, among = analysed_among(model, self.places)
            people = self.take(among)
            causes = people.causes(model, absolute)
            average = causes, people.stratum, rows, model.weights[rows], slots
            risk, influence = standardised_risk(*average)
            return risk - bias_of_averaging(*average), influence

    def _cause(self, fitted: CauseModel, terms: Sequence[Term]) -> Cause:
        blocks = [np.empty((0, len(self.stratum)))]
        idle = np.zeros(len(self.stratum), dtype=bool)
        for term in terms:
            values = [self.values[factor.source] for factor in term.factors]
            blocks.append(term.columns(values))
            marked = term.idle(values)
            if marked is not None:
                idle |= marked
        return Cause(fitted.hazard, fitted.influence, np.vstack(blocks), idle)


def analysed_among(model: DesignModel, places: Ints) -> tuple[Ints, Ints]:
    """The model's rows, and where each is among these rows of the file.

    They are all of `places`, except when `plan` has drawn a sample from a complete cohort.
    """
    rows = np.flatnonzero(model.sample.population)
    return rows, np.searchsorted(places, model.sample.phase_two.rows[rows])
