"""The proportional-hazards test and the concordance against dense versions."""

import numpy as np
import pytest
from hypothesis import given
from oracle.choices import expected_or_reject, options, seeded
from oracle.diagnostics import concordance, trend_score
from oracle.studies import Study
from scipy import stats

import casecohort_cli


@seeded(15)
@given(options(risk="none"))
def test_diagnostics(chosen):
    study = Study(chosen)
    expected = expected_or_reject(study)
    found = casecohort_cli.fit(study.spec, data=study.frame, diagnostics=True).diagnostics
    model = study.follow_up, expected.x, study.case, expected.weight * study.inside
    assert found.concordance == pytest.approx(concordance(*model), abs=1e-9)

    score, u = trend_score(*model)
    covariance = expected.variances(u, 0 * u)["variance"]
    term = np.repeat(study.terms, [1 + (name == "grade") for name in study.terms])
    assert [test.name for test in found.proportional_hazards] == [*study.terms, "overall"]
    for test in found.proportional_hazards:
        part = (term == test.name) | (test.name == "overall")
        statistic = score[part] @ np.linalg.solve(covariance[np.ix_(part, part)], score[part])
        assert test.statistic == pytest.approx(statistic, rel=1e-6, abs=1e-9)
        assert test.p_value == pytest.approx(stats.chi2.sf(statistic, part.sum()), rel=1e-6)
