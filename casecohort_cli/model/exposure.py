"""Which of the model's terms a paper's tables are about. The rest are adjusted for."""

from collections.abc import Sequence

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.errors import Problems, first_few
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.covariates import Covariate


def exposure_terms(reader: ColumnReader, covariates: Sequence[Covariate]) -> tuple[str, ...]:
    """The names of the terms that `exposure` means, in its order. None if the key is left out."""
    problems = Problems()
    found: list[str] = []
    for place, text in enumerate(reader.spec.exposure):
        meant = _meant(reader.data, text, covariates)
        if not meant:
            terms = first_few([covariate.name for covariate in covariates], repr, 12) or "none"
            problem = (
                f"{text!r} is no term of the model, and no column behind one. The terms are "
                f"{terms}. Add it to `model`; in a variant without it, set `exposure: null`."
            )
            problems.found.append(reader.variant.error(("exposure", place), problem))
        found += [covariate.name for covariate in meant]
    problems.settle()
    return tuple(dict.fromkeys(found))


def columns_in(data: StudyData, source: str) -> tuple[str, ...]:
    """The columns, given or derived, that a factor's source names."""
    return (source,) if data.is_column(source) else parse_expression(source).columns


def _meant(data: StudyData, text: str, covariates: Sequence[Covariate]) -> list[Covariate]:
    """A column means every term that names it, or else every term that is derived from it."""
    if not data.is_column(text.strip("`")):
        return [one for one in covariates if _unspaced(text) in map(_unspaced, _spellings(one))]

    def is_among(names: Sequence[str]) -> bool:
        return any(data.same(text, name) for name in names)

    naming = [
        covariate
        for covariate in covariates
        if any(is_among(columns_in(data, source)) for source in covariate.sources)
    ]
    return naming or [one for one in covariates if is_among(data.inputs(one.sources))]


def _spellings(covariate: Covariate) -> list[str]:
    """The term, each side of it, and what is inside each side's transform."""
    return [covariate.name, *(side.factor.text for side in covariate.sides), *covariate.sources]


def _unspaced(text: str) -> str:
    return "".join(text.split())
