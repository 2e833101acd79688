"""A result's `model`: all that turns a profile into a pure risk, and no person's row."""

from dataclasses import dataclass

import numpy as np

from casecohort_cli.columns.variables import Domain
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.engine.variance import Variances
from casecohort_cli.terms.coding import Baseline, Term, column_names
from casecohort_cli.terms.profiles import Profiles

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Interval:
    """Each stratum's cumulative hazard on (start, end] at the covariates' centre.

    `covariance` has, by kind of variance, a row per stratum: the hazard's variance, then its
    covariances with the coefficients.
    """

    start: float
    end: float
    cumulative_hazard: tuple[float, ...]
    covariance: dict[str, Matrix]


@dataclass(frozen=True, kw_only=True)
class Calculator:
    terms: tuple[Term, ...]
    derive: dict[str, str]
    columns: dict[str, Domain]
    baseline_strata: tuple[str, ...]
    strata: tuple[Baseline, ...]
    coefficients: tuple[float, ...]
    covariance: dict[str, Matrix]
    centre: tuple[float, ...] = ()
    intervals: tuple[Interval, ...] = ()  # the classic estimators have none

    def is_consistent(self) -> bool:
        """Whether the parts fit each other, as they must unless the file was damaged."""
        p, strata = len(column_names(self.terms)), len(self.strata)
        sizes = [(len(self.coefficients), p), (len(self.centre), p)]
        sizes += [(len(one.codes), len(self.baseline_strata)) for one in self.strata]
        shapes = [(matrix, p, p) for matrix in self.covariance.values()]
        for interval in self.intervals:
            sizes += [(len(interval.cumulative_hazard), strata)]
            shapes += [
                (interval.covariance.get(name, ()), strata, p + 1) for name in self.covariance
            ]
        for matrix, height, width in shapes:
            sizes += [(len(matrix), height), *((len(row), width) for row in matrix)]
        factors = [factor for term in self.terms for factor in term.factors]
        return (
            min(p, strata, *(len(term.factors) for term in self.terms)) > 0
            and all(found == wanted for found, wanted in sizes)
            and all(factor.is_consistent() for factor in factors)
            and set(self.derive) <= set(self.columns)
            and {"variance", "robust_variance"} <= set(self.covariance)
        )

    def check_events(self, profiles: Profiles, stratum: Ints) -> None:
        """Each profile's stratum needs an event in every interval."""
        for interval in self.intervals:
            if (empty := np.array(interval.cumulative_hazard)[stratum] == 0).any():
                problem = f"its stratum has no events in ({interval.start:g}, {interval.end:g}]"
                remedy = "No risk can be estimated there: widen the interval, or merge strata."
                raise profiles.error(empty, (*self.baseline_strata, "")[0], problem, remedy)

    def baselines(self, interval: Interval) -> tuple[Floats, Variances]:
        """Each stratum's hazard at x = 0. NaN if that lies so far from the data as to underflow."""
        strata = np.arange(len(self.strata))
        hazard, variances = self.hazards(
            np.zeros((len(self.centre), len(strata))), strata, interval
        )
        # The variance is of the order of the hazard's square, which must fit in a float.
        lost = (np.array(interval.cumulative_hazard) > 0) & ~((hazard > 1e-140) & (hazard < 1e140))
        blank = np.where(lost, np.nan, 1.0)
        return hazard * blank, {name: value * blank for name, value in variances.items()}

    def hazards(self, x: Floats, stratum: Ints, interval: Interval) -> tuple[Floats, Variances]:
        """H(x) = H(centre)·exp(β'(x − centre)), and its variances by the delta method."""
        offset = x - np.array(self.centre)[:, None]
        at_centre, variances = np.array(interval.cumulative_hazard)[stratum], {}
        with np.errstate(all="ignore"):
            relative = np.exp(np.array(self.coefficients) @ offset)
            for name, among in self.covariance.items():
                own = np.array(interval.covariance[name]).T.take(stratum, axis=1)
                through_beta = (
                    offset * (2 * own[1:] + at_centre * (np.array(among) @ offset))
                ).sum(0)
                variances[name] = relative**2 * (own[0] + at_centre * through_beta)
            return at_centre * relative, variances


def matrix(values: Floats) -> Matrix:
    return tuple(map(tuple, values.tolist()))
