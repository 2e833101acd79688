"""A data file of any format as clean columns of numbers, levels or dates; joins."""

from casecohort_cli.tables.records import Column, JoinCount, Source
from casecohort_cli.tables.table import Table, open_table

__all__ = ["Column", "JoinCount", "Source", "Table", "open_table"]
