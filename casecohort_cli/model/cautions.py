"""What a weighted sample assumes that the spec did not say, and where its theory wears thin."""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.errors import counted
from casecohort_cli.model.sample import Weighted

# With fewer subcohort members than this in a typical risk set, intervals miss too often.
FEW_MEMBERS = 40


def cautions(weighted: Weighted) -> list[str]:
    own = _of_design_weights if weighted.kept.estimator == "design" else _of_classic_weights
    return [*own(weighted), *_of_risk_sets(weighted)]


def _of_design_weights(weighted: Weighted) -> Iterator[str]:
    rule, response = weighted.kept.rule, weighted.response
    if weighted.has_phase_three and not rule.declared:
        yield (
            f"A covariate is missing on {_lost(weighted)}. The others are weighted up, as if it "
            "were missing at random among cases and among non-cases. A `phase_three` section "
            "changes or confirms this."
        )
    if (rule.sampled & ~rule.inside).any():
        # The phase-three weights should restore the subgroup's own count, up to chance.
        shortfall = (response.weight * response.analysed - rule.sampled)[rule.inside].sum()
        chance = (response.weight * (response.weight - 1))[rule.inside].sum()
        if shortfall**2 > 16 * (chance + 1):
            yield (
                "Rows inside and outside the subgroup were measured at different rates, which "
                "biases the risks. Add the subgroup's condition to `phase_three.strata`."
            )


def _of_classic_weights(weighted: Weighted) -> Iterator[str]:
    name = weighted.kept.estimator
    if weighted.has_phase_three:
        yield (
            f"A covariate is missing on {_lost(weighted)}, which `estimator: {name}` drops. The "
            "default estimator would weight for them."
        )
    if weighted.kept.design.given is not None:
        yield (
            f"`estimator: {name}` has weights of its own. `sampling.weights` serves only to work "
            "out the sizes."
        )


def _of_risk_sets(weighted: Weighted) -> Iterator[str]:
    kept, present = weighted.kept, weighted.present
    if kept.estimator == "prentice" or not len(weighted.sets.event_row):
        return
    rows = np.array([present & kept.design.member, present, present * kept.draw.weight], float)
    members, analysed, cohort = np.median(weighted.sets.at_risk(rows), axis=1)
    if members < FEW_MEMBERS and cohort > 1.5 * analysed:
        yield (
            f"Half the cases have {counted(round(members), 'subcohort member')} or fewer at risk "
            "beside them. That biases hazard ratios away from 1, and makes intervals too narrow. "
            "Use fewer `model.baseline_strata` if you can, or compare with `estimator: prentice`, "
            "which suffers least."
        )


def _lost(weighted: Weighted) -> str:
    sampled = weighted.kept.rule.sampled
    return counted(int((sampled & ~weighted.response.analysed).sum()), "sampled row")
