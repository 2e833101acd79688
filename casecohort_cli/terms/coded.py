"""Terms with their model columns on the rows of phase two."""

from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import Problems
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate
from casecohort_cli.terms.learning import learn_term


@dataclass(frozen=True)
class CodedTerm:
    """Rows on which the term is not `finite` hold anything in `x`."""

    term: Term
    x: Floats  # (columns, rows)
    finite: Bools
    idle: Bools | None = None  # the rows at a level without events, if it has one

    @classmethod
    def of(cls, term: Term, covariate: Covariate) -> "CodedTerm":
        """The covariate's values under a coding that is settled already."""
        values = covariate.values
        return cls(term, term.columns(values), covariate.finite, term.idle(values))


def learn_coding(
    covariates: Sequence[Covariate], weights: Floats, present: Bools
) -> tuple[CodedTerm, ...]:
    """`weights` stand for the whole cohort. `present` rows are those of the Cox model."""
    problems = Problems()
    terms = []
    for covariate in covariates:
        with problems.gather():
            terms.append(learn_term(covariate, np.asarray(weights, float), present))
    problems.settle()
    return tuple(map(CodedTerm.of, terms, covariates))
