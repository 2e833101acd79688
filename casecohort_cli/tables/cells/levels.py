"""Text as flags or as levels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from casecohort_cli.errors import first_few
from casecohort_cli.notices import Notice
from casecohort_cli.tables.cells.context import Context
from casecohort_cli.tables.records import Column

_WORDS = {"no": 0.0, "n": 0.0, "yes": 1.0, "y": 1.0}
_FLAGS = _WORDS | {"false": 0.0, "true": 1.0, "0": 0.0, "1": 1.0, "0.0": 0.0, "1.0": 1.0}
_LONGEST_CODE = 2
_FEW_LEVELS = 12
_ALIKE = {
    "levels_merged": ("letter case", "Each set was read as one level, its first."),
    "codes_differ_by_case": (
        "letter case",
        "Such short codes may be genotypes, so they stay distinct.",
    ),
    "levels_alike": ("punctuation", "They stay distinct. If they are one level, spell it one way."),
}
# Not signs, which tell ER+ from ER-, nor marks between digits, which tell 1.5 from 15.
_PUNCTUATION = re.compile(r"[*'\"]|[.,;]$|(?<=[^\W\d])[-_ .]+(?=[^\W\d])")


def normal(text: str) -> str:
    """Text that looks the same is the same: one kind of space, one form of each accent."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    return " ".join(text.split())


def are_flags(spellings: Iterable[str], as_levels: bool) -> bool:
    """Declared levels such as 0, 1 and N are not a mixture of flags."""
    words = {spelling.lower() for spelling in spellings}
    digits = any(word[0].isdigit() for word in words if word)
    return words <= _FLAGS.keys() and not (as_levels and digits)


def flags(values: pl.Series, spelling: Mapping[str, str], context: Context) -> Column:
    """Yes and no stay words, in their commonest spelling; true and false become 1 and 0."""
    if not all(word.lower() in _WORDS for word in spelling.values()):
        codes = {cell: _FLAGS[word.lower()] for cell, word in spelling.items()}
        numbers = values.replace_strict(codes, default=None, return_dtype=pl.Float64)
        return Column(context.column, numbers)
    sides: dict[float, str] = {}
    for word in _commonest_first(values, spelling):
        sides.setdefault(_WORDS[word.lower()], word)
    level = {cell: sides[_WORDS[word.lower()]] for cell, word in spelling.items()}
    return Column(context.column, _coded(values, level, [sides[side] for side in sorted(sides)]))


def levels(
    values: pl.Series, spelling: Mapping[str, str], order: Sequence[str] | None, context: Context
) -> Column:
    """`spelling` maps each cell that is not missing to its trimmed text."""
    alike = defaultdict(list)
    words = list(dict.fromkeys(spelling.values()))
    if len({word.casefold() for word in words}) < len(words):
        for word in _commonest_first(values, spelling):
            alike[word.casefold()].append(word)
    groups = [group for group in alike.values() if len(group) > 1]
    codes = [group for group in groups if len(group[0]) <= _LONGEST_CODE]
    merged = [group for group in groups if len(group[0]) > _LONGEST_CODE]
    chosen = {word: group[0] for group in merged for word in group}
    level = {cell: chosen.get(word, word) for cell, word in spelling.items()}
    if order is None:
        names = sorted(set(level.values()), key=_alphabetical)
    else:
        names = list(dict.fromkeys(level[cell] for cell in order if cell in level))
    personal = context.is_id or len(names) > max(_FEW_LEVELS, values.count() / 2)
    found = {
        "levels_merged": merged,
        "codes_differ_by_case": codes,
        "levels_alike": _lookalikes(names),
    }
    notices = tuple(_notice(code, sets, context, personal) for code, sets in found.items() if sets)
    return Column(context.column, _coded(values, level, names), notices=notices)


def _lookalikes(names: list[str]) -> list[list[str]]:
    alike = defaultdict(list)
    for name in names:
        bare = _PUNCTUATION.sub("", unicodedata.normalize("NFKC", name))
        alike[bare.casefold() if len(bare) > _LONGEST_CODE else bare].append(name)
    return [group for group in alike.values() if len(group) > 1]


def _alphabetical(word: str) -> tuple[str, str]:
    """Ignoring case keeps the reference level, whichever spelling is the commonest."""
    return unicodedata.normalize("NFD", word).casefold(), word


def _commonest_first(values: pl.Series, spelling: Mapping[str, str]) -> list[str]:
    counts: dict[str, int] = defaultdict(int)
    for cell, count in values.alias("cell").value_counts().iter_rows():
        if cell in spelling:
            counts[spelling[cell]] += count
    return sorted(counts, key=lambda word: (-counts[word], word))


def _coded(values: pl.Series, level: Mapping[str, str], names: list[str]) -> pl.Series:
    if all(cell == name for cell, name in level.items()):
        # Unlike a Series' own cast, this uses every core.
        coded = values.to_frame().lazy().cast(pl.Enum(names), strict=False)
        return coded.collect(engine="streaming").to_series()
    return values.replace_strict(level, default=None, return_dtype=pl.String).cast(pl.Enum(names))


def _notice(code: str, groups: list[list[str]], context: Context, personal: bool) -> Notice:
    """Levels may be published, unless they are `personal`: about one to a row, as ids are."""
    difference, outcome = _ALIKE[code]
    finding = f"{context.subject} has levels that differ only by {difference}"
    shown = first_few(groups, lambda group: "/".join(map(repr, group)))
    notice = Notice.about_rows(code, finding, shown, outcome)
    return notice if personal else Notice(code, str(notice))
