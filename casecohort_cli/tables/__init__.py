"""A data file of any format as clean columns of numbers, levels or dates; joins."""

from casecohort_cli.tables.blocks import MarkerBlock
from casecohort_cli.tables.records import (
    Annotation,
    Column,
    ColumnRule,
    JoinCount,
    Long,
    Recoding,
    Source,
)
from casecohort_cli.tables.table import Table, open_table

__all__ = [
    "Annotation",
    "Column",
    "ColumnRule",
    "JoinCount",
    "Long",
    "MarkerBlock",
    "Recoding",
    "Source",
    "Table",
    "open_table",
]
