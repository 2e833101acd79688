"""`plan` against the planning formula, computed from the oracle's influences."""

import numpy as np
import pytest
from hypothesis import given
from oracle.choices import expected_or_reject, options, seeded
from oracle.planning import added_variance
from oracle.studies import Study

import casecohort_cli


@seeded(12)
@given(options(draw="everyone", missing="none", certain=["cases", "marked"], confidence=0.95))
def test_planned_variance_and_efficiency(chosen):
    study = Study(chosen)
    study.truth["stratum"] = study["group"]  # the default predictors include the sampling strata
    expected = expected_or_reject(study)
    spec = study.spec | {
        "sampling": {"strata": ["group"], "certain": "other"},
        "plan": {"subcohort_size": [60], "hazard_ratio": 1.5},
    }
    designs = casecohort_cli.plan(spec, data=study.frame).designs
    sizes = {int(level): m for level, m in designs[0].allocation.items()}
    certain = study.case | study["other"]
    whole = expected.covariance["variance"].diagonal()
    planned = whole + added_variance(expected.u, certain, study["group"], sizes, expected.auxiliary)
    chance = np.array([sizes[level] / (study["group"] == level).sum() for level in study["group"]])
    assert sum(sizes.values()) == 60
    for row in designs:
        place = list(expected.rows).index((row.kind, row.name, row.to))
        assert row.assays == pytest.approx(np.where(certain, 1, chance).sum())
        if planned[place] == 0:
            assert row.se is None
            continue
        assert row.se**2 == pytest.approx(planned[place], rel=1e-7)
        assert row.efficiency == pytest.approx(whole[place] / planned[place], rel=1e-7)
