"""Terms that join a study's model one at a time, as a scan's markers do.

Each passes the checks that `read_study` and `read_sample` make of the spec's own terms.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.scope import Scope
from casecohort_cli.design.calibration.guesses import Guess, Guesser
from casecohort_cli.design.calibration.sources import refuse_phase_two
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.terms.cautions import term_cautions
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate


@dataclass(frozen=True)
class AddedTerms:
    """Checked phase-two terms that join the model together."""

    covariates: tuple[Covariate, ...]
    guesses: tuple[Guess | None, ...]
    notices: tuple[Notice, ...]

    @property
    def known(self) -> Bools:
        """The rows on which none is blank."""
        return _known(self.covariates)

    def added_to(self, sample: AnalysisSample) -> AnalysisSample:
        """`sample` must be on rows that are `known`."""
        for covariate, guess in zip(self.covariates, self.guesses, strict=True):
            sample = sample.with_term(covariate, guess)
        return sample


class TermAdder:
    """Reads further phase-two terms for one study."""

    def __init__(self, reader: ColumnReader, study: CheckedStudy) -> None:
        self._reader = reader
        self._study = study
        rule = study.phase_two.phase_three
        self._used = rule.due & rule.inside
        section = study.spec.calibration
        self._guesser = None
        if section is not None and not section.auxiliary:
            self._guesser = Guesser(reader, section, study.cohort.inside)

    def read(
        self, terms: Mapping[KeyPath, str], scope: Scope, aliases: Mapping[str, str]
    ) -> AddedTerms:
        """`scope` is on the rows of phase two. `aliases` are as for `Guesser.guess`."""
        reader = self._reader
        phase_two = self._study.phase_two
        covariates = tuple(read_covariate(reader, key, term, scope) for key, term in terms.items())
        notices: list[Notice] = []
        for covariate in covariates:
            notices += term_cautions(covariate, [*phase_two.covariates, *covariates], scope)
            check_usable(reader, covariate, self._used, phase_two.rows)
        known = phase_two.known & _known(covariates)
        notices += phase_two.phase_three.check(reader, known, phase_two.rows)
        guesses = tuple(self.guess(covariate, aliases) for covariate in covariates)
        sources = self._study.calibration.sources if self._study.calibration else ()
        for guess in filter(None, guesses):
            sources += guess.sources
            notices += guess.notices
        if sources:
            refuse_phase_two(reader, sources, covariates)
        return AddedTerms(covariates, guesses, tuple(notices))

    def guess(self, covariate: Covariate, aliases: Mapping[str, str]) -> Guess | None:
        """For calibration, if it builds its auxiliary variables."""
        if self._guesser is None:
            return None
        return self._guesser.guess(covariate, self._study.covariates, aliases)


def _known(covariates: Sequence[Covariate]) -> Bools:
    return reduce(and_, (covariate.known for covariate in covariates))
