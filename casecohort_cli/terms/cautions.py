"""Terms that are valid, and yet may not say what their writer meant."""

from collections.abc import Iterator, Sequence

from casecohort_cli.columns.scope import Scope
from casecohort_cli.notices import Notice
from casecohort_cli.spec.expressions import in_arithmetic, is_sum
from casecohort_cli.terms.covariates import Covariate


def term_cautions(
    covariate: Covariate, model: Sequence[Covariate], scope: Scope
) -> Iterator[Notice]:
    """Of one of the `model`'s terms, which was read in `scope`."""
    yield from _labelled_numbers(covariate)
    if len(covariate.sides) > 1:
        yield from _lacking_main_effects(covariate, model)
    elif not scope.is_column(covariate.name):
        yield from _unmeant_arithmetic(covariate, scope)


def _labelled_numbers(covariate: Covariate) -> Iterator[Notice]:
    for side in covariate.sides:
        domain = side.variable.domain
        if domain.labels and not domain.categorical and not side.categorical:
            yield Notice(
                "labelled_number",
                f"{side.factor.source!r} is used as a number, though some of its values have "
                f"labels ({next(iter(domain.labels.values()))!r}). If they stand for missing, list "
                "their codes under `data.missing`; if they are levels, use `model.categorical`.",
            )


def _lacking_main_effects(product: Covariate, model: Sequence[Covariate]) -> Iterator[Notice]:
    # A side such as the 2 of `2 * x` is no covariate.
    varying = [side for side in product.sides if len(side.variable.levels()) > 1]
    if len(varying) < 2:
        return
    main_effects = {one.sources[0] for one in model if len(one.sides) == 1}
    for side in varying:
        if side.factor.source not in main_effects:
            yield Notice(
                "main_effect_lacking",
                f"The term {product.name!r} is a product alone, and {side.factor.text!r} "
                "is not in the model. List it too if you want its main effect.",
            )


def _unmeant_arithmetic(covariate: Covariate, scope: Scope) -> Iterator[Notice]:
    """In R's formulas `a + b` is two terms, and a factor is never a number."""
    name = covariate.name
    source = covariate.sources[0]
    if not scope.is_column(source):
        for column in in_arithmetic(source):
            if scope.get(column).domain.categorical:
                text = f"The term {name!r} uses the codes of {column!r} as numbers."
                yield Notice("codes_as_numbers", text)
    if is_sum(name):
        yield Notice(
            "term_is_a_sum",
            f"The term {name!r} is one number, the sum. For separate terms, write a list with "
            "commas. If the sum is meant, name it under `derive`.",
        )
