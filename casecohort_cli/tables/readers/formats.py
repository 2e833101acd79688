"""Which reader a file needs, judged by its first bytes, and which options apply to it."""

import importlib
import re
from collections.abc import Callable
from pathlib import PurePath

from casecohort_cli.errors import DataError, SpecError
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.readers.base import Reader, damaged
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.records import Source


@dataclass(frozen=True)
class FileFormat:
    """How a format is recognised, what reads it, and which of a spec's options it takes."""

    kind: str
    reader: str  # named, not imported, so that a run loads only the library it needs
    magic: bytes
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


_ENCODING = ("encoding",)
_TEXT = FileFormat("delimited text", "delimited.Delimited", b"", (), ("encoding", "separator"))
_FORMATS = (
    FileFormat("a PLINK .bed file", "plink.Bed", rb"l\x1b", (".bed",)),
    FileFormat(
        "a PLINK .raw file",
        "plink.Raw",
        rb"FID\sIID\sPAT\sMAT\sSEX\sPHENOTYPE\s",
        (),
        _TEXT.options,
    ),
    FileFormat(
        "a SomaScan file",
        "somascan.Adat",
        rb"(?:\xef\xbb\xbf)?(?:!Checksum[^\n]*\n)?\^HEADER",
        (".adat",),
        _ENCODING,
    ),
    FileFormat("Parquet", "columnar.Parquet", rb"PAR1[\x00-\x1f]", (".parquet", ".pq")),
    FileFormat("Arrow", "columnar.Arrow", rb"ARROW1\0|\xff{4}", (".arrow", ".feather", ".ipc")),
    # Not `.xls`: instruments give that suffix to tab-separated text.
    FileFormat(
        "an Excel workbook", "excel.Excel", rb"PK\x03\x04|\xd0\xcf\x11\xe0", (".xlsx",), ("table",)
    ),
    FileFormat(
        "a SAS data set", "packages.Sas", rb".{12}\xc2\xea\x81\x60", (".sas7bdat",), _ENCODING
    ),
    FileFormat(
        "a SAS transport file", "packages.Transport", rb"HEADER RECORD\*", (".xpt",), _ENCODING
    ),
    FileFormat(
        "a Stata file", "packages.Stata", rb"<stata_dta>|[h-s][\x01\x02]\x01", (".dta",), _ENCODING
    ),
    FileFormat("an SPSS file", "packages.Spss", rb"\$FL[23]", (".sav", ".zsav"), _ENCODING),
    FileFormat(
        "an R data set", "rfile.RFile", rb"X\n\0\0|A\r?\n[23]\r?\n\d{6}\r?\n", (".rds",), _ENCODING
    ),
    FileFormat(
        "an R workspace",
        "rfile.RFile",
        rb"RD[XAB][23]\n",
        (".rdata", ".rda"),
        ("table", *_ENCODING),
    ),
)
_FOREIGN = {
    rb"PK\x03\x04(?!.*(?:Content_Types|xl/|_rels|docProps|mimetype))": "a zip archive. Unpack it",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file. Export it as sas7bdat or with the XPORT engine",
    rb"l\x1b[\x02-\x20]": "a PLINK 2 .pgen file. Convert it with `plink2 --make-bed`",
    rb"##fileformat=VCF": "a VCF file. Convert it with `plink2 --vcf FILE --make-bed`",
    rb"FEA1": "Feather version 1. Save it as Parquet",
    rb"%PDF-": "a PDF. Export the table as CSV",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table)": "HTML or XML. Save it as CSV",
    rb'\s*(?:\[\s*)?\{\s*"': "JSON. Export the table as CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull`",
}


def open_reader(content: Content, source: Source) -> Reader:
    """The reader for a file's format, which takes each of the options that `source` sets."""
    format = _recognise(content)
    for option in ("table", "encoding", "separator"):
        if getattr(source, option) is not None and option not in format.options:
            problem = f"`{option}` does not apply to {content.name}, which is {format.kind}"
            raise SpecError(f"{problem}. Remove it.")
    if source.transposed and source.long:
        raise SpecError(f"{content.name} cannot be both `transposed` and `long`. Remove one.")
    if not source.transposed:
        return _reader_class(format.reader)(content, source)
    if source.id or format.reader.startswith(("plink.", "somascan.")):
        option = "id" if source.id else "transposed"
        kind = "transposed: its first line has the ids" if source.id else format.kind
        raise SpecError(f"`{option}` does not apply to {content.name}, which is {kind}. Remove it.")
    if format is _TEXT:
        return _reader_class("transposed.TransposedText")(content, source)
    table = _reader_class(format.reader)(content, source)
    return _reader_class("marker_rows.TransposedTable")(table, content.name)


def _reader_class(path: str) -> Callable[..., Reader]:
    module, name = path.split(".")
    found: Callable[..., Reader] = getattr(importlib.import_module(f"{__package__}.{module}"), name)
    return found


def _recognise(content: Content) -> FileFormat:
    start = content.head(512)
    for magic, what in _FOREIGN.items():
        if re.match(magic, start, re.DOTALL):
            raise DataError(f"{content.name}: this is {what}.")
    for format in _FORMATS:
        if re.match(format.magic, start, re.DOTALL):
            return format
    suffix = PurePath(content.name.lower().removesuffix(".gz")).suffix
    if suffix in (".bim", ".fam"):
        raise DataError(f"{content.name}: this is part of a PLINK set. Name its .bed file instead.")
    for format in _FORMATS:
        if suffix in format.suffixes:
            raise damaged(content.name, format.kind, f"it does not start as a {suffix} file does")
    return _TEXT
