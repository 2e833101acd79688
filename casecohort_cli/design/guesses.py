"""What calibration needs of the whole cohort: auxiliary variables, or a guess at each term."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.scope import Substituted
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.prediction import Predictor
from casecohort_cli.errors import DataError, Problems, nearest
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.study import ALL, Calibration
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate
from casecohort_cli.terms.learning import learn_term


@dataclass(frozen=True, eq=False)
class Guess:
    """A term's values on every row, or the predictors of a regression for them."""

    values: Sequence[Floats] = ()
    column: str | None = None  # that the user predicted it with
    predictors: Floats | None = None
    names: tuple[str, ...] = ()
    with_phase_one: bool = False  # the coded phase-one terms are predictors too


class Guesser:
    def __init__(self, columns: Columns, section: Calibration, inside: Bools) -> None:
        self._columns, self._section, self._inside = columns, section, inside
        self._coded: dict[tuple[str, ...], Floats] = {}
        self._used = {ALL}

    def auxiliary(self) -> Floats:
        problems, found = Problems(), []
        for place, text in enumerate(self._section.auxiliary):
            with problems.gather():
                self._refuse_phase_two(("calibration", "auxiliary", place), text)
                found.append(self._columns.numbers(("calibration", "auxiliary", place), text))
        problems.settle()
        return np.array(found)

    def guess(self, covariate: Covariate, aliases: Mapping[str, str] | None = None) -> Guess:
        """A key of `predicted` or `predictors` may be the term, or any column behind it."""
        if covariate.key[1] == "phase_one":
            self._require(covariate, self._inside)
            return Guess(covariate.values)
        columns, section = self._columns, self._section
        sources = [side.factor.source for side in covariate.sides]
        names, meant = [covariate.name, *columns.inputs(sources)], aliases or {}
        keys = [
            key
            for key in (*section.predicted, *section.predictors)
            if self._is_among(meant.get(key, key), names)
        ]
        self._used.update(keys)
        if predicted := {key: meant.get(key, key) for key in keys if key in section.predicted}:
            return self._substituted(covariate, predicted)
        listed = {key: section.predictors[key] for key in keys}
        if not listed and ALL not in section.predictors:
            return self._default()
        listed = listed or {ALL: section.predictors[ALL]}
        texts = tuple(dict.fromkeys(text for texts in listed.values() for text in texts))
        key = ("calibration", "predictors", *(k for k in list(listed)[:1] if k != ALL))
        return Guess(predictors=self._predictors(key, texts), names=texts)

    def check_keys(self, terms: Sequence[str], also: Iterable[str]) -> None:
        """Every key must have named a phase-two term, or one of `also`."""
        if ALL in self._section.predictors:
            self._predictors(("calibration", "predictors"), self._section.predictors[ALL])
        for name in ("predictors", "predicted"):
            for key in sorted(set(getattr(self._section, name)) - self._used - set(also)):
                problem = f"this is not a term of `model.phase_two`. {nearest(key, terms)}"
                raise self._columns.variant.error(("calibration", name, key), problem)

    def _is_among(self, key: str, names: Iterable[str]) -> bool:
        return any(self._columns.same(key, name) for name in names)

    def _default(self) -> Guess:
        columns, study = self._columns, self._columns.study
        strata = study.sampling.strata if study.sampling else ()
        if (ALL, *strata) not in self._coded:
            for place, term in enumerate(study.model.phase_one):
                self._require(read_covariate(columns, ("model", "phase_one", place), term), True)
            blocks = [self._indicators(text, columns.get(text)) for text in strata]
            self._coded[ALL, *strata] = np.vstack([np.empty((0, columns.rows)), *blocks])
        names = tuple(dict.fromkeys((*study.model.phase_one, *strata)))
        return Guess(predictors=self._coded[ALL, *strata], names=names, with_phase_one=True)

    def _predictors(self, key: KeyPath, texts: tuple[str, ...]) -> Floats:
        if texts not in self._coded:
            problems, blocks = Problems(), [np.empty((0, self._columns.rows))]
            for place, text in enumerate(texts):
                with problems.gather():
                    blocks.append(self._predictor((*key, place), text))
            problems.settle()
            self._coded[texts] = np.vstack(blocks)
        return self._coded[texts]

    def _predictor(self, key: KeyPath, text: str) -> Floats:
        covariate = read_covariate(self._columns, key, text)
        for side in covariate.sides:
            self._refuse_phase_two(key, side.factor.source)
        self._require(covariate, True)
        if any(np.ptp(values) == 0 for values in covariate.values):
            self._columns.notices.append(f"The predictor {text!r} is constant, so it is no help.")
            return np.empty((0, self._columns.rows))
        sides = tuple(replace(side, reference=None) for side in covariate.sides)
        everyone = np.ones(self._columns.rows)
        term = learn_term(replace(covariate, sides=sides), everyone, everyone > 0)
        return term.columns(covariate.values)

    def _indicators(self, text: str, variable: Variable) -> Floats:
        if len(levels := variable.levels()) > MOST_LEVELS:
            raise DataError(
                f"The default predictor {text!r} has {len(levels):,} levels, over the limit of "
                f"{MOST_LEVELS}. Name `calibration.predictors`."
            )
        return np.asarray(variable.values == np.array(levels[1:])[:, None], dtype=float)

    def _substituted(self, covariate: Covariate, predicted: Mapping[str, str]) -> Guess:
        """`predicted` has the spec's keys, and the term or column that each stands for."""
        columns, replaced = self._columns, {}
        inputs = columns.inputs(side.factor.source for side in covariate.sides)
        for written, name in predicted.items():
            key, text = ("calibration", "predicted", written), self._section.predicted[written]
            targets = [found for found in inputs if columns.same(name, found)]
            if not targets and len(covariate.sides) > 1:
                raise columns.variant.error(key, "name the column to predict, not the product.")
            for target in targets or inputs[:1]:
                replaced[target] = self._prediction(key, text, target)
        scope = Substituted(columns, replaced, columns.derive)
        sides = (replace(s, variable=scope.get(s.factor.source)) for s in covariate.sides)
        guessed = replace(covariate, sides=tuple(sides))
        self._require(guessed, self._inside)
        return Guess(
            guessed.values, column=", ".join(map(self._section.predicted.__getitem__, predicted))
        )

    def _prediction(self, key: KeyPath, text: str, target: str) -> Variable:
        columns = self._columns
        self._refuse_phase_two(key, text)
        given = columns.complete(key, text)
        recoded = given.recoded(columns.get(target).domain)
        problem = f"{text!r} holds what {target!r} cannot"
        columns.reject(np.isinf(recoded.values), problem, "Code the two alike.", given)
        return recoded

    def _refuse_phase_two(self, key: KeyPath, text: str) -> None:
        columns = self._columns
        columns.at(key, text)
        inputs = columns.inputs([text])
        if measured := [t for t in columns.study.model.phase_two if self._is_among(t, inputs)]:
            raise columns.variant.error(
                key,
                f"{measured[0]!r} is a phase-two term, so it cannot help to predict one. "
                "If it is known for the whole cohort, move it to `model.phase_one`.",
            )

    def _require(self, covariate: Covariate, rows: Bools | bool) -> None:
        self._columns.reject(
            ~covariate.known & rows,
            f"calibration needs {covariate.name!r} for the whole cohort, and it is blank",
            "Fill it in (a rough value will do for a predictor), or leave it out of calibration: "
            "a model term that is not always known belongs in `model.phase_two`.",
        )
        check_usable(self._columns, covariate, covariate.known & rows, None)


def predict_terms(
    terms: Sequence[Term],
    coded: Sequence[Floats],
    usable: Sequence[Bools],
    guesses: Sequence[Guess],
    rows: Ints,
    weights: Floats,
) -> Floats:
    """Every model column on the whole cohort. `coded` holds them on `rows`, where `usable`."""
    blocks: list[Floats] = []
    phase_one: list[Floats] = []
    for term, x, finite, guess in zip(terms, coded, usable, guesses, strict=True):
        if guess.predictors is None:
            blocks.append(np.nan_to_num(term.columns(guess.values), posinf=0, neginf=0))
            phase_one += blocks[-1:] if guess.column is None else []
            continue
        predictors = guess.predictors
        if guess.with_phase_one:
            predictors = np.vstack([*phase_one, predictors])
        learnt = finite & (weights > 0)
        predictor = Predictor(predictors, rows[learnt], weights[learnt])
        if len(x) > 1 and len(term.factors) == 1 and term.factors[0].levels:
            blocks.append(predictor.likeliest(x[:, learnt]))
        else:
            blocks.append(np.array([predictor.number(column) for column in x[:, learnt]]))
    return np.vstack(blocks)
