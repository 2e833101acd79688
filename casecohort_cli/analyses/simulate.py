"""`simulate`: a synthetic cohort from a scenario."""

from numbers import Integral

import polars as pl

from casecohort_cli.errors import SpecError
from casecohort_cli.simulating.cohort import Simulation
from casecohort_cli.simulating.truth import true_effects, true_risk
from casecohort_cli.spec.scenario import ScenarioLike, read_scenario

__all__ = ["simulate", "true_effects", "true_risk"]


def simulate(scenario: ScenarioLike, seed: int) -> pl.DataFrame:
    """Draw a cohort from a scenario, given as a path or a mapping. One seed gives one table.

    Example:
        simulate({"size": 5000, "covariates": {"marker": {"hazard_ratio": 1.5}}}, seed=1)
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise SpecError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return Simulation(*read_scenario(scenario), int(seed)).table()
