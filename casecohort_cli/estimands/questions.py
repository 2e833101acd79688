"""All that a spec asks of a fit: read before the fit, and answered after it."""

from collections.abc import Iterator, Sequence

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.variance import without_lines
from casecohort_cli.errors import Problems, first_few
from casecohort_cli.estimands.base import Answering, Question
from casecohort_cli.estimands.calculator import RiskCalculator
from casecohort_cli.estimands.catalogue import QUESTIONS
from casecohort_cli.estimands.request import OpenProfiles, Request, read_request
from casecohort_cli.estimands.storing import risk_model
from casecohort_cli.estimands.stratum_follow_up import beyond_strata
from casecohort_cli.estimands.uncorrected import beside_uncorrected
from casecohort_cli.estimands.windows import window_cautions
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.fit import Curve
from casecohort_cli.results.risk_model import RiskModel


@dataclass(frozen=True)
class Answers:
    """What one fitted model says."""

    estimates: tuple[Estimate, ...]
    curves: tuple[Curve, ...]
    risk_model: RiskModel
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Questions:
    """Those of the catalogue that the spec asks."""

    request: Request
    asked: tuple[Question, ...]
    notices: tuple[Notice, ...]

    def answer(
        self, model: FittedModel, *, with_lines: bool = False, with_curves: bool = False
    ) -> Answers:
        """`with_lines` splits each design variance into its three lines."""
        request = self.request
        variance_fields = tuple(model.covariance if with_lines else without_lines(model.covariance))
        calculator = RiskCalculator(risk_model(model, request, variance_fields))
        if request.profile_source is not None:
            calculator.check_events(request.profile_source, request.profiles.stratum)
        fit = Answering(model, calculator, request.study.spec.confidence, variance_fields)
        estimates: list[Estimate] = []
        curves: list[Curve] = []
        notices: list[Notice] = []
        for question in self.asked:
            rows = list(question.rows(fit))
            estimates += rows
            notices += question.notices(fit, rows)
            if with_curves:
                curves += question.curves(fit)
        if model.uncorrected is not None:
            estimates = beside_uncorrected(estimates, self.answer(model.uncorrected).estimates)
        notices += _without_intervals(estimates)
        return Answers(tuple(estimates), tuple(curves), calculator.model, tuple(notices))


def read_questions(
    reader: ColumnReader, study: CheckedStudy, sample: AnalysisSample, open_profiles: OpenProfiles
) -> Questions:
    """Raises every fault in them that shows without a fit."""
    request = read_request(reader, study, sample, open_profiles)
    problems = Problems()
    asked = []
    for question in QUESTIONS:
        with problems.gather():
            asked.append(question.ask(request))
    problems.settle()
    whole = request.windows[-1]
    notices = (*request.profiles.notices, *window_cautions(whole, study))
    if study.spec.risk is not None:
        notices += tuple(beyond_strata(request.baselines, *whole.span))
    return Questions(request, tuple(one for one in asked if one is not None), notices)


def _without_intervals(estimates: Sequence[Estimate]) -> Iterator[Notice]:
    """A row with no estimate at all is explained by its own question."""
    lacking = [row.name for row in estimates if row.se is None and row.estimate is not None]
    if lacking:
        yield Notice(
            "no_interval",
            f"The variance of {first_few(lacking, repr)} is negative or overflows, so there is no "
            "interval. The sample may be too small, or a profile far beyond the data.",
        )
