"""A guess at each term for the whole cohort: its values, or the predictors of a regression."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.scope import Substituted
from casecohort_cli.columns.variables import Variable
from casecohort_cli.design.calibration.sources import CalibrationSource, refuse_phase_two
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError, Problems, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.sections.weighting import CalibrationSection
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate
from casecohort_cli.terms.learning import learn_term


@dataclass(frozen=True, eq=False)
class Guess:
    """A term's `values` on every row, or else the `predictors` of a regression for them."""

    values: Sequence[Floats] = ()
    column: str | None = None  # that the user predicted it with
    predictors: Floats | None = None
    names: tuple[str, ...] = ()  # of the predictors
    with_phase_one: bool = False  # the coded phase-one terms are predictors too
    sources: tuple[CalibrationSource, ...] = ()
    keys: tuple[str, ...] = ()  # those of `predictors` and `predicted` that named the term
    notices: tuple[Notice, ...] = ()


class Guesser:
    """Reads the `calibration` section for one term after another, coding each predictor once."""

    def __init__(self, reader: ColumnReader, section: CalibrationSection, inside: Bools) -> None:
        self._reader = reader
        self._data = reader.data
        self._section = section
        self._inside = inside
        self._by_predictors: dict[tuple[str, ...], Guess] = {}
        self._default_guess: Guess | None = None

    def guess(
        self,
        covariate: Covariate,
        model: Sequence[Covariate],
        aliases: Mapping[str, str] | None = None,
    ) -> Guess:
        """For one of the `model`'s terms.

        A key of `predicted` or `predictors` may be the term, any column behind it, or a key of
        `aliases` that stands for one of those.
        """
        if covariate.in_phase_one:
            self._require(covariate, self._inside)
            return Guess(covariate.values)
        section = self._section
        names = [covariate.name, *self._data.inputs(covariate.sources)]
        meant = {key: (aliases or {}).get(key, key) for key in self._keys()}
        keys = tuple(key for key in meant if any(self._data.same(meant[key], n) for n in names))
        predicted = {key: meant[key] for key in keys if key in section.predicted}
        if predicted:
            guess = self._substituted(covariate, predicted, model)
        elif keys:
            texts = dict.fromkeys(text for key in keys for text in section.predictors[key])
            guess = self._regression(("calibration", "predictors", keys[0]), tuple(texts), model)
        elif ALL in section.predictors:
            guess = self._regression(("calibration", "predictors"), section.predictors[ALL], model)
        else:
            guess = self._default()
        return replace(guess, keys=keys)

    def check_keys(self, model: Sequence[Covariate], used: Iterable[str]) -> None:
        """Every key must be one of those `used`, and a list for all terms must be sound."""
        section = self._section
        if ALL in section.predictors:
            self._regression(("calibration", "predictors"), section.predictors[ALL], model)
        for key in sorted(set(self._keys()) - {ALL, *used}):
            place = ("calibration", "predictors" if key in section.predictors else "predicted", key)
            advice = nearest(key, self._reader.spec.model.phase_two)
            problem = f"this is not a term of `model.phase_two`. {advice}"
            raise self._reader.variant.error(place, problem)

    def _keys(self) -> list[str]:
        return [*self._section.predicted, *self._section.predictors]

    def _default(self) -> Guess:
        """From the phase-one terms and the sampling strata."""
        if self._default_guess is None:
            spec = self._reader.spec
            strata = spec.sampling.strata if spec.sampling else ()
            for place, term in enumerate(spec.model.phase_one):
                key = ("model", "phase_one", place)
                self._require(read_covariate(self._reader, key, term), True)
            self._default_guess = Guess(
                predictors=self._stacked(map(self._indicators, strata)),
                names=tuple(dict.fromkeys((*spec.model.phase_one, *strata))),
                with_phase_one=True,
            )
        return self._default_guess

    def _regression(
        self, key: KeyPath, texts: tuple[str, ...], model: Sequence[Covariate]
    ) -> Guess:
        if texts not in self._by_predictors:
            problems = Problems()
            each = []
            for place, text in enumerate(texts):
                with problems.gather():
                    each.append(self._predictor((*key, place), text, model))
            problems.settle()
            self._by_predictors[texts] = Guess(
                predictors=self._stacked(one.predictors for one in each),
                names=texts,
                sources=tuple(source for one in each for source in one.sources),
                notices=tuple(notice for one in each for notice in one.notices),
            )
        return self._by_predictors[texts]

    def _predictor(self, key: KeyPath, text: str, model: Sequence[Covariate]) -> Guess:
        covariate = read_covariate(self._reader, key, text)
        sources = tuple(CalibrationSource(key, source) for source in covariate.sources)
        refuse_phase_two(self._reader, sources, model)
        self._require(covariate, True)
        if any(np.ptp(values) == 0 for values in covariate.values):
            words = f"The predictor {text!r} is constant, so it is no help."
            return Guess(notices=(Notice("constant_predictor", words),))
        sides = tuple(replace(side, reference=None) for side in covariate.sides)
        everyone = np.ones(self._data.rows)
        term = learn_term(replace(covariate, sides=sides), everyone, everyone > 0)
        return Guess(predictors=term.columns(covariate.values), sources=sources)

    def _stacked(self, blocks: Iterable[Floats | None]) -> Floats:
        nothing = np.empty((0, self._data.rows))
        return np.vstack([nothing, *(block for block in blocks if block is not None)])

    def _indicators(self, text: str) -> Floats:
        variable = self._data.get(text)
        levels = variable.levels()
        if len(levels) > MOST_LEVELS:
            raise DataError(
                f"The default predictor {text!r} has {len(levels):,} levels, over the limit of "
                f"{MOST_LEVELS}. Name `calibration.predictors`."
            )
        return np.asarray(variable.values == np.array(levels[1:])[:, None], dtype=float)

    def _substituted(
        self, covariate: Covariate, predicted: Mapping[str, str], model: Sequence[Covariate]
    ) -> Guess:
        """`predicted` has the spec's keys, and the term or column that each stands for."""
        inputs = self._data.inputs(covariate.sources)
        replaced = {}
        sources = []
        for written, name in predicted.items():
            key = ("calibration", "predicted", written)
            source = CalibrationSource(key, self._section.predicted[written])
            targets = [found for found in inputs if self._data.same(name, found)]
            if not targets and len(covariate.sides) > 1:
                raise self._reader.variant.error(
                    key, "name the column to predict, not the product."
                )
            refuse_phase_two(self._reader, [source], model)
            sources.append(source)
            for target in targets or inputs[:1]:
                replaced[target] = self._prediction(source, target)
        guessed = covariate.evaluated_in(Substituted(self._data, replaced, self._data.derive))
        self._require(guessed, self._inside)
        column = ", ".join(source.text for source in sources)
        return Guess(guessed.values, column=column, sources=tuple(sources))

    def _prediction(self, source: CalibrationSource, target: str) -> Variable:
        given = self._reader.complete(source.key, source.text)
        recoded = given.recoded(self._data.get(target).domain)
        problem = f"{source.text!r} holds what {target!r} cannot"
        self._reader.reject(np.isinf(recoded.values), problem, "Code the two alike.", given)
        return recoded

    def _require(self, covariate: Covariate, rows: Bools | bool) -> None:
        self._reader.reject(
            ~covariate.known & rows,
            f"calibration needs {covariate.name!r} for the whole cohort, and it is blank",
            "Fill it in (a rough value will do for a predictor), or leave it out of calibration: "
            "a model term that is not always known belongs in `model.phase_two`.",
        )
        check_usable(self._reader, covariate, covariate.known & rows)
