"""Case-cohort designs that contradict their data. Each would otherwise give a wrong number."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from casecohort_cli.cohort.outcome import case_condition
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.given_weights import mismatch
from casecohort_cli.design.subcohort import SubcohortDesign
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.spec.sections.sampling import SamplingSection

# Even a subcohort of 5% would hold five of this many cases.
_MANY_CASES = 100


def checked_subcohort(
    reader: ColumnReader, sampling: SamplingSection, design: SubcohortDesign
) -> SubcohortDesign:
    """The design with its notices, or an error that lists every contradiction."""
    check = _SubcohortCheck(reader, sampling, design)
    with collecting() as notices:
        notices += design.notices
        notices += check.cohort_is_known()
        notices += check.sizes_hold_the_rows()
        problems = Problems()
        for step in (check.every_stratum_drawn, check.cases_are_marked, check.weights_fit):
            with problems.gather():
                notices += step()
        problems.settle()
    return replace(design, notices=tuple(notices))


class _SubcohortCheck:
    """Each public method raises for a contradiction, and yields a notice for a doubt."""

    def __init__(
        self, reader: ColumnReader, sampling: SamplingSection, design: SubcohortDesign
    ) -> None:
        self.file = reader.file
        self.estimator = reader.spec.model.traits
        self.sampling = sampling
        self.is_case = case_condition(reader.spec)
        self.design = design
        self.strata = design.strata
        self.drawn = self.strata.count(design.drawn)
        # The cohort's people who are measured only if drawn.
        self.uncertain = design.cohort - self.strata.count(design.certain)

    def cohort_is_known(self) -> Iterator[Notice]:
        design = self.design
        if not design.size_known and self.estimator.needs_cohort_size:
            raise self._error(
                "the file seems to hold only the sampled rows: every non-case is in the "
                "subcohort, and some cases are not. Counting would give weights near 1. "
                "Add `sampling.cohort_size` or `sampling.weights`, or give `sampling.fraction`."
            )
        if design.member.all() and design.complete:
            yield Notice(
                "everyone_in_subcohort",
                "Every row is in the subcohort, so this is a whole-cohort analysis. If the file "
                "holds only the sampled rows, give `sampling.cohort_size` and `subcohort_size`.",
            )

    def sizes_hold_the_rows(self) -> Iterator[Notice]:
        design = self.design
        strata = self.strata
        rows = strata.count(np.ones_like(design.case))
        marked = strata.count(design.member)
        if design.given is not None and (design.cohort < rows).any():
            # Published weights may describe only part of their file. The stated size says so.
            yield Notice(
                "cohort_smaller_than_file",
                f"sampling.cohort_size says that the weights stand for {design.cohort.sum():,.0f} "
                f"people, though {self.file} has {rows.sum():,.0f} rows. They are used as they "
                "are. Hazard ratios hold if the weights are in the right proportions, but risks "
                "only if they stand for everyone among whom the cases arose.",
            )
            rows = strata.count(design.sampled)
        for key, size, least, what in (
            ("cohort_size", design.cohort, rows, "rows in the file"),
            ("subcohort_size", design.subcohort, marked, "rows marked as members"),
            ("cohort_size", design.cohort, design.subcohort, "rows in the subcohort"),
        ):
            short = size < least - 1e-6
            if short.any():
                first = int(short.argmax())
                given = f"sampling.{key}" if getattr(self.sampling, key) else "the number of rows"
                raise self._error(
                    f"{given} is too small for {strata.listing(short)}: {size[first]:,.0f} "
                    f"against {least[first]:,.0f} {what}. Correct the sizes; each includes cases."
                )
        absent = design.subcohort > strata.count(design.sampled)
        if self.sampling.subcohort_size and absent.any():
            yield Notice(
                "members_absent",
                f"sampling.subcohort_size is more than the members and cases of "
                f"{strata.listing(absent)}. If members were removed from the file, count "
                "without them, or the weights are too small.",
            )

    def every_stratum_drawn(self) -> Iterator[Notice]:
        none = (self.drawn == 0) & (self.uncertain > 0.5)
        if none.any():
            raise self._error(
                f"no non-case of {self.strata.listing(none)} is in the subcohort, so nobody "
                "stands for the rest. Check `sampling.subcohort`, or merge strata."
            )
        one = (self.drawn == 1) & (self.uncertain > 1.5)
        if one.any():
            yield Notice(
                "one_drawn",
                f"Only one non-case was drawn from {self.strata.listing(one)}, so the variance "
                "of that draw cannot be estimated well. Consider merging strata.",
            )

    def cases_are_marked(self) -> Iterator[Notice]:
        design = self.design
        if not design.size_known:
            if design.case.sum() >= _MANY_CASES and not (design.case & design.member).any():
                yield Notice(
                    "no_case_marked",
                    f"In {self.file}, the subcohort column marks no case. Prentice weights need "
                    "the cases that were drawn to be marked.",
                )
            return
        if self.sampling.cases == "sampled" or not self._marks_matter():
            return
        finding, cause = self._marked_cases()
        if cause and (self.sampling.weights is None or not self.estimator.uses_design_weights):
            advice = self._how_to_mark()
            if not (design.case & design.member).any():
                advice += f" {self._if_drawn_from_non_cases()}"
            raise self._error(f"{finding}. {cause} {advice}")
        if finding:
            yield Notice(
                "cases_oddly_marked",
                f"In {self.file}, {finding}. Check the column and `sampling.strata`. If the file "
                "is not the whole cohort, give `sampling.cohort_size`.",
            )

    def weights_fit(self) -> Iterator[Notice]:
        design = self.design
        strata = self.strata
        if design.given is None:
            return
        if not design.independent:
            self._weights_are_equal()
        if self.sampling.cohort_size is None and design.sampled.all():
            return
        implied = strata.count(design.weight * design.sampled)
        # Chance moves Σw too: by the whole draw if independent, else by the cases that it took.
        chance = strata.count(design.weight * (design.weight - 1) * design.drawn)
        if not design.independent:
            chance *= 1 - self.uncertain / design.cohort
        off, far = mismatch(implied, design.cohort, chance)
        if not off.any():
            return
        text = (
            f"the weights {self.sampling.weights!r} imply {implied[off].sum():,.0f} people in "
            f"{strata.listing(off)}, but there are {design.cohort[off].sum():,.0f}. Check "
            "their formula. If they are right, and the file is not the cohort that they stand "
            "for, state its size as `sampling.cohort_size`."
        )
        if far:
            raise self._error(text)
        yield Notice("weights_miss_cohort", f"In {self.file}, {text}")

    def _error(self, text: str) -> DataError:
        return DataError(f"{self.file}: {text}")

    def _marks_matter(self) -> bool:
        """Whether any number depends on which cases the subcohort column marks."""
        sampling = self.sampling
        if self.estimator.needs_marked_cases:
            return True
        if sampling.subcohort_size is not None:
            return False
        # With weights alone, a file of the sampled rows gets its n from m.
        only_sampled_rows = sampling.cohort_size is None and self.design.sampled.all()
        return sampling.weights is None or bool(only_sampled_rows and not self.design.independent)

    def _how_to_mark(self) -> str:
        if self.estimator.needs_marked_cases:
            name = self.estimator.name
            return f"Mark the cases that were drawn: `estimator: {name}` must know them."
        return "Mark the cases that were drawn, or give `sampling.subcohort_size`."

    def _if_drawn_from_non_cases(self) -> str:
        strata = json.dumps([*self.sampling.strata, self.is_case], ensure_ascii=False)
        estimator = "" if self.estimator.uses_design_weights else " with `estimator: design`"
        return (
            "But if the controls were drawn from the non-cases alone, the status is a stratum of "
            f"the draw: set `sampling.strata` to {strata}{estimator}."
        )

    def _marked_cases(self) -> tuple[str, str]:
        """A draw takes cases at everyone's rate. If not: what it took, and a likely cause."""
        design = self.design
        cases = self.strata.count(design.case)
        uncertain = np.maximum(self.uncertain, 1)
        has_non_cases = self.uncertain > 0.5
        rate = np.where(has_non_cases, self.drawn / uncertain, 0.0)
        marked = self.strata.count(design.case & design.member)[has_non_cases].sum()
        expected = (cases * rate).sum()
        variance = (cases * rate * (1 - rate) * (1 + cases / uncertain)).sum()
        finding = (
            f"the subcohort column marks {marked:,.0f} of the {cases.sum():,.0f} cases, where a "
            f"random draw would take about {expected:,.0f}"
        )
        if marked == 0 and expected >= 5:
            return finding, "It probably marks only the non-cases, so m would be too small."
        if abs(marked - expected) <= 5 * np.sqrt(variance + 1):
            return "", ""
        if marked == cases[has_non_cases].sum():
            return finding, "It probably marks everyone measured, so m would be too large."
        return finding, ""

    def _weights_are_equal(self) -> None:
        strata = self.strata
        low, high = self.design.weight_range()
        unequal = self.design.unequal_weights()
        if unequal.any():
            first = int(unequal.argmax())
            raise self._error(
                f"the weights {self.sampling.weights!r} differ among the rows drawn from "
                f"{strata.listing(unequal)} ({low[first]:g} to {high[first]:g}), which a draw of "
                "fixed size cannot give. Name `sampling.strata`, or use `scheme: independent` "
                "if each row had its own probability."
            )
