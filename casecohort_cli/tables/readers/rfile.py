"""R's rds and RData files.

rdata's parsed tree is read directly: its converter drops dates and value labels, converts every
column and object, and fails on those it does not know.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import polars as pl

from casecohort_cli.errors import DataError, SpecError, first_few, nearest
from casecohort_cli.notices import Notice
from casecohort_cli.tables.readers.base import Reader, Stored, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.encoding import checked_encoding
from casecohort_cli.tables.readers.labelled import DAY, SECOND, durations, labelled, moments
from casecohort_cli.tables.readers.rparser import parse
from casecohort_cli.tables.records import Source

_KIND = "an R file"
# The bits with which R marks a string's encoding.
_LATIN1 = 4
_UTF8 = 8
_ZERO = datetime(1970, 1, 1)
# Base R's, chron's `dates`, the date package's `date`, and lubridate's three.
_TIME_CLASSES = {"Date", "POSIXct", "difftime", "dates", "date", "Period", "Duration", "Interval"}


class RFile(Reader):
    """An rds file, or one data frame of a workspace."""

    def __init__(self, content: Content, source: Source) -> None:
        self._name = content.name
        given = checked_encoding(source.encoding) if source.encoding else None
        workspace = content.head(2) == b"RD"
        parsed = parse(content, workspace)
        self._encoding = given or parsed.extra.encoding or "utf-8"
        with unreadable(self._name, _KIND):
            objects = _pairs(parsed.object) if workspace else {"": parsed.object}
            frame = self._choose(objects, source.table)
            self._columns = frame.value
            attributes = _pairs(frame.attributes)
            self.header = [name or "" for name in self._texts(attributes["names"])]
            self.height = _height(attributes["row.names"].value)

    def read(self, indices: Sequence[int]) -> list[Stored]:
        with unreadable(self._name, _KIND):
            return [self._column(self._columns[index], self.header[index]) for index in indices]

    def label(self, index: int) -> str | None:
        """As haven and Hmisc store it."""
        label = _pairs(self._columns[index].attributes).get("label")
        if label is None or label.info.type.name != "STR":
            return None
        return next(iter(self._texts(label)), None)

    def _choose(self, objects: dict[str, Any], wanted: str | None) -> Any:
        frames = [name for name, item in objects.items() if "data.frame" in self._classes(item)]
        if not frames:
            raise DataError(f"{self._name} holds no data frame. Save one, with `as.data.frame`.")
        if wanted is not None and wanted not in frames:
            advice = nearest(wanted, frames)
            raise SpecError(f"{self._name} has no data frame {wanted!r}. {advice}")
        if wanted is None and len(frames) > 1:
            raise DataError(
                f"{self._name} has several data frames: {first_few(frames, repr, most=10)}. "
                f"Name one, as in `data: {{path: ..., table: {frames[0]}}}`."
            )
        return objects[wanted or frames[0]]

    def _classes(self, item: Any) -> list[str | None]:
        return self._texts(_pairs(item.attributes).get("class")) if item.info.object else []

    def _column(self, item: Any, name: str) -> Stored:
        if item.info.type.name not in ("LGL", "INT", "REAL", "STR") or (
            len(item.value) != self.height
        ):
            return Stored(pl.Series(dtype=pl.List(pl.Null)).clear(self.height))
        attributes = _pairs(item.attributes)
        classes = self._classes(item)
        values = self._vector(item)
        if "factor" in classes:
            levels = self._texts(attributes["levels"])
            order = pl.Enum([level for level in dict.fromkeys(levels) if level is not None])
            return Stored(
                pl.Series(levels, dtype=order).gather((values - 1).cast(pl.UInt32, strict=False))
            )
        if values.dtype != pl.String and _TIME_CLASSES.intersection(classes):
            return self._times(values, attributes, classes, name)
        if "integer64" in classes:
            whole = pl.Series(item.value.astype("float64").view("int64"))
            return Stored(whole.set(whole == -(2**63), None))
        return labelled(
            self._without_declared_missing(values, attributes), self._labels(attributes)
        )

    def _times(
        self, values: pl.Series, attributes: dict[str, Any], classes: list[str | None], name: str
    ) -> Stored:
        """A column of one of `_TIME_CLASSES`."""
        if "POSIXct" in classes:
            zone = self._texts(attributes.get("tzone"))
            return Stored(_local(moments(values, SECOND, _ZERO), zone))
        if "Date" in classes or "dates" in classes:
            return Stored(moments(values, DAY, self._origin(attributes)))
        if "date" in classes:
            return Stored(moments(values, DAY, datetime(1960, 1, 1)))
        if "Period" in classes:
            return self._period(values, attributes)
        if "difftime" not in classes:
            return Stored(durations(values, SECOND))
        (unit,) = self._texts(attributes["units"])
        text = f"{self._name}: column {name!r} is a difftime in {unit}, and is read in that unit."
        return Stored(values, notices=() if unit == "days" else (Notice("duration_unit", text),))

    def _origin(self, attributes: dict[str, Any]) -> datetime:
        """chron counts from a month, day and year of the user's choice."""
        if "origin" not in attributes:
            return _ZERO
        month, day, year = map(int, attributes["origin"].value)
        return datetime(year, month, day)

    def _period(self, seconds: pl.Series, attributes: dict[str, Any]) -> Stored:
        """lubridate keeps all but a Period's seconds in attributes."""
        if any(self._vector(attributes[part]).abs().sum() for part in ("year", "month")):
            refusal = (
                "is a lubridate Period with months or years, which have no fixed length. "
                "Use the dates that it came from, or store a number of days."
            )
            return Stored(seconds, refusal=refusal)
        for part, length in (("minute", 60), ("hour", 3600), ("day", 86_400)):
            seconds = seconds + self._vector(attributes[part]) * length
        return Stored(durations(seconds, SECOND))

    def _vector(self, item: Any) -> pl.Series:
        if item.info.type.name == "STR":
            return pl.Series(self._texts(item), dtype=pl.String)
        numbers = item.value.astype("float64")
        # Integers and logicals with NA come as masked arrays.
        numbers = numbers.filled(float("nan")) if hasattr(numbers, "filled") else numbers
        return pl.Series(numbers).fill_nan(None)

    def _labels(self, attributes: dict[str, Any]) -> dict[Any, str]:
        codes = attributes.get("labels")
        if codes is None:
            return {}
        names = self._texts(_pairs(codes.attributes).get("names"))
        pairs = zip(self._vector(codes), names, strict=False) if names else ()
        return {code: name for code, name in pairs if code is not None and name}

    def _without_declared_missing(self, values: pl.Series, attributes: dict[str, Any]) -> pl.Series:
        """haven keeps SPSS's user-missing values as attributes."""
        if "na_values" in attributes:
            values = values.set(values.is_in(self._vector(attributes["na_values"]).to_list()), None)
        if "na_range" in attributes:
            values = values.set(values.is_between(*self._vector(attributes["na_range"])), None)
        return values

    def _texts(self, item: Any) -> list[str | None]:
        return [] if item is None else [self._text(cell) for cell in item.value]

    def _text(self, cell: Any) -> str | None:
        data: bytes | None = cell.value
        if data is None:
            return None
        marks = cell.info.gp
        encoding = "utf-8" if marks & _UTF8 else "cp1252" if marks & _LATIN1 else self._encoding
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            rest = f"is not {encoding}. Set `encoding`, as to cp1252."
            shown = f"{self._name}: the text {data[:40]!r} {rest}"
            raise DataError(f"{self._name}: some text {rest}", shown) from None


def _pairs(node: Any) -> dict[str, Any]:
    """A linked list of named values, which is how R stores attributes and workspaces."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[symbol.value.value.decode(errors="replace")], node = node.value
    return found


def _height(row_names: Any) -> int:
    """Automatic row names are stored as NA and the count."""
    automatic = len(row_names) == 2 and hasattr(row_names, "mask") and row_names.mask[0]
    return abs(int(row_names[1])) if automatic else len(row_names)


def _local(utc: pl.Series, zone: list[str | None]) -> pl.Series:
    if zone and zone[0]:
        with suppress(pl.exceptions.ComputeError):
            return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone[0])
    return utc
