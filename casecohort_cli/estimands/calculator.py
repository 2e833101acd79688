"""Hazards for any profile, from the stored risk model alone. `fit` and `risk` share this."""

from dataclasses import asdict

import numpy as np

from casecohort_cli.columns.variables import Domain
from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.engine.inference import df_of_sum
from casecohort_cli.engine.variance import Uncertainty
from casecohort_cli.results.risk_model import HazardInterval, RiskModel
from casecohort_cli.terms.coding import Coding, Term, column_names
from casecohort_cli.terms.profiles import CodedProfiles, Profiles


class RiskCalculator:
    """The arithmetic of a `RiskModel`."""

    def __init__(self, model: RiskModel) -> None:
        self.model = model
        self.terms = tuple(
            Term(term.name, tuple(Coding(**asdict(factor)) for factor in term.factors))
            for term in model.terms
        )

    @property
    def columns(self) -> dict[str, Domain]:
        """Those that a profile may give."""
        return {name: Domain(**asdict(column)) for name, column in self.model.columns.items()}

    def code(self, profiles: Profiles) -> CodedProfiles:
        """The profiles as the model sees them."""
        strata = {stratum.codes: stratum.name for stratum in self.model.strata}
        return profiles.coded(self.terms, self.model.baseline_strata, strata)

    def check_events(self, profiles: Profiles, stratum: Ints) -> None:
        """Each profile's stratum needs an event in every interval."""
        for interval in self.model.intervals:
            empty = _at_centre(interval)[stratum] == 0
            if empty.any():
                problem = f"its stratum has no events in ({interval.start:g}, {interval.end:g}]"
                remedy = "No risk can be estimated there: widen the interval, or merge strata."
                column = next(iter(self.model.baseline_strata), "")
                raise profiles.error(empty, column, problem, remedy)

    def hazards(
        self, x: Floats, stratum: Ints, interval: HazardInterval
    ) -> tuple[Floats, Uncertainty]:
        """H(x) = at_centre · exp(β'offset), where offset = x − centre; x is (p, profiles).

        By the delta method, Var H(x) is exp(2β'offset) times

            Var(at_centre) + at_centre · offset'(2 Cov(β, at_centre) + at_centre · Var(β) offset)
        """
        columns = len(self.model.coefficients)
        offset = x - np.array(self.model.centre)[:, None]
        at_centre = _at_centre(interval)[stratum]
        variances = {}
        with np.errstate(all="ignore"):
            relative = np.exp(np.array(self.model.coefficients) @ offset)
            for name, stored in self.model.covariance.items():
                of_beta = np.array(stored, dtype=float).reshape(columns, columns)
                by_profile = np.array(interval.covariance[name], float).T.take(stratum, axis=1)
                of_centre = by_profile[0]
                with_beta = by_profile[1:]
                through_beta = (offset * (2 * with_beta + at_centre * (of_beta @ offset))).sum(0)
                variances[name] = relative**2 * (of_centre + at_centre * through_beta)
            df = self._degrees_of_freedom(offset, stratum, interval)
            return at_centre * relative, Uncertainty(variances, df)

    def _degrees_of_freedom(
        self, offset: Floats, stratum: Ints, interval: HazardInterval
    ) -> Floats | None:
        """Of log H(x), from those of its two parts: log(at_centre) and β'offset."""
        if self.model.df is None or interval.df is None:
            return None
        columns = len(offset)
        of_beta = np.array(self.model.covariance["variance"], dtype=float).reshape(columns, columns)
        of_centre = np.array(interval.covariance["variance"], dtype=float)[:, 0]
        of_log = (of_centre / _at_centre(interval) ** 2)[stratum]
        own_df = np.array(interval.df)[stratum]
        return df_of_sum(of_log, own_df, offset, of_beta, np.array(self.model.df))

    def baselines(self, interval: HazardInterval) -> tuple[Floats, Uncertainty]:
        """Each stratum's hazard at x = 0. NaN if that lies so far from the data as to underflow."""
        strata = np.arange(len(self.model.strata))
        zero = np.zeros((len(self.model.centre), len(strata)))
        hazard, uncertainty = self.hazards(zero, strata, interval)
        # The variance is of the order of the hazard's square, which must fit in a float.
        lost = (_at_centre(interval) > 0) & ~((hazard > 1e-140) & (hazard < 1e140))
        blank = np.where(lost, np.nan, 1.0)
        return hazard * blank, uncertainty.times(blank)

    def is_consistent(self) -> bool:
        """Whether the parts fit each other, as they must unless the file was damaged."""
        model = self.model
        p = len(column_names(self.terms))
        strata = len(model.strata)
        sizes = [(len(model.coefficients), p), (len(model.centre), p)]
        sizes += [(len(one.codes), len(model.baseline_strata)) for one in model.strata]
        shapes = [(matrix, p, p) for matrix in model.covariance.values()]
        for interval in model.intervals:
            sizes += [(len(interval.cumulative_hazard), strata)]
            matrices = (interval.covariance.get(name, ()) for name in model.covariance)
            shapes += [(matrix, strata, p + 1) for matrix in matrices]
        for matrix, height, width in shapes:
            sizes += [(len(matrix), height), *((len(row), width) for row in matrix)]
        return (
            len({one.codes for one in model.strata}) == strata > 0
            and self._has_sound_df()
            and all(term.factors for term in self.terms)
            and all(found == wanted for found, wanted in sizes)
            and all(factor.is_consistent() for term in self.terms for factor in term.factors)
            and set(model.derive) <= set(model.columns)
            and {"variance", "robust_variance"} <= set(model.covariance)
        )

    def _has_sound_df(self) -> bool:
        """Every coefficient and hazard has degrees of freedom, or none has."""
        model = self.model
        lists = [model.df, *(interval.df for interval in model.intervals)]
        if all(df is None for df in lists):
            return True
        sizes = [len(model.coefficients), *(len(model.strata) for _ in model.intervals)]
        return all(
            df is not None and len(df) == size and all(one > 0 for one in df)
            for df, size in zip(lists, sizes, strict=True)
        )


def _at_centre(interval: HazardInterval) -> Floats:
    return np.array(interval.cumulative_hazard, dtype=float)
