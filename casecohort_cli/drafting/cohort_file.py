"""The cohort's file, with one row for each person."""

from collections.abc import Sequence

from casecohort_cli.runtime.stacked import NUMBERING
from casecohort_cli.tables import Source, Table, open_table


class CohortFile:
    """Of stacked imputations, only the last is looked at."""

    def __init__(self, source: Source) -> None:
        self.source = source
        whole = open_table(source)
        numbering = filter(None, map(whole.find, NUMBERING))
        stacked = (name for name in numbering if whole.column(name).values.n_unique() > 1)
        self.imputation = next(stacked, None)
        self.table = self._one_each(whole)

    def joined_to(self, others: Sequence[Source], id: str) -> Table:
        """The same rows, with the other files' columns."""
        return self._one_each(open_table(self.source, others, id, within=self.imputation))

    def _one_each(self, table: Table) -> Table:
        if self.imputation is None:
            return table
        numbers = table.column(self.imputation).values
        return table.part((numbers == numbers.max()).arg_true())
