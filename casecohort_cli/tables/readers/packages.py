"""SAS, Stata and SPSS files."""

import io
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, ClassVar

import polars as pl
import pyreadstat

from casecohort_cli.errors import DataError
from casecohort_cli.tables.cells.precision import untruncated
from casecohort_cli.tables.readers.base import Reader, Stored, damaged, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.encoding import checked_encoding, western_notice
from casecohort_cli.tables.readers.labelled import (
    DAY,
    MILLISECOND,
    SECOND,
    durations,
    labelled,
    moments,
    period_starts,
)
from casecohort_cli.tables.records import Source

_CARD = 80  # a transport file is a deck of 80-byte cards
_PERIODS_IN_A_YEAR = {"h": 2, "q": 4, "m": 12, "w": 52}


class Package(Reader):
    """Dates are converted here because pyreadstat knows only some of their display formats."""

    kind: str
    function: str
    zero = datetime(1960, 1, 1)
    units: ClassVar[dict[str, float]]

    def __init__(self, content: Content, source: Source) -> None:
        self._content = content
        self._encoding: str | None = None
        if source.encoding:
            self._encoding = _iconv_name(checked_encoding(source.encoding))
        _, self._about = self._call(metadataonly=True)
        self.header = self._about.column_names
        if not self.header or None in self.header:
            raise damaged(content.name, self.kind, "it has no names for its columns")
        self._check_complete()

    def read(self, indices: Sequence[int]) -> list[Stored]:
        names = [self.header[index] for index in indices]
        frame, about = self._call(usecols=names or list(self.header[:1]))
        if self._about.number_rows not in (None, frame.height):
            counts = f"{frame.height:,} of {self._about.number_rows:,} rows are there"
            raise damaged(self._content.name, self.kind, counts)
        self.height = frame.height
        labels = about.variable_value_labels
        with unreadable(self._content.name, self.kind):
            found = {column.name: column for column in frame.get_columns()}
            return [labelled(self._typed(found[name]), labels.get(name, {})) for name in names]

    def label(self, index: int) -> str | None:
        label = (self._about.column_labels[index] or "").strip()
        # Some writers repeat the name.
        return label if label not in ("", self.header[index]) else None

    def _check_complete(self) -> None:
        """For the formats whose reader takes a truncated file without complaint."""

    def _typed(self, values: pl.Series) -> pl.Series:
        """Dates and durations by their display format, and numbers as they were typed."""
        if not values.dtype.is_numeric() and values.dtype != pl.Null:
            return values
        shown_as = self._shown_as(values.name)
        for pattern, unit in self.units.items():
            if re.match(pattern, shown_as, re.IGNORECASE):
                return moments(values, unit, self.zero)
        # A time of day has the same formats as a length of time, but stays under 24 hours.
        is_clock = re.match(r"(?i)(M?TIME|HHMM|HOUR|MMSS)[\d.]*$", shown_as)
        if shown_as.startswith("DTIME") or (is_clock and (values.cast(pl.Float64) > 86_400).any()):
            return durations(values, SECOND)
        return self._as_typed(values) if values.dtype == pl.Float64 else values

    def _as_typed(self, values: pl.Series) -> pl.Series:
        """For the formats that can store a number in fewer than eight bytes."""
        return values

    def _shown_as(self, name: str) -> str:
        return self._about.original_variable_types.get(name) or ""

    def _call(self, **options: Any) -> tuple[pl.DataFrame, Any]:
        with unreadable(self._content.name, self.kind):
            try:
                return self._read_with(options)
            except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
                if not re.search("codec|encoding|character set", str(error)):
                    raise
                if self._encoding:
                    raise DataError(
                        f"{self._content.name}: its text cannot be read as {self._encoding}. "
                        "Set `encoding` to another, such as utf-8, cp1252 or latin1."
                    ) from None
            # Transport files and older Stata files record no encoding, and others a wrong one.
            self._encoding = "cp1252"
            self.notices = (western_notice(self._content.name),)
            return self._call(**options)

    def _read_with(self, options: dict[str, Any]) -> tuple[pl.DataFrame, Any]:
        read: Callable[..., tuple[pl.DataFrame, Any]] = getattr(pyreadstat, self.function)
        source = self._content.source()
        return read(
            io.BytesIO(source) if isinstance(source, bytes) else source,
            output_format="polars",
            disable_datetime_conversion=True,
            encoding=self._encoding,
            **options,
        )


class Sas(Package):
    """A sas7bdat file."""

    kind = "a SAS data set"
    function = "read_sas7bdat"
    units: ClassVar = {
        r"DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601D[TNZX]": (
            SECOND
        ),
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE\w*"
        r"|(WEEK|WORD)DAT[EX]|EURDF(DD|DE|MY|WDX|WKX)|(E|B|IS)8601DA)[\d.]*$": DAY,
    }

    def _as_typed(self, values: pl.Series) -> pl.Series:
        """`LENGTH 4` keeps the first four bytes of a double: 12 bits, and then its fraction."""
        width = self._about.variable_storage_width[values.name]
        return untruncated(values, 8 * width - 11) if 2 < width < 8 else values


class Transport(Sas):
    """A SAS xpt file, of version 5 or 8."""

    kind = "a SAS transport file"
    function = "read_xport"

    def _as_typed(self, values: pl.Series) -> pl.Series:
        """These are IBM's floats: a byte for the sign and a power of 16, and then the fraction."""
        width = self._about.variable_storage_width[values.name]
        return untruncated(values, 8 * width - 8, step=4) if 1 < width < 8 else values

    def _check_complete(self) -> None:
        """The file has no row count, but ends with whole rows and then blanks to fill a card."""
        data = self._content.whole()
        name = self._content.name
        start = data.find(b"HEADER RECORD*******OBS") + _CARD
        if data.find(b"HEADER RECORD*******MEMB", start) >= 0:
            raise DataError(f"{name} holds several data sets. Export the one to use by itself.")
        width = sum(self._about.variable_storage_width.values())
        spare = (len(data) - start) % max(width, 1)
        if start < _CARD or len(data) % _CARD or data[len(data) - spare :].strip(b" \0"):
            raise damaged(name, self.kind, "it ends in the middle of a row")


class Stata(Package):
    """A dta file."""

    kind = "a Stata file"
    function = "read_dta"
    units: ClassVar = {r"%-?t?d": DAY, r"%-?tc": MILLISECOND}

    def _typed(self, values: pl.Series) -> pl.Series:
        period = re.match(r"%-?t([hqmw])", self._shown_as(values.name))
        if period and values.dtype != pl.String:
            return period_starts(values, _PERIODS_IN_A_YEAR[period[1]])
        return super()._typed(values)

    def _as_typed(self, values: pl.Series) -> pl.Series:
        is_single = self._about.readstat_variable_types[values.name] == "float"
        return values.cast(pl.Float32) if is_single else values

    def _check_complete(self) -> None:
        """The value labels come last, so a cut there would lose them unseen."""
        if self._content.head(1) == b"<" and b"</stata_dta>" not in self._content.whole()[-512:]:
            raise damaged(self._content.name, self.kind, "its end is missing")


class Spss(Package):
    """A sav or zsav file."""

    kind = "an SPSS file"
    function = "read_sav"
    zero = datetime(1582, 10, 14)
    units: ClassVar = {r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": SECOND}


def _iconv_name(codec: str) -> str:
    """Python's own name for an encoding, as iconv spells it."""
    special = {"mac-roman": "macintosh", "utf-8-sig": "utf-8", "shift_jis": "shift_jis"}
    return special.get(codec) or codec.replace("iso8859", "iso-8859").replace("_", "-")
