"""What fastexcel would get wrong in an xlsx file, found or mended in its XML."""

import io
import re
import zipfile
from collections.abc import Collection
from itertools import pairwise
from xml.etree import ElementTree

_ERROR = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?v>(#[^<]*)'
)
_NOT_CALCULATED = re.compile(
    rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*>'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)
_FILLED = re.compile(
    rb'<((?:\w+:)?c) [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</).*?</\1>', re.DOTALL
)
# Built-in formats for dates in East Asian and Thai locales, which fastexcel takes for numbers.
_LOCAL_DATE = re.compile(rb'(<(?:\w+:)?xf [^>]*?numFmtId=")(2[7-9]|3[01456]|5[0-8]|7[1-47]|81)"')
_STYLES = "xl/styles.xml"
# fastexcel takes memory for every cell of the rectangle around a sheet's filled ones.
_SMALL_AREA = 2_000_000
_MOST_EMPTY_AREA = 50_000_000
_LEAST_FILLED = 1 / 30
_FAR_ROWS = 1000
_FAR_COLUMNS = 50


class Workbook:
    """`data` is the file to hand to fastexcel. An xls file passes through unchanged.

    `strays` has, for each sheet, the cells far from its table that were taken out, and `sprawling`
    the farthest cell of a sheet that could not be mended so.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.strays: dict[str, list[str]] = {}
        self.sprawling: dict[str, str] = {}
        self._faults: dict[str, dict[int, dict[int, str]]] = {}
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as book:
                self._inspect(book)

    def faulty_cells(self, sheet: str) -> dict[int, dict[int, str]]:
        """Text such as `#DIV/0!`, which fastexcel gives as blank, by column and row from 0."""
        return self._faults.get(sheet, {})

    def _inspect(self, book: zipfile.ZipFile) -> None:
        mended = {}
        for sheet, path in _sheet_paths(book).items():
            xml = book.read(path)
            if _may_be_sparse(xml):
                xml = self._without_strays(sheet, xml)
            if self.strays.get(sheet):
                mended[path] = xml
            self._faults[sheet] = _faults_in(xml)
        styles = book.read(_STYLES) if _STYLES in book.namelist() else b""
        dated = _LOCAL_DATE.sub(lambda found: _as_date(found, styles), styles)
        if dated != styles:
            mended[_STYLES] = dated
        if mended:
            self.data = _repacked(book, mended)

    def _without_strays(self, sheet: str, xml: bytes) -> bytes:
        """Cells that share a row may be someone's data, and are never taken out."""
        cells = {(int(row), _column(name)): name + row for _, name, row in _FILLED.findall(xml)}
        if not cells or _area(cells) <= max(_SMALL_AREA, len(cells) / _LEAST_FILLED):
            return xml
        last_row = _before_gap({row for row, _ in cells}, _FAR_ROWS)
        last_column = _before_gap({column for _, column in cells}, _FAR_COLUMNS)
        far = sorted(cell for cell in cells if cell[0] > last_row or cell[1] > last_column)
        near = cells.keys() - far
        alone = len({row for row, _ in far}) == len(far) and len(far) < len(near) / 100 + 3
        if not (near and alone) or _area(near) > _MOST_EMPTY_AREA:
            self.sprawling[sheet] = cells[far[-1] if far else max(cells)].decode()
            return xml
        names = {cells[cell] for cell in far}
        self.strays[sheet] = [cells[cell].decode() for cell in far]
        return _FILLED.sub(lambda cell: b"" if cell[2] + cell[3] in names else cell[0], xml)


def _as_date(found: re.Match[bytes], styles: bytes) -> bytes:
    """Format 14 is the plain date. A workbook may give a built-in number a meaning of its own."""
    redefined = re.search(rb'numFmt [^>]*?numFmtId="%s"' % found[2], styles)
    return found[0] if redefined else found[1] + b'14"'


def _may_be_sparse(xml: bytes) -> bool:
    """A bound on the area, which spares an ordinary sheet a look at each cell."""
    last = re.match(rb'row [^>]*?\br="(\d+)"', xml[xml.rfind(b"row ") :][:200])
    rows = int(last[1]) if last else 2**20
    wide = re.search(rb' r="[A-Z]{2}', xml)
    columns = 26 if not wide else 2**14 if re.search(rb' r="[A-Z]{3}', xml) else 26 * 27
    return rows * columns > max(_SMALL_AREA, xml.count(b"c>") / _LEAST_FILLED)


def _area(cells: Collection[tuple[int, int]]) -> int:
    return max(row for row, _ in cells) * (max(column for _, column in cells) + 1)


def _before_gap(used: set[int], gap: int) -> int:
    ordered = sorted(used)
    return next((low for low, high in pairwise(ordered) if high - low > gap), ordered[-1])


def _faults_in(xml: bytes) -> dict[int, dict[int, str]]:
    found = _ERROR.findall(xml) if b't="e"' in xml else []
    if b"</f>" in xml:
        found += [(*cell, b"#UNCALCULATED") for cell in _NOT_CALCULATED.findall(xml)]
    faults: dict[int, dict[int, str]] = {}
    for letters, row, text in found:
        faults.setdefault(_column(letters), {})[int(row) - 1] = text.decode()
    return faults


def _sheet_paths(book: zipfile.ZipFile) -> dict[str, str]:
    if "xl/workbook.xml" not in book.namelist():
        return {}
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links}
    paths = {}
    for entry in ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(
        "{*}sheets/{*}sheet"
    ):
        key = next(value for name, value in entry.items() if name.endswith("}id"))
        target = targets.get(key)
        if target:
            paths[entry.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return paths


def _repacked(book: zipfile.ZipFile, mended: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for path in book.namelist():
            copy.writestr(path, mended[path] if path in mended else book.read(path))
    return packed.getvalue()


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1
