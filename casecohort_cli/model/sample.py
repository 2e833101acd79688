"""The analysed rows, their weights and their coded terms, once the blanks are known."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.calibration.guesses import Guess
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.errors import FitError
from casecohort_cli.model.competing import in_competing_model, require_values
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.terms.coded import CodedTerm, learn_coding
from casecohort_cli.terms.coding import Term, column_names
from casecohort_cli.terms.covariates import Covariate
from casecohort_cli.terms.idle import idle_notices, with_hazard, without_idle_levels
from casecohort_cli.terms.learning import check_width

Built = TypeVar("Built")


class AnalysisSample:
    """What an estimator fits. Each array has an entry for each row of `phase_two`.

    `coding` gives the terms' levels, SDs, cut points and knots, in the order of the covariates;
    by default they are learnt here. `known` narrows the rows that count as having every
    covariate, as a scan's marker does.
    """

    def __init__(
        self, phase_two: PhaseTwo, coding: Sequence[Term] | None = None, known: Bools | None = None
    ) -> None:
        design = phase_two.design
        rule = phase_two.phase_three
        known = phase_two.known if known is None else phase_two.known & known
        self.phase_two = phase_two
        self.has_phase_three = rule.applies(known)
        self.phase_three = rule.weigh(known)
        self.analysed: Bools = self.phase_three.analysed
        # w = w2·w3, before any calibration; 0 on a row that is not analysed.
        self.weights: Floats = design.weight * self.phase_three.weight * self.analysed
        # The people whom the model is about: analysed, and inside the subgroup.
        inside = self.analysed & rule.inside
        self.population, self.cases = design.in_model(inside, phase_two.timeline)
        # The rows of its risk sets: the same, less any at a level that has no case.
        self.present: Bools = self.population
        # If so, the hazard cannot count the cohort's cases, and adds up their weights.
        self.cases_absent = design.cases_absent or rule.cases_absent(self.analysed)
        if not self.cases.any():
            raise FitError("No case has every covariate measured. Check the model's columns.")
        self.calibrator = phase_two.calibrator
        self.notices: tuple[Notice, ...] = ()
        self._shared: dict[object, Any] = {}
        if coding is None:
            self._take(self._learn(phase_two.covariates))
        else:
            self._take(tuple(map(CodedTerm.of, coding, phase_two.covariates)))

    @property
    def terms(self) -> tuple[Term, ...]:
        """How each term is coded."""
        return tuple(one.term for one in self.coded)

    @property
    def names(self) -> list[str]:
        """Of the model's columns."""
        return column_names(self.terms)

    @property
    def x(self) -> Floats:
        """The model's columns, (p, rows)."""
        return np.vstack([np.empty((0, len(self.weights))), *(one.x for one in self.coded)])

    @cached_property
    def competing_coded(self) -> tuple[CodedTerm, ...]:
        """The terms of the competing event's model: its own, or else the same."""
        own = self.phase_two.competing_covariates
        timeline = self.phase_two.competing
        if timeline is None:
            return self.coded
        rows = self.population
        events = rows & timeline.event
        with in_competing_model():
            coded = self.coded if own is None else learn_coding(own, self.weights, rows)
            if not events.any():  # the fit will say so
                return coded
            covariates = self.phase_two.covariates if own is None else own
            return without_idle_levels(coded, covariates, rows, events, "competing event")

    @property
    def risk_sets(self) -> RiskSets:
        """Of the rows in the Cox model."""
        return self.shared(_risk_sets)

    def shared(self, build: "Callable[[AnalysisSample], Built]") -> Built:
        """`build(self)`, worked out once for all samples made by `with_term` from this one.

        So `build` must use the rows and the weights alone, and not the terms.
        """
        if build not in self._shared:
            self._shared[build] = build(self)
        return cast(Built, self._shared[build])

    def with_term(self, covariate: Covariate, guess: Guess | None = None) -> "AnalysisSample":
        """The same rows and weights, and one more term, which has no blank among them."""
        wider = self.with_coded((*self.coded, *self._learn([covariate])))
        if self.calibrator is not None and guess is not None:
            inputs = self.calibrator.inputs
            inputs = replace(inputs, guesses={**inputs.guesses, covariate.name: guess})
            wider.calibrator = replace(self.calibrator, inputs=inputs)
        return wider

    def with_coded(self, coded: Sequence[CodedTerm]) -> "AnalysisSample":
        """The same people and weights under other terms."""
        other = copy.copy(self)
        other._take(coded)
        return other

    @property
    def cohort_weights(self) -> Floats:
        """Those by which the rows stand for the cohort in SDs, cut points and medians."""
        design = self.phase_two.design
        if design.cohort_size is None:
            # There are then no weights, and the subcohort alone stands for the cohort.
            return (design.member & self.analysed).astype(float)
        return self.weights

    def _learn(self, covariates: Sequence[Covariate]) -> tuple[CodedTerm, ...]:
        coded = learn_coding(covariates, self.cohort_weights, self.present)
        return without_idle_levels(coded, covariates, self.present, self.cases)

    def _take(self, coded: Sequence[CodedTerm]) -> None:
        """Make these the terms, which settles who is in the risk sets."""
        self.coded = tuple(coded)
        check_width(len(self.names))
        present = with_hazard(coded, self.population)
        if present is self.present or np.array_equal(present, self.present):
            return
        if (self.cases & ~present).any():
            raise FitError("A case is at a level that had none when the terms were coded.")
        self.present = present
        self._shared = {}


def read_sample(
    reader: ColumnReader,
    phase_two: PhaseTwo,
    coding: Sequence[Term] | None = None,
    known: Bools | None = None,
) -> AnalysisSample:
    """The sample of the spec's own terms, with its blanks held to the `phase_three` section."""
    known = phase_two.known if known is None else phase_two.known & known
    with collecting() as notices:
        notices += phase_two.phase_three.check(reader, known, phase_two.rows)
        sample = AnalysisSample(phase_two, coding, known)
        for covariate in phase_two.competing_covariates or ():
            require_values(reader, covariate, sample.population, phase_two.rows)
        if phase_two.competing is not None:
            notices += idle_notices(sample.competing_coded, sample.population)
    sample.notices = tuple(notices)
    return sample


def _risk_sets(sample: AnalysisSample) -> RiskSets:
    return RiskSets(sample.phase_two.timeline, sample.present, sample.phase_two.efron)
