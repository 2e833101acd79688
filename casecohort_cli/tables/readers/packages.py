"""SAS, Stata and SPSS files."""

import io
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, ClassVar

import polars as pl
import pyreadstat

from casecohort_cli.errors import DataError
from casecohort_cli.tables.readers.base import Reader, Stored, damaged, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.encoding import checked_encoding, western_notice
from casecohort_cli.tables.readers.labelled import DAY, MILLISECOND, SECOND, labelled, moments
from casecohort_cli.tables.records import Source

_CARD = 80  # a transport file is a deck of 80-byte cards


class Package(Reader):
    """Dates are converted here because pyreadstat knows only some of their display formats."""

    kind: str
    function: str
    zero = datetime(1960, 1, 1)
    units: ClassVar[dict[str, float]]

    def __init__(self, content: Content, source: Source) -> None:
        self._content, self._encoding = content, source.encoding
        if source.encoding:
            checked_encoding(source.encoding)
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
        self.height, labels = frame.height, about.variable_value_labels
        with unreadable(self._content.name, self.kind):
            found = {column.name: column for column in frame.get_columns()}
            return [labelled(self._dated(found[name]), labels.get(name, {})) for name in names]

    def _check_complete(self) -> None:
        """For the formats whose reader takes a truncated file without complaint."""

    def _dated(self, values: pl.Series) -> pl.Series:
        shown_as = self._about.original_variable_types.get(values.name) or ""
        for pattern, unit in self.units.items():
            if values.dtype != pl.String and re.match(pattern, shown_as, re.IGNORECASE):
                return moments(values, unit, self.zero)
        return values

    def _call(self, **options: Any) -> tuple[pl.DataFrame, Any]:
        with unreadable(self._content.name, self.kind):
            try:
                return self._read_with(options)
            except UnicodeDecodeError:
                if self._encoding:
                    raise
            # Transport files and older Stata files do not record their encoding.
            self._encoding, self.notices = "cp1252", (western_notice(self._content.name),)
            return self._read_with(options)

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
    kind, function = "a SAS data set", "read_sas7bdat"
    units: ClassVar = {
        r"DATETIME|DATEAMPM|MDYAMPM|NLDATM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601D[TNZX]": (
            SECOND
        ),
        r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|NLDATE\w*"
        r"|(WEEK|WORD)DAT[EX]|EURDF(DD|DE|MY|WDX|WKX)|(E|B|IS)8601DA)[\d.]*$": DAY,
    }


class Transport(Sas):
    kind, function = "a SAS transport file", "read_xport"

    def _check_complete(self) -> None:
        """The file has no row count, but ends with whole rows and then blanks to fill a card."""
        data, name = self._content.whole(), self._content.name
        start = data.find(b"HEADER RECORD*******OBS") + _CARD
        if data.find(b"HEADER RECORD*******MEMB", start) >= 0:
            raise DataError(f"{name} holds several data sets. Export the one to use by itself.")
        width = sum(self._about.variable_storage_width.values())
        spare = (len(data) - start) % max(width, 1)
        if start < _CARD or len(data) % _CARD or data[len(data) - spare :].strip(b" \0"):
            raise damaged(name, self.kind, "it ends in the middle of a row")


class Stata(Package):
    kind, function = "a Stata file", "read_dta"
    units: ClassVar = {r"%-?t?d": DAY, r"%-?tc": MILLISECOND}

    def _check_complete(self) -> None:
        """The value labels come last, so a cut there would lose them unseen."""
        if self._content.head(1) == b"<" and b"</stata_dta>" not in self._content.whole()[-512:]:
            raise damaged(self._content.name, self.kind, "its end is missing")


class Spss(Package):
    kind, function = "an SPSS file", "read_sav"
    zero = datetime(1582, 10, 14)
    units: ClassVar = {r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": SECOND}
