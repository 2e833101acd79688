"""The look that all figures share, and their way to SVG and PNG."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing
from matplotlib.lines import Line2D

from casecohort_cli.render.report.plots.labels import LEADING, SIZE, wrapped

INK = "#1b2430"
SOFT = "#55606e"
RULE = "#d9dee4"
TINT = "#f3f6f9"
ACCENT = "#0b5c94"
# In points: one column of a journal, and two.
HALF = 252
FULL = 518
_PANEL_HEIGHT = 185
_LEGEND_WIDTH = 205
_DPI = 300

# Hues that colour-blind readers tell apart. In greyscale the dashes and the markers do it.
_SERIES = (
    (ACCENT, "-", "o"),
    ("#d55e00", (0, (4, 1.6)), "s"),
    ("#009e73", (0, (1, 1.2)), "^"),
    (INK, (0, (5, 1.4, 1, 1.4)), "D"),
    ("#cc79a7", (0, (9, 2)), "v"),
    ("#e69f00", (0, (3, 1, 1, 1, 1, 1)), "P"),
    ("#56b4e9", (0, (2, 2.5)), "X"),
    ("#777777", (0, (7, 1.4, 3, 1.4)), "*"),
)
MOST_SERIES = len(_SERIES)

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "casecohort",
    "text.parse_math": False,
    "path.simplify": False,
    "font.family": "DejaVu Sans",
    "font.size": SIZE,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), SOFT),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.4,
}
# Text is laid out in the font that matplotlib ships, and shown in these, which are no wider.
_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_PATH = re.compile(r'<path d="[^"]*"')
_EXCESS_DIGITS = re.compile(r"(?<=\.\d\d)\d+")


@contextmanager
def house_style() -> Iterator[None]:
    """Sets aside the user's matplotlibrc, which would change the bytes."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, in whichever font has the glyph.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def series(place: int, marked: bool = True) -> dict[str, Any]:
    """The colour, dashes and marker of the line at this place in a legend."""
    colour, dashes, marker = _SERIES[place]
    return {
        "color": colour,
        "linestyle": dashes,
        "marker": marker if marked else "",
        "markersize": 3.8,
    }


def sheet(width: float, height: float) -> Axes:
    """A blank area measured in points, from the top left."""
    axes = Drawing(figsize=(width / 72, height / 72)).add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return axes


def panel(x_label: str, y_label: str) -> Axes:
    """Labelled axes, half a page wide."""
    axes = Drawing(figsize=(HALF / 72, _PANEL_HEIGHT / 72), layout="constrained").add_subplot()
    axes.set_xlabel("\n".join(wrapped(x_label, 190, 2)))
    axes.set_ylabel(y_label)
    axes.grid(axis="y")
    return axes


def add_legend(axes: Axes, lines: Sequence[Line2D], names: Sequence[str]) -> None:
    """Above the panel, which keeps its size."""
    drawing = _drawing(axes)
    labels = [wrapped(name, _LEGEND_WIDTH, 2) for name in names]
    columns = 2 if all(len(wrapped(name, 80, 2)) == 1 for name in names) else 1
    rows = -(-sum(map(len, labels)) // columns)
    drawing.set_figheight((_PANEL_HEIGHT + rows * (LEADING + 2)) / 72)
    legend = drawing.legend(
        lines, ["-"] * len(lines), loc="outside upper center", ncols=columns, handlelength=3
    )
    # Set afterwards, as matplotlib drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text("\n".join(label))


class _Svg(str):
    """The text of an SVG file, with the drawing that it was made from."""

    drawing: Drawing

    def __new__(cls, text: str, drawing: Drawing) -> Self:
        svg = super().__new__(cls, text)
        svg.drawing = drawing
        return svg


def as_svg(axes: Axes) -> str:
    """The finished figure. Pass it on unchanged, so that `as_png` can draw it again."""
    buffer = io.StringIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    _drawing(axes).savefig(buffer, format="svg", metadata=metadata)
    svg = buffer.getvalue()
    svg = svg[svg.index("<svg") :].replace("'DejaVu Sans'", _FONTS)
    svg = _PATH.sub(lambda path: " ".join(_EXCESS_DIGITS.sub("", path[0]).split()), svg)
    return _Svg(svg, _drawing(axes))


def as_png(svg: str) -> bytes:
    """What `as_svg` gave, at the resolution that journals ask for."""
    assert isinstance(svg, _Svg)
    buffer = io.BytesIO()
    with house_style():
        svg.drawing.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return buffer.getvalue()


def _drawing(axes: Axes) -> Drawing:
    assert isinstance(axes.figure, Drawing)
    return axes.figure
