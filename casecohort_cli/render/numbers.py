"""Numbers as people read them. What is unknown is a dash.

Each cell keeps its unrounded number (see `cells.py`), which is what Excel gets.
"""

import math

from casecohort_cli.render.cells import Compound, Number, parts_of

NONE = "-"


def significant(value: float | None, digits: int = 3) -> str:
    """To so many digits, with a power of ten if it is very large or small."""
    return NONE if value is None else Number(_digits(value, digits), value)


def whole(value: float | None) -> str:
    """`1,234`."""
    return fixed(value, 0)


def fixed(value: float | None, decimals: int = 2) -> str:
    """`1,234.50`."""
    return NONE if value is None else Number(f"{value:z,.{decimals}f}", value)


def percent(share: float | None, decimals: int = 0) -> str:
    """Never rounded up to all, or down to none."""
    if share is None:
        return NONE
    step = 10.0 ** -(decimals + 2)
    if 1 - step / 2 <= share < 1:
        return Number(f">{1 - step:.{decimals}%}", share)
    if 0 < share <= step / 2:
        return Number(f"<{step:.{decimals}%}", share)
    return Number(f"{share:.{decimals}%}", share)


def p_value(value: float | None) -> str:
    """Two digits, however small."""
    if value is not None and value < 1e-300:
        return Number("<1e-300", value)
    return significant(value, 2)


def journal_p_value(value: float | None) -> str:
    """As medical journals ask: `<0.001`, `0.004`, `0.048`, `0.31`, `>0.99`."""
    if value is None:
        return NONE
    if value < 0.001:
        return Number("<0.001", value)
    if value > 0.99:
        return Number(">0.99", value)
    return fixed(value, 3 if value < 0.0995 else 2)


def interval_name(confidence: float | None) -> str:
    """`95% CI`."""
    return "Interval" if confidence is None else f"{100 * confidence:g}% CI"


def span(start: float | None, end: float | None) -> str:
    """An interval of time, or nothing if there is none."""
    return "" if start is None or end is None else f"{start:.6g} to {end:.6g}"


def between(lower: str, upper: str, keys: tuple[str, str] = ("lower", "upper")) -> str:
    """Two cells as one: `1.2 to 1.9`."""
    return Compound(f"{lower} to {upper}", dict(zip(keys, (lower, upper), strict=True)))


def bracketed(main: str, aside: str, key: str = "in brackets") -> str:
    """Two cells as one: `1.5 (1.2 to 1.9)`. `key` names an `aside` that is a single number."""
    asides = {name or key: part for name, part in parts_of(aside).items() if part != NONE}
    return Compound(f"{main} ({aside})", {"": main, **asides})


def marked(cell: str, mark: str) -> str:
    """A cell with a footnote's mark after it."""
    return Number(cell + mark, cell.value) if isinstance(cell, Number) else cell + mark


def with_interval(
    value: float | None, lower: float | None, upper: float | None, as_percent: bool = False
) -> tuple[str, str]:
    """An estimate and its interval, with enough decimals to tell the three apart."""
    scale = 100 if as_percent else 1
    sign = "%" if as_percent else ""
    known = [scale * one for one in (value, lower, upper) if one is not None]
    width = (max(known) - min(known) if known else 0) or 1
    sizes = [abs(one) for one in known]
    # An interval around zero is read against its width alone.
    smallest = min([width, 1, *filter(None, known)]) if min(known, default=0) >= 0 else width
    decimals = max(1 if as_percent else 2, 1 - math.floor(math.log10(smallest)))
    digits = 3 + max(0, math.floor(math.log10(max([*sizes, width]) / width)))

    def show(one: float | None) -> str:
        if one is None:
            return NONE
        largest = min(1e5, 1000 * min(known)) if min(known) > 0 else 1e5
        if decimals <= 6 and max(sizes) < largest:
            return Number(f"{scale * one:.{decimals}f}{sign}", one)
        return Number(_digits(scale * one, digits) + sign, one)

    if lower is None and upper is None:
        return show(value), NONE
    return show(value), between(show(lower), show(upper))


def _digits(value: float, digits: int) -> str:
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if -4 <= power < 6:
        return f"{value:.{max(digits - 1 - power, 0)}f}"
    return f"{value / 10.0**power:.{digits - 1}f}e{power}" if power > -300 else f"{value:.0e}"
