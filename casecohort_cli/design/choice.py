"""Which design a spec describes. The rarer ones are imported late, to spare the start-up."""

from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.design.subcohort import read_subcohort
from casecohort_cli.design.subcohort_checks import checked_subcohort
from casecohort_cli.design.whole_cohort import whole_cohort


def read_design(reader: ColumnReader, outcome: Outcome) -> SamplingDesign:
    """Read the `sampling` section, and check it against the data."""
    sampling = reader.spec.sampling
    if sampling is None:
        return whole_cohort(outcome.case)
    if reader.spec.model.traits.keeps_sets:
        from casecohort_cli.design.matched_sets import read_matched_sets

        return read_matched_sets(reader, sampling, outcome.case)
    if sampling.nested:
        from casecohort_cli.design.nested import read_nested

        return read_nested(reader, sampling, outcome.case)
    if sampling.cases == "sampled":
        from casecohort_cli.design.sampled_cases import read_sampled_cases

        return read_sampled_cases(reader, sampling, outcome.case)
    return checked_subcohort(reader, sampling, read_subcohort(reader, sampling, outcome.case))
