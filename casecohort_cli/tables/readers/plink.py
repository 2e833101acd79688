"""PLINK 1 genotypes: a .bed file with its .bim and .fam, or the text that `--recode A` writes."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.tables.readers.base import Reader, Stored, at_line, damaged, unreadable
from casecohort_cli.tables.readers.content import Content
from casecohort_cli.tables.readers.delimited import Delimited
from casecohort_cli.tables.readers.encoding import to_utf8
from casecohort_cli.tables.records import Annotation, Source

_KIND = "a PLINK .bed file"
_ID = "IID"
_FAM = ("family", "id", "father", "mother", "sex", "phenotype")
_BIM = ("chromosome", "name", "centimorgans", "position", "counted", "other")
_MAGIC_BYTES = 3


class Bed(Reader):
    """A value counts the first allele in the .bim. Only the variants asked for are read."""

    typed = False
    gives_matrices = True
    own_id = _ID
    cells_in_a_pass = 2_000_000

    def __init__(self, content: Content, source: Source) -> None:
        self._content = content
        if content.compressed or not isinstance(content.source(), Path):
            raise DataError(f"{content.name}: a .bed file must be given by its path, unpacked.")
        if content.head(_MAGIC_BYTES)[2:] != b"\x01":
            raise DataError(
                f"{content.name} is cut short, or is in PLINK's old layout with a row for each "
                "person. Write it again with `plink --make-bed`."
            )
        stem = content.name.removesuffix(Path(content.name).suffix)
        self._bim = _companion(f"{stem}.bim")
        self._fam = _companion(f"{stem}.fam")
        self._ids = _fields(self._fam, _FAM)["id"]
        self._variants = _fields(self._bim, _BIM)
        self.height = len(self._ids)
        self._check_size()
        self._positions = self._variants["position"].cast(pl.Int64, strict=False)
        self.header = [_ID, *self._variant_names()]

    def read(self, indices: Sequence[int]) -> list[Stored]:
        variants = [index for index in indices if index]
        matrix = self.matrix(variants, np.arange(self.height))
        counts = [Stored(pl.Series(column, nan_to_null=True)) for column in matrix.T]
        return [Stored(self._ids), *counts] if len(variants) < len(indices) else counts

    def matrix(self, indices: Sequence[int], rows: NDArray[np.intp]) -> NDArray[np.float64]:
        if not len(indices) or not len(rows):
            return np.empty((len(rows), len(indices)))
        self._content.check_unchanged()
        opened = self._opened
        with unreadable(self._content.name, _KIND):
            return np.asarray(opened.read((rows, np.asarray(indices) - 1), dtype="float64"))

    def annotation(self, index: int) -> Annotation:
        if index == 0:
            return Annotation()
        chromosome, _, _, _, counted, other = self._variants.row(index - 1)
        position = self._positions[index - 1]
        # PLINK writes 0 for a place that it does not know.
        placed = chromosome != "0" and position is not None and position > 0
        return Annotation(
            chromosome=chromosome if placed else None,
            position=position if placed else None,
            counted_allele=counted,
            other_allele=other,
        )

    def companions(self) -> Sequence[Content]:
        return self._bim, self._fam

    def place(self, row: int) -> str:
        return f"line {row + 1} of the .fam"

    def header_place(self) -> str:
        return "the .bim"

    @cached_property
    def _opened(self) -> Any:
        try:
            from bed_reader import open_bed
        except ImportError:
            raise DataError(
                f"{self._content.name}: reading .bed files needs the bed-reader package. Run "
                "`pip install bed-reader`, or install casecohort-cli with the extra `plink`."
            ) from None
        path = self._content.source()
        assert isinstance(path, Path)
        with unreadable(self._content.name, _KIND):
            return open_bed(path, self.height, self._variants.height, count_A1=True, num_threads=1)

    def _check_size(self) -> None:
        """Each variant takes a byte for every four people, and spare bits in its last are zero."""
        width = -(-self.height // 4)
        needed = _MAGIC_BYTES + width * self._variants.height
        size = self._content.size()
        listed = (
            f"{counted(self._variants.height, 'variant')} in {self._bim.name} and "
            f"{counted(self.height, 'sample')} in {self._fam.name}"
        )
        remedy = "One is truncated, or they are not from one run of PLINK: copy all three again."
        if size != needed:
            problem = f"has {size:,} bytes, but {listed} need {needed:,}"
            raise DataError(f"{self._content.name} {problem}. {remedy}")
        last_bytes = self._content.head(2**22)[_MAGIC_BYTES + width - 1 :: width]
        if self.height % 4 and max(last_bytes) >> 2 * (self.height % 4):
            problem = f"holds genotypes for more than the {counted(self.height, 'sample')}"
            raise DataError(f"{self._content.name} {problem} in {self._fam.name}. {remedy}")

    def _variant_names(self) -> list[str]:
        """A variant with no name is `1:12345`. One that shares a name gains its allele."""
        place = pl.concat_str("chromosome", "position", separator=":")
        name = pl.when(pl.col("name") == ".").then(place).otherwise("name")
        with_allele = pl.concat_str(name, "counted", separator="_")
        distinct = pl.when(name.is_duplicated()).then(with_allele).otherwise(name)
        names = self._variants.select(distinct).to_series()
        renamed = names.filter(names != self._variants["name"])
        if len(renamed):
            text = (
                f"{self._bim.name} has no distinct name for {counted(len(renamed), 'variant')}. "
                f"They are named by position or allele, as {renamed[0]!r} is."
            )
            self.notices = (Notice("variants_renamed", text),)
        return names.to_list()


class Raw(Delimited):
    """A column such as `rs123_A` counts the allele that ends its name."""

    own_id = _ID

    def __init__(self, content: Content, source: Source) -> None:
        if content.tail(1) in (b" ", b"\t"):
            raise damaged(content.name, "a PLINK .raw file", "its last cell is missing")
        super().__init__(content, source)

    def annotation(self, index: int) -> Annotation:
        # `--recode A include-alt` writes rs123_A(/G), and `--recode AD` adds rs123_HET.
        name, _, other = self.header[index].removesuffix(")").partition("(/")
        variant, _, allele = name.rpartition("_")
        if not variant or allele == "HET":
            return Annotation()
        chromosome, _, rest = variant.partition(":")
        position = rest.partition(":")[0]
        placed = position.isdecimal()
        return Annotation(
            chromosome=chromosome if placed else None,
            position=int(position) if placed else None,
            counted_allele=allele,
            other_allele=other or None,
        )


def _companion(path: str) -> Content:
    if not Path(path).exists():
        raise DataError(f"{path}: there is no such file. A .bed needs its .bim and .fam beside it.")
    return Content(path)


def _fields(content: Content, names: Sequence[str]) -> pl.DataFrame:
    """The six columns of a .bim or .fam, which spaces or tabs separate."""
    text, _ = to_utf8(content.whole(), content.name, None)
    lines = pl.Series(text.decode().rstrip().split("\n")).str.extract_all(r"\S+")
    odd = (lines.list.len() != len(names)).arg_true()
    if len(odd):
        problem = f"does not have the {len(names)} fields that PLINK writes"
        remedy = "The file may be truncated: copy it again."
        raise at_line(content.name, odd[0] + 1, problem, remedy)
    return pl.DataFrame({name: lines.list.get(at) for at, name in enumerate(names)})
