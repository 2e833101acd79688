"""Predicted risks that are columns of the data."""

from collections.abc import Mapping

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import Problems
from casecohort_cli.model.competing import MEND_BLANKS
from casecohort_cli.model.sample import AnalysisSample


def read_predictions(
    reader: ColumnReader, columns: Mapping[str, str], sample: AnalysisSample
) -> dict[str, Floats]:
    """Each prediction on the analysed rows, where it must be a number from 0 to 1."""
    analysed = reader.spread(sample.population, sample.phase_two.rows)
    problems = Problems()
    found = {}
    for name, text in columns.items():
        key = ("evaluate", "predictions", name)
        with problems.gather():
            blank = analysed & ~reader.at(key, text).known
            problem = f"the prediction {text!r} is blank, though the row is analysed,"
            reader.reject(blank, problem, MEND_BLANKS.format(text))
            risks = reader.numbers(key, text, analysed)
            reader.reject(
                analysed & ((risks < 0) | (risks > 1)),
                f"the prediction {text!r} lies outside 0 to 1",
                "Give the risk by `evaluate.at` as a probability, not as a score. For a "
                f"percentage, write `{text} / 100`.",
                Variable(risks),
            )
            found[name] = risks[analysed]
    problems.settle()
    return found
