"""Numbers as people read them. What is unknown is a dash."""

import math

NONE = "-"


def significant(value: float | None, digits: int = 3) -> str:
    if value is None:
        return NONE
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if -4 <= power < 6:
        return f"{value:.{max(digits - 1 - power, 0)}f}"
    return f"{value / 10.0**power:.{digits - 1}f}e{power}" if power > -300 else f"{value:.0e}"


def whole(value: float | None) -> str:
    return NONE if value is None else f"{value:,.0f}"


def fixed(value: float | None, decimals: int = 2) -> str:
    return NONE if value is None else f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    """Never rounded up to all, or down to none."""
    if share is None:
        return NONE
    return ">99%" if 0.995 <= share < 1 else "<1%" if 0 < share <= 0.005 else f"{share:.0%}"


def p_value(value: float | None) -> str:
    return "<1e-300" if value is not None and value < 1e-300 else significant(value, 2)


def interval_name(confidence: float | None) -> str:
    return "Interval" if confidence is None else f"{100 * confidence:g}% CI"


def span(start: float | None, end: float | None) -> str:
    return "" if start is None or end is None else f"{start:.6g} to {end:.6g}"


def with_interval(
    value: float | None, lower: float | None, upper: float | None, as_percent: bool = False
) -> tuple[str, str]:
    """An estimate and its interval, with enough decimals to tell the three apart."""
    scale, sign = (100, "%") if as_percent else (1, "")
    known = [scale * one for one in (value, lower, upper) if one is not None]
    width = (max(known) - min(known) if known else 0) or 1
    decimals = max(2 - as_percent, 1 - math.floor(math.log10(min(width, *filter(None, known), 1))))
    digits = 3 + max(0, math.floor(math.log10(max([*known, width]) / width)))

    def show(one: float | None) -> str:
        if one is None:
            return NONE
        plain = decimals <= 6 and max(known) < min(1e5, 1000 * min(known) or 1e5)
        return (f"{scale * one:.{decimals}f}" if plain else significant(scale * one, digits)) + sign

    unknown = lower is None and upper is None
    return show(value), NONE if unknown else f"{show(lower)} to {show(upper)}"
