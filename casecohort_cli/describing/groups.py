"""The cohort, the subcohort and the cases, each as weights on the rows of the file."""

import numpy as np

from casecohort_cli.describing.subjects import Subject
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description, Method

COHORT = "cohort"


@dataclass(frozen=True)
class Tally:
    """One group's people, as they count for one column."""

    weights: Floats  # of the known values, and 0 on every other row
    missing: float
    size: float
    weighted: bool = False


class Groups:
    """`weights` are the sample's after any calibration. Only the subgroup is described."""

    def __init__(
        self, study: CheckedStudy, sample: AnalysisSample, weights: Floats, description: Description
    ) -> None:
        self._cohort_size = description.counts.cohort
        self._study = study
        self._sample = sample
        self._weights = weights
        design = study.design
        inside = study.cohort.inside
        self._rows: dict[str, Bools] = {}
        if self._cohort_size is not None:
            self._rows[COHORT] = inside
        if description.method.scheme != "whole_cohort":
            self._rows[_name_of_draw(description.method)] = design.member & inside
        self._rows["cases"] = study.cohort.outcome.case & inside
        # The cohort can be counted only if all of it is here, and known to be inside or not.
        decided = not (study.cohort.undecided & ~design.sampled).any()
        self._countable = design.complete and not sample.cases_absent and decided

    @property
    def sizes(self) -> dict[str, float]:
        """By group. That of a cohort which cannot be counted is given, or else estimated."""
        sizes = {name: float(rows.sum()) for name, rows in self._rows.items()}
        if self._cohort_size is not None and not self._countable:
            estimate = float(self._weights[self._sample.population].sum())
            sizes[COHORT] = self._cohort_size if self._study.cohort.inside.all() else estimate
        return sizes

    def tallies(self, subject: Subject) -> dict[str, Tally]:
        """By group."""
        known = subject.variable.known
        if subject.sampled_only:
            known = known & self._study.phase_three.due
        tallies = {
            name: Tally((rows & known).astype(float), (rows & ~known).sum(), rows.sum())
            for name, rows in self._rows.items()
        }
        everyone = self._countable and self._study.design.sampled.all() and known.all()
        if COHORT in tallies and not everyone and (subject.sampled_only or not self._countable):
            tallies[COHORT] = self._estimated(known)
        return tallies

    def _estimated(self, known: Bools) -> Tally:
        """The analysed rows, weighted up once more for this column's own blanks."""
        sample = self._sample
        phase_two = sample.phase_two
        weights = np.zeros(len(known))
        try:
            own = phase_two.phase_three.weigh(sample.analysed & known[phase_two.rows])
        except DataError:
            pass  # nobody stands for some stratum, as when only the cases have a value
        else:
            used = own.analysed & sample.population & known[phase_two.rows]
            again = own.weight[used] / sample.phase_three.weight[used]
            weights[phase_two.rows[used]] = self._weights[used] * again
        design = self._study.design
        sampled = design.weight * design.sampled * self._study.cohort.inside
        return Tally(weights, sampled[~known].sum(), sampled.sum(), weighted=True)


def _name_of_draw(method: Method) -> str:
    if method.nested:
        return "controls"
    drawn_with_cases = method.sampled_cases and not method.sampled_cases.by_phase_three
    return "sample" if drawn_with_cases else "subcohort"
