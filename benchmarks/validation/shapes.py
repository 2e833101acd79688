"""How often the tests of trend and of non-linearity reject a true null.

`idle` has no effect, and enters by quartiles. `marker` has a straight one, and enters as a spline.
"""

from functools import partial

import casecohort_cli as casecohort
from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.designs import Design, Keys
from benchmarks.validation.replicates import Replicates, failures

LEVEL = 0.05
LIMITS = (0.03, 0.07)
KINDS = ("trend", "non_linearity")

_COVARIATES: Keys = designs.COVARIATES | {"idle": {}}
_COHORT: Keys = designs.COHORT | {"covariates": _COVARIATES, "phase_two": ["marker", "idle"]}
_MODEL: Keys = {"phase_one": ["smoker"], "phase_two": ["quantiles(idle, 4)", "spline(marker, 3)"]}
_SPEC: Keys = designs.STRATIFIED | {"model": _MODEL, "risk": None, "inference": "wald"}
_SIMPLE: Keys = _SPEC | {"sampling": {"subcohort": "simple"}}
_SKEWED: Keys = {"model": _MODEL | {"phase_two": ["quantiles(exp(idle), 4)", "spline(marker, 3)"]}}
_WIDE_COHORT: Keys = _COHORT | {"covariates": _COVARIATES | {"noise": {"count": 20}}}
_WIDE: Keys = {"model": _MODEL | {"phase_one": ["smoker", *(f"noise_{n + 1}" for n in range(20))]}}
_CORRECTED: Keys = {"inference": "small_sample"}

SHAPES = {
    "Stratified, skewed": Design(_COHORT, _SPEC | _SKEWED),
    "Calibrated, missing data": Design(
        _COHORT | designs.FAILED_ASSAYS,
        _SPEC | designs.MISSING | {"calibration": {"predictors": ["proxy", "smoker"]}},
    ),
    "Prentice": Design(_COHORT, _SIMPLE | {"model": _MODEL | {"estimator": "prentice"}}),
    "Nested case-control": Design(
        _COHORT | {"subcohorts": {}, "controls": {"control": 2}},
        _SPEC | {"sampling": {"controls": "control", "controls_per_case": 2}},
    ),
    "Small": Design(_COHORT | designs.SMALL, _SIMPLE),
    "Small, corrected": Design(_COHORT | designs.SMALL, _SIMPLE | _CORRECTED),
    "27 columns, corrected": Design(_WIDE_COHORT, _SIMPLE | _WIDE | _CORRECTED),
}
# Large-sample tests are not meant to hold here. The row shows what the correction mends.
_NOT_JUDGED = {"Small"}


def rejections(design: Design, seed: int) -> dict[str, bool]:
    """By kind of test, in one cohort."""
    result = casecohort.fit(design.spec, casecohort.simulate(design.scenario, seed))
    return {test.kind: test.p_value is not None and test.p_value < LEVEL for test in result.tests}


def shapes_table(replicates: Replicates) -> Table:
    """A row for each design."""
    table = Table("Tests of shape", ("Study", "Cohorts", "Trend", "Non-linearity"))
    for name, design in SHAPES.items():
        outcomes, errors = replicates.run(partial(rejections, design))
        cells = []
        for kind in KINDS:
            rate = sum(one[kind] for one in outcomes) / len(outcomes)
            met = name in _NOT_JUDGED or LIMITS[0] <= rate <= LIMITS[1]
            cells.append(table.judged(f"{rate:.1%}", met))
        table.add(name, f"{len(outcomes):,}", *cells)
        table.notes += failures(name, errors)
    return table
