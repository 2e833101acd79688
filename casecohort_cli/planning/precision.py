"""What a pilot says of each estimate's variance, and which estimate a plan aims at."""

import numpy as np

from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.errors import nearest
from casecohort_cli.estimands.base import Span
from casecohort_cli.estimands.coefficients import COEFFICIENT
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.planning.redraws import Pilot, PlannedDesign
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.load import Variant


@dataclass(frozen=True)
class Precision:
    """What the pilot says of one estimate's variance."""

    kind: str
    name: str
    span: Span | None
    whole: float  # its variance if everyone were measured
    spread: Floats  # S² in each stratum: that of the influence left to sampling
    by_controls: dict[int, Floats]  # what each nested design adds

    def variance(self, cohort: Ints, candidate: PlannedDesign) -> float:
        """Under one design, on strata of `cohort` people."""
        if candidate.controls_per_case is not None:
            return self.whole + float(self.by_controls[candidate.controls_per_case][0])
        with np.errstate(all="ignore"):
            return self.whole + float(planning.added_variance(self.spread, cohort, candidate.sizes))


def measure(pilot: Pilot, model: DesignModel) -> list[Precision]:
    """Of each estimate of the pilot's fit."""
    auxiliary = model.raking.auxiliary if model.raking else None
    found = []
    with np.errstate(all="ignore"):
        for one in pilot.estimands(model):
            whole = float(model.uncertainty(one.influence).variances["variance"][0])
            spread = planning.stratum_spread(
                one.influence.weight, auxiliary, pilot.certain, pilot.strata.index
            )
            added = pilot.nested.added(one.influence.weight, auxiliary)
            found.append(Precision(one.kind.key, one.name, one.span, whole, spread[0], added))
    return found


def find_target(variant: Variant, pilot: Pilot, precisions: list[Precision]) -> Precision:
    """By name: a coefficient, or else a profile's last row. Default: the first marker's."""
    model = variant.study.model
    columns = {term.name: term.names for term in pilot.coding}
    stated = variant.study.plan.target if variant.study.plan else None
    name = stated or columns[(*model.phase_two, *model.phase_one)[0]][0]
    if len(columns.get(name, ())) == 1:
        name = columns[name][0]
    usable = (one for one in precisions if np.isfinite(one.spread).all() and one.whole > 0)
    by_name = {one.name: one for one in usable}
    by_name |= {one.name: one for one in precisions if one.kind == COEFFICIENT.key}
    if name not in by_name:
        problem = f"there is no single estimate {name!r}. {nearest(name, by_name)}"
        raise variant.error(("plan", "target"), problem)
    return by_name[name]
