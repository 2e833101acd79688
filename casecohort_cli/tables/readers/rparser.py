"""An R file as rdata's tree of objects, with those that rdata does not know passed over.

A workspace often holds a fitted model or a plot beside the data, and those hold environments,
byte code and raw vectors.
"""

import warnings
from typing import Any

from casecohort_cli.errors import DataError
from casecohort_cli.tables.readers.base import unreadable
from casecohort_cli.tables.readers.content import Content

# The type numbers of R's serialize.c.
_WEAK_REFERENCE = 23
_RAW = 24
_BYTE_CODE = 21
_PERSISTENT = 247
_PACKAGE = 248
_BASE_NAMESPACE = 250
_UNBOUND = 252
_REPEAT = 243
_DEFINITION = 244
_CALLS = (2, 6)
_CALLS_WITH_ATTRIBUTES = (239, 240)
_NULL = 254
_HAS_ATTRIBUTES = 1 << 9


def parse(content: Content, workspace: bool) -> Any:
    """The file's `RData` tree."""
    try:
        from rdata.parser import parse_data
    except ImportError:
        raise DataError(
            f"{content.name}: reading R files needs the rdata package. "
            "Run `pip install rdata`, or install casecohort-cli with the extra `r`."
        ) from None
    data = content.whole()
    start = len(b"RDX3\n") if workspace else 0
    try:
        with unreadable(content.name, "an R file"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return parse_data(data, extension=".rda" if workspace else ".rds")
            except Exception:
                if not data.startswith(b"X\n", start):
                    raise
            return _parse_leniently(memoryview(data)[start + len(b"X\n") :])
    except DataError as error:
        advice = "If R can load it, save the data frame alone with `saveRDS`."
        raise error.reworded(lambda text: f"{text} {advice}") from error


def _parse_leniently(data: memoryview) -> Any:
    """rdata has no public way to add types, so this is tried only where it has failed."""
    from rdata.parser import DEFAULT_ALTREP_MAP, RObject
    from rdata.parser._parser import parse_r_object_info
    from rdata.parser._xdr import ParserXDR

    class Lenient(ParserXDR):
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> RObject:
            references = [] if reference_list is None else reference_list
            start = self.file.tell()
            placeholder = RObject(parse_r_object_info(_NULL), None, None)
            if _Skipper(self, references).passes_over(self.parse_int(), placeholder):
                return placeholder
            self.file.seek(start)
            return super().parse_R_object(references)

    parser = Lenient(data, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
    tree = parser.parse_all()
    parser.check_complete()
    return tree


class _Skipper:
    """Moves a parser past one object. Later ones refer to earlier ones by their number."""

    def __init__(self, parser: Any, references: list[Any]) -> None:
        self._parser = parser
        self._references = references
        self._int = parser.parse_int

    def passes_over(self, flags: int, placeholder: Any) -> bool:
        """False, with nothing read, for a type that rdata can be left with."""
        kind = flags & 0xFF
        if kind in (_PERSISTENT, _PACKAGE):
            self._int()
            for _ in range(self._int()):
                self._item()
            self._references.append(placeholder)
        elif kind == _WEAK_REFERENCE:
            self._references.append(placeholder)
        elif kind == _RAW:
            self._parser.parse_string(self._int())
        elif kind == _BYTE_CODE:
            self._int()
            self._byte_code()
        elif kind not in (_BASE_NAMESPACE, _UNBOUND):
            return False
        if flags & _HAS_ATTRIBUTES:
            self._item()
        return True

    def _item(self) -> None:
        self._parser.parse_R_object(self._references)

    def _byte_code(self) -> None:
        self._item()
        for _ in range(self._int()):
            kind = self._int()
            if kind == _BYTE_CODE:
                self._byte_code()
            else:
                self._constant(kind)

    def _constant(self, kind: int) -> None:
        """A call is a chain of cells, each with a tag, a value and then the next cell."""
        while kind in (_DEFINITION, *_CALLS, *_CALLS_WITH_ATTRIBUTES):
            if kind == _DEFINITION:
                self._int()
                kind = self._int()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self._item()
            self._item()
            self._constant(self._int())
            kind = self._int()
        if kind == _REPEAT:
            self._int()
        else:
            self._item()
