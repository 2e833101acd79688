"""The analysed rows, their weights and their coded terms, once the blanks are known."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.classic import RECIPES, ClassicModel, Sample
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.engine.variance import Design
from casecohort_cli.errors import FitError, Problems
from casecohort_cli.model.study import Kept
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate
from casecohort_cli.terms.learning import check_cases, check_width, learn_term


@dataclass(frozen=True)
class Coded:
    term: Term
    x: Floats  # (columns, kept rows)
    finite: Bools


class Weighted:
    """Markers with the same blanks share one of these, so whatever it caches is done once."""

    def __init__(self, kept: Kept, known: Bools) -> None:
        self.kept, self.has_phase_three = kept, kept.rule.applies(known)
        self.response = response = kept.rule.weigh(known)
        self.weights: Floats = kept.draw.weight * response.weight * response.analysed
        self.present: Bools = response.analysed & kept.rule.inside
        self.cases: Bools = self.present & kept.timeline.event
        if not self.cases.any():
            raise FitError("No case has every covariate measured. Check the model's columns.")

    @cached_property
    def sets(self) -> RiskSets:
        return RiskSets(self.kept.timeline, self.present, self.kept.efron)

    @cached_property
    def coded(self) -> list[Coded]:
        """The spec's own terms."""
        return self.code(self.kept.covariates)

    @cached_property
    def design(self) -> Design:
        return self.calibrated_design(None)

    @cached_property
    def classic(self) -> ClassicModel:
        """As in R's `cch`, the subcohort's size is counted after incomplete rows are dropped."""
        kept, design, analysed = self.kept, self.kept.design, self.response.analysed
        count, member, population = design.strata.count, design.member, design.cohort
        size = design.subcohort - count(member & ~analysed)
        if RECIPES[kept.estimator].non_cases:
            member, population = member & ~design.case, population - count(design.case)
            size = count(member & analysed)
        known = population if design.size_known else None
        sample = Sample(member & analysed, design.strata.index, size, known)
        return ClassicModel(kept.estimator, kept.timeline, self.present, sample, kept.efron)

    def calibrated_design(self, raking: Raking | None) -> Design:
        estimated = self.kept.rule.estimated if self.has_phase_three else None
        return Design(self.kept.draw, self.response, raking, estimated)

    def code(self, covariates: Sequence[Covariate]) -> list[Coded]:
        design, problems, terms = self.kept.design, Problems(), []
        # With no cohort size there are no weights, and the subcohort alone stands for the cohort.
        weights = self.weights if design.size_known else design.member * self.response.analysed
        for covariate in covariates:
            with problems.gather():
                terms.append(learn_term(covariate, np.asarray(weights, float), self.present))
                check_cases(terms[-1], covariate.values[0], self.cases)
        problems.settle()
        check_width(sum(len(term.names) for term in terms))
        pairs = zip(terms, covariates, strict=True)
        return [Coded(term, term.columns(c.values), c.finite) for term, c in pairs]
