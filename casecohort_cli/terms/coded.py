"""Terms with their model columns on the rows of phase two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import Problems
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate
from casecohort_cli.terms.learning import check_cases, learn_term


@dataclass(frozen=True)
class CodedTerm:
    """Rows on which the term is not `finite` hold anything in `x`."""

    term: Term
    x: Floats  # (columns, rows)
    finite: Bools

    @classmethod
    def of(cls, term: Term, covariate: Covariate) -> "CodedTerm":
        """The covariate's values under a coding that is settled already."""
        return cls(term, term.columns(covariate.values), covariate.finite)


def learn_coding(
    covariates: Sequence[Covariate], weights: Floats, present: Bools, cases: Bools
) -> tuple[CodedTerm, ...]:
    """`weights` stand for the whole cohort. `present` rows are those of the Cox model."""
    problems = Problems()
    terms = []
    for covariate in covariates:
        with problems.gather():
            terms.append(learn_term(covariate, np.asarray(weights, float), present))
            check_cases(terms[-1], covariate.values[0], cases)
    problems.settle()
    return tuple(map(CodedTerm.of, terms, covariates))
