"""Cells that are text to a reader, and still know their numbers for a spreadsheet.

Each is a `str`, so a table may mix them with plain text. Formatting one into other text gives
plain text again: combine them with the helpers in `numbers.py` instead.
"""

from collections.abc import Mapping
from typing import Self


class Number(str):
    """A number as it is shown, such as `12%`, with its unrounded `value`, such as 0.1234."""

    value: float

    def __new__(cls, text: str, value: float) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        return cell


class Compound(str):
    """Several numbers in one cell, such as `1.5 (1.2 to 1.9)`.

    A spreadsheet gives each of the `parts` a column, headed by the table's header and the part's
    key. The key `""` is the main number, which shares a column with the cells that hold only one.
    """

    parts: Mapping[str, str]

    def __new__(cls, text: str, parts: Mapping[str, str]) -> Self:
        cell = super().__new__(cls, text)
        cell.parts = parts
        return cell


class Topic(str):
    """The name of a row that has numbers, yet is level with the headings and not under one."""


def parts_of(cell: str) -> Mapping[str, str]:
    """A cell's numbers by their keys. Any cell but a `Compound` is its own main part."""
    return cell.parts if isinstance(cell, Compound) else {"": cell}
