"""The groups that `risk.crude` lists, among the analysed rows."""

import numpy as np

from casecohort_cli.columns.strata import group
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.estimands.request import Request
from casecohort_cli.model.competing import require_values
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import MOST_LEVELS
from casecohort_cli.spec.fields import ALL
from casecohort_cli.terms.covariates import Covariate, Side, read_covariate
from casecohort_cli.terms.learning import learn_term

# A column of numbers with more values than this is a measurement.
_MOST_NUMBERS = 20


@dataclass(frozen=True)
class Grouping:
    """One entry of the list. `index` gives the group of each analysed row."""

    text: str
    names: list[str]
    index: Ints


def read_grouping(request: Request, key: KeyPath, text: str) -> Grouping:
    """A column, `cut`, `quantiles`, a product of those, or `all` for everyone together."""
    reader = request.reader
    sample = request.sample
    population = sample.population
    if text == ALL and not reader.data.is_column(text):
        return Grouping(text, [ALL], np.zeros(population.sum(), dtype=np.intp))
    covariate = read_covariate(reader, key, text).take(sample.phase_two.rows)
    require_values(reader, covariate, population, sample.phase_two.rows)
    groups = group([_levels(request, key, side) for side in covariate.sides], population)
    if len(groups) > MOST_LEVELS:
        problem = f"{text!r} makes {len(groups):,} groups, over the limit of {MOST_LEVELS}."
        raise reader.variant.error(key, f"{problem} Merge them with `derive`.")
    names = [
        " * ".join(
            f"{side.factor.text}={domain.name(code)}"
            for side, domain, code in zip(covariate.sides, groups.domains, codes, strict=True)
        )
        for codes in groups.codes
    ]
    return Grouping(text, names, groups.index[population])


def _levels(request: Request, key: KeyPath, side: Side) -> Variable:
    if side.factor.transform == "quantiles":
        return _quantile_groups(request, key, side)
    variable = side.variable
    many = len(variable.levels(request.sample.population)) > _MOST_NUMBERS
    if side.factor.transform or variable.domain.identifies or (many and not side.categorical):
        source = side.factor.source
        raise request.reader.variant.error(
            key,
            f"{side.factor.text!r} has no groups. Make some, as with `quantiles({source}, 4)` "
            "or `cut`.",
        )
    return variable


def _quantile_groups(request: Request, key: KeyPath, side: Side) -> Variable:
    """At the model's own cut points, if it has the same term."""
    sample = request.sample
    text = side.factor.text
    in_model = (one for term in sample.terms for one in term.factors if one.text == text)
    coding = next(in_model, None)
    if coding is None:
        alone = Covariate(text, (side,), key)
        coding = learn_term(alone, sample.weights, sample.population).factors[0]
    labels = dict(sorted(zip(coding.codes, coding.levels, strict=True)))
    return Variable(coding.level_of(side.variable.values), Domain(labels=labels, categorical=True))
