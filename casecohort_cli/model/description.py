"""What was analysed and how: the counts, the design table and the method."""

from typing import Any, Literal

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.estimands.study import Prepared
from casecohort_cli.model.cautions import cautions
from casecohort_cli.model.fitted import Estimation
from casecohort_cli.model.sample import Weighted
from casecohort_cli.results.design import (
    Calibration,
    Counts,
    Flow,
    Join,
    Method,
    PhaseThree,
    ResponseStratum,
    Stratum,
)

_HISTOGRAM_BINS = 30
# Raking that moves a weight by more than this factor leans hard on a few rows.
_EXTREME = 10


def describe(prepared: Prepared, found: Estimation | None = None) -> dict[str, Any]:
    """The fields of a `Description`, apart from its warnings."""
    cohort, table, weighted = prepared.cohort, prepared.opened.table, prepared.weighted
    design = cohort.design
    prepared.notices += cautions(weighted)
    counts = Counts(
        cohort=round(design.cohort.sum()) if design.size_known else None,
        cases=int(design.case.sum()),
        subcohort=round(design.subcohort.sum()),
        phase_two=int(design.sampled.sum()),
        analysed=int(weighted.present.sum()),
    )
    flow = Flow(
        rows_read=table.height,
        measured=int(weighted.response.analysed.sum()),
        analysed_cases=int(weighted.cases.sum()),
        competing_events=int(cohort.outcome.competing.sum()),
        censored_values=cohort.outcome.censored,
        joins=tuple(
            Join(file.path, join.matched, join.cohort_unmatched, join.file_unmatched)
            for join, file in zip(table.joins, prepared.study.data.join, strict=True)
        ),
    )
    method = _method(prepared, found)
    fields = {"counts": counts, "flow": flow, "strata": _strata(weighted), "method": method}
    return {"title": prepared.study.title, **fields}


def _strata(weighted: Weighted) -> tuple[Stratum, ...]:
    design = weighted.kept.design
    count, known = design.strata.count, design.size_known
    cases, drawn = count(design.case), count(design.drawn)
    weight = count(design.weight * design.drawn) / np.maximum(drawn, 1)
    return tuple(
        Stratum(
            name=name,
            cohort=round(design.cohort[j]) if known else None,
            cases=int(cases[j]),
            subcohort=round(design.subcohort[j]),
            drawn=int(drawn[j]),
            weight=(float(weight[j]) if drawn[j] else 1.0) if known else None,
        )
        for j, name in enumerate(design.strata.names)
    )


def _method(prepared: Prepared, found: Estimation | None) -> Method:
    study, weighted, times = prepared.study, prepared.weighted, prepared.cohort.times
    variance: Literal["design", "robust", "classic"] = "design"
    if study.model.estimator != "design":
        robust = weighted.classic.robust_only or (found is not None and found.robust_instead)
        variance = "robust" if robust else "classic"
    sampling, raking = study.sampling, found.fit.raking if found and found.fit else None
    return Method(
        estimator=study.model.estimator,
        variance=variance,
        confidence=study.confidence,
        ties=study.model.ties,
        delayed_entry=times.entry is not None,
        time_unit=times.unit,
        scheme=sampling.scheme if sampling else "whole_cohort",
        given_weights=bool(sampling and sampling.weights),
        sampling_strata=sampling.strata if sampling else (),
        baseline_strata=study.model.baseline_strata,
        subgroup=study.subgroup,
        calibration=None if raking is None else _calibration(prepared, raking.weights),
        phase_three=_phase_three(prepared) if variance == "design" else None,
    )


def _phase_three(prepared: Prepared) -> PhaseThree | None:
    weighted, section = prepared.weighted, prepared.study.phase_three
    if not weighted.has_phase_three:
        return None
    rule, response = weighted.kept.rule, weighted.response
    due, measured = rule.strata.count(rule.sampled), rule.strata.count(response.analysed)
    weight = rule.strata.count(response.weight * response.analysed) / np.maximum(measured, 1)
    columns = section.strata if section else None
    return PhaseThree(
        variance="estimated" if rule.estimated else "known",
        given_weights=rule.given is not None,
        columns=("case status",) if columns is None else columns,
        strata=tuple(
            ResponseStratum(name, int(due[s]), int(measured[s]), float(weight[s]) or None)
            for s, name in enumerate(rule.strata.names)
        ),
    )


def _calibration(prepared: Prepared, raked: Floats) -> Calibration:
    section, cohort, weights = (
        prepared.study.calibration,
        prepared.cohort,
        prepared.weighted.weights,
    )
    assert section is not None
    adjustments = raked[weights > 0] / weights[weights > 0]
    low, high = float(adjustments.min()), float(adjustments.max())
    if (weights == 1).all() and cohort.design.sampled.all():
        prepared.notices.append("Every row is analysed, so calibration changes nothing.")
    if low < 1 / _EXTREME or high > _EXTREME:
        prepared.notices.append(
            f"Calibration multiplies the weights by {low:.2g} to {high:.3g}, so a few rows may "
            "sway the result. Compare it with the analysis without calibration."
        )
    bins = np.minimum(
        (adjustments - low) / max(high - low, 1e-9) * _HISTOGRAM_BINS, _HISTOGRAM_BINS - 1
    )
    guesses = dict(zip((one.name for one in cohort.covariates), cohort.guesses, strict=False))
    return Calibration(
        method="auxiliary" if section.auxiliary else section.method,
        predictors={name: one.names for name, one in guesses.items() if one.predictors is not None},
        predicted={name: one.column for name, one in guesses.items() if one.column},
        auxiliary=section.auxiliary,
        smallest_adjustment=low,
        median_adjustment=float(np.median(adjustments)),
        largest_adjustment=high,
        histogram=tuple(np.bincount(bins.astype(int), minlength=_HISTOGRAM_BINS).tolist()),
    )
