"""Terms that join a study's model one at a time, as a scan's markers do.

Each passes the checks that `read_study` and `read_sample` make of the spec's own terms.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.scope import Scope
from casecohort_cli.design.calibration.guesses import Guess, Guesser
from casecohort_cli.design.calibration.sources import refuse_phase_two
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.terms.cautions import term_cautions
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate


@dataclass(frozen=True)
class AddedTerm:
    """A checked phase-two term, ready for `AnalysisSample.with_term`."""

    covariate: Covariate
    guess: Guess | None
    notices: tuple[Notice, ...]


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

    def read(self, key: KeyPath, term: str, scope: Scope, aliases: Mapping[str, str]) -> AddedTerm:
        """`scope` is on the rows of phase two. `aliases` are as for `Guesser.guess`."""
        reader = self._reader
        phase_two = self._study.phase_two
        covariate = read_covariate(reader, key, term, scope)
        notices = list(term_cautions(covariate, [*phase_two.covariates, covariate], scope))
        check_usable(reader, covariate, self._used, phase_two.rows)
        known = phase_two.known & covariate.known
        notices += phase_two.phase_three.check(reader, known, phase_two.rows)
        guess = self.guess(covariate, aliases)
        sources = self._study.calibration.sources if self._study.calibration else ()
        if guess is not None:
            sources += guess.sources
            notices += guess.notices
        if sources:
            refuse_phase_two(reader, sources, [covariate])
        return AddedTerm(covariate, guess, tuple(notices))

    def guess(self, covariate: Covariate, aliases: Mapping[str, str]) -> Guess | None:
        """For calibration, if it builds its auxiliary variables."""
        if self._guesser is None:
            return None
        return self._guesser.guess(covariate, self._study.covariates, aliases)
