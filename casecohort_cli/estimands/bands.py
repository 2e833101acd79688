"""Terms whose levels are bands of a number: `quantiles(x, 4)`, and `cut(x, [...])`."""

import ast
import copy

import numpy as np

from casecohort_cli.columns.scope import Scope
from casecohort_cli.engine import summaries
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.coding import Term
from casecohort_cli.terms.covariates import Covariate


@dataclass(frozen=True)
class Bands:
    """A number on the rows of phase two, and where it is cut. A band includes its upper end."""

    values: Floats
    cuts: tuple[float, ...]

    def ends(self, value: float) -> tuple[float | None, float | None]:
        """The cut points on either side of a value. The outer bands have only one."""
        band = int(np.searchsorted(self.cuts, value))
        padded = (None, *self.cuts, None)
        return padded[band], padded[band + 1]

    def medians(self, sample: AnalysisSample) -> Floats:
        """On each row of the model, the weighted median of its band."""
        band = np.searchsorted(self.cuts, self.values)
        medians = np.zeros(len(band))
        for one in np.unique(band[sample.population]):
            rows = sample.population & (band == one)
            weights = sample.cohort_weights[rows]
            if not weights.any():
                # The subcohort stands for the cohort, and this band holds only other cases.
                weights = np.ones(len(weights))
            (medians[rows],) = summaries.quantiles(self.values[rows], weights, [0.5])
        return medians


def bands_of(data: Scope, sample: AnalysisSample, term: Term, covariate: Covariate) -> Bands | None:
    """None for any other kind of term, and for a product."""
    coding = term.factors[0]
    if len(term.factors) > 1 or not coding.levels:
        return None
    if coding.kind == "quantiles":
        return Bands(covariate.values[0], coding.points)
    text = coding.source
    while text in data.derive and data.derive[text] != text:
        text = data.derive[text]
    cut = None if data.is_column(text) else _cut_in(text)
    if cut is None:
        return None
    operand, cuts = cut
    return Bands(data.get(operand).values[sample.phase_two.rows], cuts)


def _cut_in(text: str) -> tuple[str, tuple[float, ...]] | None:
    """The operand and the points, if the whole expression is a `cut` at plain numbers."""
    expression = parse_expression(text)
    call = expression.nodes[-1]
    if not isinstance(call, ast.Call) or getattr(call.func, "id", "") != "cut":
        return None
    try:
        points = np.hstack([ast.literal_eval(argument) for argument in call.args[1:]])
    except ValueError:
        return None
    operand = copy.deepcopy(call.args[0])
    functions = [node.func for node in ast.walk(operand) if isinstance(node, ast.Call)]
    for node in ast.walk(operand):
        if isinstance(node, ast.Name) and node not in functions:
            node.id = f"`{node.id}`"
    return ast.unparse(operand), tuple(points.astype(float).tolist())
