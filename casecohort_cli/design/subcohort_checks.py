"""Designs that contradict their data. Each of these would otherwise give a wrong number."""

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.design.subcohort import PhaseTwo
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.spec.study import Sampling

# Estimators whose risk sets hold the subcohort's cases, and so must know which they are.
_NEED_MARKED_CASES = ("prentice", "self_prentice", "barlow", "borgan_i")
# Even a subcohort of 5% would hold five of this many cases.
_MANY_CASES = 100


def mismatch(implied: Floats, known: Floats, variance: Floats) -> tuple[Bools, bool]:
    """The strata whose weights miss their count, and whether by far. Far misses hide mild ones."""
    ratio = np.maximum(implied / np.maximum(known, 1), known / np.maximum(implied, 1))
    gap = np.abs(implied - known) / np.sqrt(variance + 1)
    far, mild = (ratio > 2) & (gap > 5), (ratio > 1.05) & (gap > 3.5)
    return (far, True) if far.any() else (mild, False)


class DesignCheck:
    def __init__(self, columns: Columns, sampling: Sampling, design: PhaseTwo) -> None:
        self.sampling, self.design, self.strata = sampling, design, design.strata
        self.file, self.notices = columns.table.name, columns.notices
        self.estimator = columns.study.model.estimator
        self.drawn = self.strata.count(design.drawn)
        # The cohort's rows that are measured only if drawn.
        self.open = design.cohort - self.strata.count(design.certain)

    def run(self) -> None:
        self._cohort_is_known()
        self._sizes_hold_the_rows()
        problems = Problems()
        for check in (self._every_stratum_drawn, self._cases_are_marked, self._weights_fit):
            with problems.gather():
                check()
        problems.settle()

    def _error(self, text: str) -> DataError:
        return DataError(f"{self.file}: {text}")

    def _cohort_is_known(self) -> None:
        design = self.design
        if not design.size_known and self.estimator != "prentice":
            raise self._error(
                "the file seems to hold only the sampled rows: every non-case is in the "
                "subcohort, and some cases are not. Counting would give weights near 1. "
                "Add `sampling.cohort_size` or `sampling.weights`."
            )
        if design.member.all() and design.complete:
            self.notices.append(
                "Every row is in the subcohort, so this is a whole-cohort analysis. If the file "
                "holds only the sampled rows, give `sampling.cohort_size` and `subcohort_size`."
            )

    def _sizes_hold_the_rows(self) -> None:
        design, strata = self.design, self.strata
        rows, marked = strata.count(np.ones_like(design.case)), strata.count(design.member)
        for key, size, least, what in (
            ("cohort_size", design.cohort, rows, "rows in the file"),
            ("subcohort_size", design.subcohort, marked, "rows marked as members"),
            ("cohort_size", design.cohort, design.subcohort, "rows in the subcohort"),
        ):
            if (short := size < least - 1e-6).any():
                first = int(short.argmax())
                given = f"sampling.{key}" if getattr(self.sampling, key) else "the number of rows"
                raise self._error(
                    f"{given} is too small for {strata.listing(short)}: {size[first]:,.0f} "
                    f"against {least[first]:,.0f} {what}. Correct the sizes; each includes cases."
                )
        absent = design.subcohort > strata.count(design.sampled)
        if self.sampling.subcohort_size and absent.any():
            self.notices.append(
                f"sampling.subcohort_size is more than the members and cases of "
                f"{strata.listing(absent)}. If members were removed from the file, count "
                "without them, or the weights are too small."
            )

    def _every_stratum_drawn(self) -> None:
        if (none := (self.drawn == 0) & (self.open > 0.5)).any():
            raise self._error(
                f"no non-case of {self.strata.listing(none)} is in the subcohort, so nobody "
                "stands for the rest. Check `sampling.subcohort`, or merge strata."
            )
        if (one := (self.drawn == 1) & (self.open > 1.5)).any():
            self.notices.append(
                f"Only one non-case was drawn from {self.strata.listing(one)}, so the variance "
                "of that draw cannot be estimated well. Consider merging strata."
            )

    def _cases_are_marked(self) -> None:
        design, sampling = self.design, self.sampling
        if not design.size_known:
            if design.case.sum() >= _MANY_CASES and not (design.case & design.member).any():
                self.notices.append(
                    f"In {self.file}, the subcohort column marks no case. Prentice weights need "
                    "the cases that were drawn to be marked."
                )
            return
        needed, sized = self.estimator in _NEED_MARKED_CASES, sampling.subcohort_size is not None
        # With weights alone, a file of the sampled rows gets its n from m.
        gives_n = sampling.cohort_size is None and design.sampled.all() and not design.independent
        if not (needed or (not sized and (sampling.weights is None or gives_n))):
            return
        found, cause = self._marked_cases()
        if cause and (sampling.weights is None or self.estimator != "design"):
            remedy = f": `estimator: {self.estimator}` must know them"
            remedy = remedy if needed else ", or give `sampling.subcohort_size`"
            raise self._error(f"{found}. {cause} Mark the cases that were drawn{remedy}.")
        if found:
            self.notices.append(
                f"In {self.file}, {found}. Check the column and `sampling.strata`. If the file "
                "is not the whole cohort, give `sampling.cohort_size`."
            )

    def _marked_cases(self) -> tuple[str, str]:
        """A draw takes cases at everyone's rate. If not: what it took, and a likely cause."""
        design, cases = self.design, self.strata.count(self.design.case)
        rate = np.where(self.open > 0.5, self.drawn / np.maximum(self.open, 1), np.nan)
        mixed = ~np.isnan(rate)
        marked = self.strata.count(design.case & design.member)[mixed].sum()
        expected = np.nansum(cases * rate)
        spread = np.nansum(cases * rate * (1 - rate) * (1 + cases / np.maximum(self.open, 1)))
        found = (
            f"the subcohort column marks {marked:,.0f} of the {cases.sum():,.0f} cases, where a "
            f"random draw would take about {expected:,.0f}"
        )
        if marked == 0 and expected >= 5:
            return found, "It probably marks only the non-cases, so m would be too small."
        if abs(marked - expected) <= 5 * np.sqrt(spread + 1):
            return "", ""
        everyone = marked == cases[mixed].sum()
        return (
            found,
            "It probably marks everyone measured, so m would be too large." if everyone else "",
        )

    def _weights_fit(self) -> None:
        design, strata = self.design, self.strata
        if design.given is None:
            return
        if not design.independent:
            self._weights_are_equal()
        if self.sampling.cohort_size is None and design.sampled.all():
            return
        implied = strata.count(design.weight * design.sampled)
        # Chance moves Σw too: by the whole draw if independent, else by the cases that it took.
        chance = strata.count(design.weight * (design.weight - 1) * design.drawn)
        chance *= 1 if design.independent else 1 - self.open / design.cohort
        off, far = mismatch(implied, design.cohort, chance)
        if off.any():
            text = (
                f"the weights {self.sampling.weights!r} imply {implied[off].sum():,.0f} people in "
                f"{strata.listing(off)}, but there are {design.cohort[off].sum():,.0f}. Check "
                "their formula; if the file is not the whole cohort, give `sampling.cohort_size`."
            )
            if far:
                raise self._error(text)
            self.notices.append(f"In {self.file}, {text}")

    def _weights_are_equal(self) -> None:
        drawn, strata = self.design.drawn, self.strata
        low, high = np.full(len(strata), np.inf), np.zeros(len(strata))
        np.minimum.at(low, strata.index[drawn], self.design.weight[drawn])
        np.maximum.at(high, strata.index[drawn], self.design.weight[drawn])
        if (unequal := high > 1.01 * low).any():
            first = int(unequal.argmax())
            raise self._error(
                f"the weights {self.sampling.weights!r} differ among the rows drawn from "
                f"{strata.listing(unequal)} ({low[first]:g} to {high[first]:g}), which a draw of "
                "fixed size cannot give. Name `sampling.strata`, or use `scheme: independent` "
                "if each row had its own probability."
            )
