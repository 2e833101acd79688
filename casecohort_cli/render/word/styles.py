"""The look of a Word file. It lies in named styles, so that an author can change it at once."""

from datetime import UTC, datetime

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Pt

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.word.elements import add_element
from casecohort_cli.render.word.layout import INDENT, TABLE_TYPE

SERIF = "Times New Roman"
FIXED_WIDTH = "Courier New"
# The earliest date of a zip archive. A file with today's date would differ on each run.
_NO_DATE = datetime(1980, 1, 1, tzinfo=UTC)
# Without this setting Word opens the file in compatibility mode.
_WORD_2013 = "15"


@dataclass(frozen=True)
class _Look:
    """Sizes are in points."""

    size: float
    before: float = 0
    after: float = 0
    bold: bool = False
    keep_with_next: bool = False
    indent: float = 0
    hanging: float = 0
    align: WD_ALIGN_PARAGRAPH = WD_ALIGN_PARAGRAPH.LEFT
    font: str = SERIF


_LOOKS = {
    "Normal": _Look(11, after=6),
    "Body Text": _Look(11, before=6, after=6),
    "Title": _Look(16, after=4, bold=True),
    "Subtitle": _Look(11, after=10),
    "Heading 1": _Look(13, before=16, after=4, bold=True, keep_with_next=True),
    "Heading 2": _Look(11, before=10, after=3, bold=True, keep_with_next=True),
    "Caption": _Look(10, before=10, after=4),
    "Footer": _Look(9, align=WD_ALIGN_PARAGRAPH.CENTER),
    "Figure": _Look(11, before=12, keep_with_next=True),
    "Reference": _Look(10, after=3, indent=18, hanging=18),
    "Listing": _Look(8, indent=12, hanging=12, font=FIXED_WIDTH),
    "Table Name": _Look(TABLE_TYPE, before=1.5, after=1.5),
    "Table Level": _Look(TABLE_TYPE, before=1.5, after=1.5, indent=INDENT),
    "Table Number": _Look(TABLE_TYPE, before=1.5, after=1.5, align=WD_ALIGN_PARAGRAPH.RIGHT),
    "Table Note": _Look(8.5, before=3),
}


def blank_file(title: str) -> WordFile:
    """An empty file with our styles, which names no author."""
    file = docx.Document()
    for name, look in _LOOKS.items():
        _define(file, name, look)
    properties = file.core_properties
    properties.title = title[:255]
    properties.author = properties.comments = ""
    properties.created = properties.modified = _NO_DATE
    for setting in file.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), _WORD_2013)
    return file


def _define(file: WordFile, name: str, look: _Look) -> None:
    if name not in file.styles:
        file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
    style = file.styles[name]
    # The template's own styles have colours, borders and the fonts of its theme.
    for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        inherited.getparent().remove(inherited)
    add_element(style.element.get_or_add_rPr(), "rFonts", ascii=look.font, hAnsi=look.font)
    style.font.size = Pt(look.size)
    style.font.bold = look.bold
    form = style.paragraph_format
    form.space_before = Pt(look.before)
    form.space_after = Pt(look.after)
    form.line_spacing = 1
    form.keep_with_next = look.keep_with_next
    form.left_indent = Pt(look.indent)
    form.first_line_indent = Pt(-look.hanging)
    form.alignment = look.align
