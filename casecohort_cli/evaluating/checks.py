"""The faults in an `evaluate` section that show without a fit, for `check`."""

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.errors import Problems
from casecohort_cli.evaluating.given import read_predictions
from casecohort_cli.evaluating.judge import time_since_entry
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy


def check_evaluation(reader: ColumnReader, study: CheckedStudy, sample: AnalysisSample) -> None:
    """Raise what is wrong with its time and its given predictions, if the spec has the section."""
    section = study.spec.evaluate
    if section is None:
        return
    problems = Problems()
    with problems.gather():
        places = sample.phase_two.rows[sample.population]
        time_since_entry(reader.variant, study, places, section.at)
    with problems.gather():
        read_predictions(reader, section.predictions, sample)
    problems.settle()
