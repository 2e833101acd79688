"""No command may take stacked imputations for one cohort."""

from casecohort_cli.columns.opening import mentioned
from casecohort_cli.errors import DataError
from casecohort_cli.spec.load import Variant
from casecohort_cli.tables import Table

# The column that numbers the imputations in the files of mice, Stata, Stata's ice, SAS and SPSS.
NUMBERING = (".imp", "_mi_m", "_mj", "_Imputation_", "Imputation_")


def refuse_stack(table: Table, variant: Variant) -> None:
    """For an analysis of one cohort. Those that pool imputations use `open_imputations`."""
    if variant.study.imputation is not None:
        raise variant.error(
            ("imputation",),
            "this command cannot pool imputations, and would count each person once for each. "
            "Give it the data before imputation, or a single imputation, and remove this key.",
        )
    found = [name for name in map(table.find, NUMBERING) if name is not None]
    if not found:
        return
    # A spec that names the column has its own use for it, as in an exclusion.
    named = set(map(table.find, mentioned(variant.study)))
    for name in found:
        if name not in named and table.column(name).values.n_unique() > 1:
            raise DataError(
                f"{table.name}: the column {name!r} numbers stacked imputations, so each person "
                f"would count several times. Add `imputation: {name}` to the spec. If the column "
                "means something else, rename it."
            )
