"""The estimates that a plan reports, and their variances when subcohorts are really drawn."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from casecohort_cli.columns.strata import Strata
from casecohort_cli.design.subcohort import PhaseTwo
from casecohort_cli.engine.arrays import Bools, Floats, Influence, Ints
from casecohort_cli.engine.planning import draw_subcohort
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.estimands.hazards import Hazards, Window
from casecohort_cli.model.fitted import DesignFit, estimate
from casecohort_cli.model.sample import Coded, Weighted
from casecohort_cli.model.study import Cohort
from casecohort_cli.results.estimates import Kind
from casecohort_cli.terms.coding import Term, column_names

Key = tuple[Kind, str, float | None, float | None]
Profile = tuple[str, Floats, int]


@dataclass(frozen=True)
class Pilot:
    """A complete cohort to draw from. Every draw keeps its coding, so the estimands stay put."""

    cohort: Cohort
    strata: Strata
    certain: Bools
    terms: Sequence[Term]
    windows: Sequence[Window]
    baselines: Sequence[str]
    profiles: Sequence[Profile]

    def influences(self, weighted: Weighted, fit: DesignFit) -> Iterator[tuple[Key, Influence]]:
        """One estimate at a time, in the order of a fit's rows."""
        hazards, names = Hazards(weighted, fit, len(self.baselines)), column_names(self.terms)
        for name, influence in zip(names, fit.influence, strict=True):
            yield ("log_relative_hazard", name, None, None), Influence.of_weights(influence[None])
        baselines = [(name, np.zeros(len(names)), j) for j, name in enumerate(self.baselines)]
        wanted: dict[Kind, Sequence[Profile]] = {
            "cumulative_hazard": baselines,
            "pure_risk": self.profiles,
            "absolute_risk": () if weighted.kept.competing is None else self.profiles,
        }
        for kind, profiles in wanted.items():
            measure = hazards.absolute if kind == "absolute_risk" else hazards.cumulative
            for window in self.windows:
                for name, x, stratum in profiles:
                    value, found = measure(x, stratum, window)
                    slope = math.exp(-value) if kind == "pure_risk" else 1.0
                    key = kind, name, window.start, window.end
                    yield key, Influence(found.weight * slope, found.direct * slope)

    def redrawn_variances(self, sizes: Ints, random: np.random.Generator) -> Floats:
        strata, case = self.strata, self.cohort.outcome.case
        member = draw_subcohort(strata.index, sizes, random)
        cohort, subcohort = strata.count(np.ones_like(case)), strata.count(member)
        kept = self.cohort.redrawn(
            PhaseTwo(strata, case, self.certain, member, cohort, subcohort)
        ).keep()
        weighted = Weighted(kept, kept.known)
        pairs = zip(self.terms, kept.covariates, strict=True)
        coded = [Coded(term, term.columns(one.values), one.finite) for term, one in pairs]
        fit = estimate(weighted, coded, kept.guesses).fit
        assert fit is not None
        with np.errstate(all="ignore"):
            found = (fit.design.covariance(one) for _, one in self.influences(weighted, fit))
            return np.array([variances["variance"][0, 0] for variances in found])


@dataclass(frozen=True)
class Redraws:
    variant: str
    sizes: Ints
    seed: int
    numbers: range


def redraw(pilots: Mapping[str, Pilot], task: Redraws) -> list[Floats | str]:
    """Each replicate's variances, or its error. The seed and its number alone set its draw."""
    outcomes: list[Floats | str] = []
    for number in task.numbers:
        random = np.random.default_rng([task.seed, number])
        try:
            outcomes.append(pilots[task.variant].redrawn_variances(task.sizes, random))
        except CaseCohortError as error:
            outcomes.append(str(error))
    return outcomes
