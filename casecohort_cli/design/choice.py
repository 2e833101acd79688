"""Which design a spec describes."""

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
    return checked_subcohort(reader, sampling, read_subcohort(reader, sampling, outcome.case))
