"""A study that is read and checked, and then one that is fitted: the steps of most commands."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from casecohort_cli.columns.variables import Domain
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.errors import Problems
from casecohort_cli.estimands import wald
from casecohort_cli.estimands.calculator import Calculator, matrix
from casecohort_cli.estimands.hazards import Hazards, Window, read_windows
from casecohort_cli.model.fitted import estimate
from casecohort_cli.model.sample import Weighted
from casecohort_cli.model.study import Cohort
from casecohort_cli.runtime.inputs import Inputs, Opened
from casecohort_cli.tables import Table
from casecohort_cli.terms.coding import Baseline, column_names
from casecohort_cli.terms.profiles import Profiles, SpecProfiles, TableProfiles


class Prepared:
    """Everything short of the fit, with every fault that shows before it."""

    def __init__(self, inputs: Inputs, opened: Opened, cohort: Cohort) -> None:
        self.opened, self.cohort, self.study = opened, cohort, cohort.study
        self.kept = kept = cohort.keep()
        columns, problems = opened.columns, Problems()
        self.notices = columns.notices
        kept.rule.check(columns, kept.known, kept.rows)
        self.weighted = Weighted(kept, kept.known)
        with problems.gather():
            self.terms = tuple(coded.term for coded in self.weighted.coded)
            self.profile_names, self.profiles = self._profiles(inputs)
            # The profiles' columns and baseline strata.
            self.x: Floats = np.zeros((len(column_names(self.terms)), 0))
            self.stratum: Ints = np.zeros(0, dtype=np.intp)
            if self.profiles is not None:
                self.x = self.profiles.code(self.terms)
                self.stratum = self.profiles.strata(
                    self.study.model.baseline_strata, self.baselines
                )
                self.notices += self.profiles.notices
        with problems.gather():
            self.windows: list[Window] = read_windows(columns, cohort, kept)
        problems.settle()

    @cached_property
    def domains(self) -> dict[str, Domain]:
        """Of every column, given or derived, behind the terms and the baseline strata."""
        columns = self.opened.columns
        sources = [side.factor.source for one in self.cohort.covariates for side in one.sides]
        texts = columns.inputs([*sources, *self.study.model.baseline_strata])
        domains = {text: columns.get(text).domain for text in texts if columns.is_column(text)}
        written = " ".join(texts)
        for text, domain in domains.items():
            # A result lists no ids but those that its spec quotes.
            if self.study.id and columns.same(text, self.study.id):
                quoted = {code: id for code, id in domain.labels.items() if id in written}
                domains[text] = replace(domain, labels=quoted)
        return domains

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        strata = self.cohort.baseline
        return tuple(map(Baseline, strata.names if strata.domains else ["baseline"], strata.codes))

    @property
    def derive(self) -> dict[str, str]:
        return {name: text for name, text in self.study.derive.items() if name in self.domains}

    def each_profile(self) -> Iterator[tuple[str, Floats, int]]:
        return zip(self.profile_names, self.x.T, self.stratum.tolist(), strict=True)

    def _profiles(self, inputs: Inputs) -> tuple[list[str], Profiles | None]:
        variant, given = self.opened.variant, self.study.risk.profiles if self.study.risk else {}
        if not given:
            return [], None
        if isinstance(given, dict):
            return list(given), SpecProfiles(variant, given, self.derive, self.domains)
        table = inputs.profiles(variant.resolve(given))
        self.notices += table.notices
        return profile_names(table).to_list(), TableProfiles(table, self.derive, self.domains)


class Fitted:
    """`split` keeps the three lines of each variance."""

    def __init__(self, prepared: Prepared, split: bool = False) -> None:
        self.prepared, weighted, cohort = prepared, prepared.weighted, prepared.cohort
        self.estimation = found = estimate(weighted, weighted.coded, cohort.guesses)
        prepared.notices += found.notices
        self.covariance = found.covariance if split else wald.without_split(found.covariance)
        self.calculator = Calculator(
            terms=found.terms,
            derive=prepared.derive,
            columns=prepared.domains,
            baseline_strata=cohort.study.model.baseline_strata,
            strata=prepared.baselines,
            coefficients=tuple(found.beta.tolist()),
            covariance={name: matrix(value) for name, value in self.covariance.items()},
        )
        self.hazards = None
        if found.fit is not None:
            self.hazards = Hazards(weighted, found.fit, len(cohort.baseline))
            self.calculator = replace(
                self.calculator,
                centre=tuple(found.fit.cox.centre.tolist()),
                intervals=self.hazards.intervals(prepared.windows, list(self.covariance)),
            )
        if prepared.profiles is not None:
            self.calculator.check_events(prepared.profiles, prepared.stratum)

    def absolute_fields(self, x: Floats, stratum: int, window: Window) -> wald.Fields:
        """One absolute risk, with its interval on the scale of a pure risk's."""
        assert self.hazards is not None
        with np.errstate(all="ignore"):
            risk, influence = self.hazards.absolute(x, stratum, window)
            found = self.hazards.fit.design.covariance(influence)
            survival = np.array([1 - risk])
            variances = {name: found[name][0] / survival**2 for name in self.covariance}
            hazard = -np.log1p(np.array([-risk]))
        return wald.risk_fields(hazard, variances, self.prepared.study.confidence)


def profile_names(table: Table) -> pl.Series:
    """The column `name`, or else the rows' numbers."""
    ids = table.ids()
    return pl.int_range(1, table.height + 1, eager=True).cast(pl.String) if ids is None else ids
