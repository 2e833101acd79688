"""The oracle's studies under designs other than the plain case-cohort one."""

import numpy as np

from oracle import hazard, nested
from oracle.design import Design
from oracle.expected import Expected, design_of
from oracle.studies import Study

PER_CASE = 2
CALIPER = 1.5


class NestedStudy(Study):
    """If `reused`, the controls were drawn for the competing event."""

    def __init__(self, options, matched, reused):
        self.matched, self.reused = matched, reused
        super().__init__(options)

    def _sampling(self):
        n = self.options.rows
        index = self["cause"] == 1 + self.reused
        entry = self["entry"] if self.options.delayed else np.full(n, -np.inf)
        calipers = [(self["proxy"], CALIPER)] * self.matched
        stratum = self["batch"] * self.matched
        self.eligible = nested.eligibility(entry, self["exit"], index, stratum, calipers)
        sets = nested.draw(self.eligible, PER_CASE, self._random)
        other = (self._random.random(n) < 0.1) & (self.options.certain == "marked")
        return {
            "stratum": np.zeros(n, dtype=int),
            "subcohort": np.isin(np.arange(n), np.concatenate(sets)),
            "other": other,
            "certain": index | other | (self.case & (self.options.draw != "independent")),
            "w2": 1 / np.maximum(nested.probabilities(self.eligible, PER_CASE), 1e-9),
        }

    def _sampling_section(self):
        section = {"controls": "subcohort", "controls_per_case": PER_CASE, "certain": "other"}
        if self.matched:
            section |= {"matching": "batch", "calipers": {"proxy": CALIPER}}
        if self.reused:
            cases = "sampled" if self.options.draw == "independent" else "all"
            section |= {"drawn_for": "cause == 2", "cases": cases}
        return section

    def expected(self):
        plain = design_of(self)
        design = Design(
            *(plain.stratum, plain.subcohort, plain.certain, plain.measured),
            response_stratum=plain.response_stratum,
            given_w2=self["w2"],
            given_w3=plain.given_w3,
        )
        design.pair_factors = lambda: nested.pair_factors(self.eligible, PER_CASE, design.drawn)
        return Expected(self, design)


class SampledCasesStudy(Study):
    """Everyone has a chance of their own, which is higher for a case."""

    def _sampling(self):
        n = self.options.rows
        chance = np.where(self.case, 0.7, 0.45) * self._random.uniform(0.7, 1.3, n)
        competing = (self["cause"] == 2) & (self.options.certain == "competing")
        return {
            "stratum": np.zeros(n, dtype=int),
            "subcohort": self._random.random(n) < chance,
            "other": competing,
            "certain": competing,
            "w2": np.where(competing, 1.0, 1 / chance),
        }

    def _sampling_section(self):
        return {"subcohort": "subcohort", "weights": "w2", "cases": "sampled", "certain": "other"}

    def expected(self):
        return Expected(self, cause=WeightedCause if self.options.sampled_only else hazard.Cause)


class WeightedCause(hazard.Cause):
    """An event counts by its weight, because those that were not measured are unknown."""

    def __init__(self, follow_up, x, case, weight):
        super().__init__(follow_up, x, case & (weight > 0), weight)

    def jumps(self, grid, stratum, profile, log_weight, counted):
        events = self.weight * np.exp(log_weight) + 0 * counted
        return super().jumps(grid, stratum, profile, log_weight, events)
