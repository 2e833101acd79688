"""What an analysis of a scenario's cohort should find."""

import math
from collections.abc import Mapping

from casecohort_cli.engine.synthetic import Ageing, Truth
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.scenario_keys import Scenario

# A column's log hazard ratio: per unit, or by level.
Effects = dict[str, float | dict[str, float]]


def true_effects(scenario: Scenario, competing: bool = False) -> Effects:
    """The log hazard ratios of the columns that were given any."""
    effects: Effects = {}
    for name, covariate in scenario.covariates.items():
        ratios = covariate.competing_hazard_ratio if competing else covariate.hazard_ratio
        for column, key in scenario.members(name).items():
            ratio = ratios.get(key, ratios.get(ALL))
            if covariate.levels and ratios:
                effects[column] = {k: math.log(ratios.get(k, 1)) for k in covariate.levels}
            elif ratio:
                effects[column] = math.log(ratio)
    return effects


def true_risk(
    scenario: Scenario, profile: Mapping[str, float | str], start: float, end: float
) -> Truth:
    """Hazards and risks on (start, end]. A column that the profile leaves out has no effect."""
    hazards = []
    for competing, rate in ((False, scenario.incidence), (True, scenario.competing_incidence)):
        log_ratio = sum(
            effect[str(profile[column])]
            if isinstance(effect, dict)
            else effect * float(profile[column])
            for column, effect in true_effects(scenario, competing).items()
            if column in profile
        )
        hazards.append((rate or 0) * math.exp(log_ratio) * ageing_of(scenario).exposure(start, end))
    return Truth(*hazards)


def ageing_of(scenario: Scenario) -> Ageing:
    """How both rates grow with time."""
    origin = scenario.entry_age[0] if scenario.entry_age else 0
    return Ageing(origin, math.log(scenario.hazard_ratio_per_year))
