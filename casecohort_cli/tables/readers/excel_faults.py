"""Cells of an xlsx sheet that fastexcel gives as blank although they are not."""

import io
import re
import zipfile
from xml.etree import ElementTree

_ERROR = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?v>(#[^<]*)'
)
_NOT_CALCULATED = re.compile(
    rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)


def faulty_cells(data: bytes, sheet: str) -> dict[int, dict[int, str]]:
    """Text such as `#DIV/0!`, by column and row, both from 0."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        xml = _sheet_xml(book, sheet)
    found = _ERROR.findall(xml) if b't="e"' in xml else []
    if b"</f>" in xml:
        found += [(*cell, b"#UNCALCULATED") for cell in _NOT_CALCULATED.findall(xml)]
    faults: dict[int, dict[int, str]] = {}
    for letters, row, text in found:
        faults.setdefault(_column(letters), {})[int(row) - 1] = text.decode()
    return faults


def _sheet_xml(book: zipfile.ZipFile, sheet: str) -> bytes:
    if "xl/workbook.xml" not in book.namelist():
        return b""
    entries = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    entry = next(entry for entry in entries if entry.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return book.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1
