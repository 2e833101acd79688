"""The calibration table and the curve of net benefit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from casecohort_cli.engine.accuracy import equal_groups, net_benefit
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.estimands.risk_curves import round_values
from casecohort_cli.estimands.scales import LINEAR, LOG_HAZARD, Fields, numbers_at
from casecohort_cli.evaluating.judge import Judge
from casecohort_cli.results.evaluation import NetBenefit, RiskGroup
from casecohort_cli.terms.learning import weighted_quantiles

_TENTHS = 10
_MOST_THRESHOLDS = 26
# The default thresholds end where about this share of the cohort lies below every prediction's.
_COVERED = np.array([0.975])


def risk_groups(judge: Judge, name: str, risks: Floats) -> Iterator[RiskGroup]:
    """The mean prediction and the crude risk in each tenth of the cohort."""
    horizon = judge.horizon
    tenths = equal_groups(risks, horizon.weights, _TENTHS)
    for tenth in np.unique(tenths).tolist():
        members = tenths == tenth
        observed = dict.fromkeys(("estimate", "lower", "upper"))
        if judge.followed[members].any():
            value, influence = horizon.crude(members).risk(horizon.slots)
            observed = _with_interval(judge.fields(LOG_HAZARD, value, influence))
        yield RiskGroup(
            name=name,
            tenth=tenth + 1,
            analysed=int(members.sum()),
            cases=int(horizon.is_case[members].sum()),
            predicted=float(np.average(risks[members], weights=horizon.weights[members])),
            **observed,
        )


def net_benefits(
    judge: Judge, predictions: Mapping[str, Floats], thresholds: Sequence[float]
) -> Iterator[NetBenefit]:
    """At these thresholds, or if there are none, at round ones across the predictions."""
    horizon = judge.horizon
    thresholds = sorted(set(thresholds)) or _across(predictions, horizon.weights)
    overall, _ = horizon.crude().risk(horizon.slots)
    for name, risks in predictions.items():
        for threshold in thresholds:
            above = risks > threshold
            value, influence = net_benefit(horizon, above, threshold)
            yield NetBenefit(
                name=name,
                threshold=threshold,
                share_above=float(np.average(above, weights=horizon.weights)),
                treat_all=(overall - threshold) / (1 - threshold),
                **_with_interval(judge.fields(LINEAR, value, influence)),
            )


def _across(predictions: Mapping[str, Floats], weights: Floats) -> list[float]:
    highest = max(weighted_quantiles(one, weights, _COVERED)[0] for one in predictions.values())
    steps = round_values(0, float(highest) or 1, _MOST_THRESHOLDS)
    return [step for step in steps if 0 < step < 1]


def _with_interval(fields: Fields) -> dict[str, Any]:
    return numbers_at({name: fields[name] for name in ("estimate", "lower", "upper")}, 0)
