"""A design in which cases were drawn too, so that a case may weigh more than 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import read_certain
from casecohort_cli.design.given_weights import mismatch, stand_for_absent_cases
from casecohort_cli.design.subcohort import (
    SubcohortDesign,
    read_members,
    read_strata_of_draw,
    sized,
)
from casecohort_cli.design.subcohort_checks import checked_subcohort
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError
from casecohort_cli.notices import Notice
from casecohort_cli.spec.sections.sampling import SamplingSection
from casecohort_cli.terms.covariates import read_covariates


def read_sampled_cases(
    reader: ColumnReader, sampling: SamplingSection, case: Bools
) -> SubcohortDesign:
    """A subcohort that holds everyone measured: no row is certain for being a case.

    One column of weights is enough. It marks the sample by being above 0, and weights that differ
    within a stratum can only have come from independent draws.
    """
    strata = read_strata_of_draw(reader, sampling)
    certain = read_certain(reader, sampling, np.zeros_like(case))
    notices: tuple[Notice, ...] = ()
    if sampling.subcohort is None and sampling.weights is not None:
        member = _weighted_rows(reader, sampling.weights)
    else:
        member, notices = read_members(reader, sampling, certain)
    design = sized(reader, sampling, case, strata, certain, member)
    if "scheme" not in sampling.model_fields_set and design.unequal_weights().any():
        sampling = sampling.model_copy(update={"scheme": "independent"})
        design = sized(reader, sampling, case, strata, certain, member)
    _check_drawn_apart(reader, design)
    design = checked_subcohort(reader, sampling, replace(design, notices=notices))
    if not stand_for_absent_cases(case, design.sampled, design.weight):
        return replace(design, notices=(*design.notices, *_weights_miss_cases(sampling, design)))
    cohort = design.cohort
    if design.complete:
        # The file has everyone but the cases that were not drawn.
        cohort = cohort + strata.count((design.weight * design.sampled - 1) * case)
    return replace(design, cases_absent=True, cohort=cohort)


def _weighted_rows(reader: ColumnReader, column: str) -> Bools:
    """Some files give everyone a weight, drawn or not. The column then cannot mark the sample."""
    weights = reader.numbers(("sampling", "weights"), column, rows=False)
    member = weights > 0
    if not member.all():
        return member
    measured = np.all([member, *(one.known for one in read_covariates(reader))], axis=0)
    rows = len(member)
    # Had everyone been drawn, even the measured rows would stand for many more than the file has.
    excess = weights[measured].sum() - rows
    if abs(excess) < 0.1 * (weights.sum() - rows):
        raise DataError(
            f"{reader.file}: every row has a weight {column!r}, and those of the "
            f"{int(measured.sum()):,} measured rows add up to about the file's size. So the others "
            "were probably not drawn. Name the column that marks the sample: `sampling.subcohort`."
        )
    return member


def _check_drawn_apart(reader: ColumnReader, design: SubcohortDesign) -> None:
    """Counting gives a stratum one weight, which cannot serve its cases and non-cases alike."""
    if not (design.case & design.sampled).any():
        raise DataError(
            f"{reader.file}: no case is in the sample. With `sampling.cases: sampled`, "
            "`sampling.subcohort` marks everyone who was drawn, cases too."
        )
    cases = design.strata.count(design.case & ~design.certain)
    others = design.strata.count(~design.case & ~design.certain)
    if design.given is None and ((cases > 0) & (others > 0)).any():
        raise reader.variant.error(
            ("sampling", "cases"),
            "cases were drawn at a rate of their own. Give `sampling.weights`, or add the status "
            "to `sampling.strata`, so that they are counted apart.",
        )


def _weights_miss_cases(sampling: SamplingSection, design: SubcohortDesign) -> Iterator[Notice]:
    """The file has the cases that were not drawn, so their number checks the others' weights."""
    weights = design.weight[design.case & design.sampled]
    implied = weights.sum(keepdims=True)
    cases = np.array([design.case.sum()], dtype=float)
    off, _ = mismatch(implied, cases, (weights * (weights - 1)).sum(keepdims=True))
    if design.given is not None and off.any():
        yield Notice(
            "weights_miss_cases",
            f"The weights {sampling.weights!r} imply {implied[0]:,.0f} cases, but the file has "
            f"{cases[0]:,.0f}. A case's weight should be 1 over its chance of being drawn.",
        )
