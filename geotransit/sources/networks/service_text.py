"""A day's service as text, such as `06:00-09:00 every 10; 09:00-22:00 every 20; 23:15`."""

import re

from geotransit.model.service import Span, Spans
from geotransit.settings.clock import clock_text, minutes_of_day
from geotransit.sources.gtfs.runs import DAY_MIN

_NONE = "none"
_TIME = r"([0-4]?\d[:.h][0-5]\d)(?::00)?"
_SPAN = re.compile(
    rf"{_TIME}(?:\s*(?:-|\u2013|to)\s*{_TIME}\s*(?:every|@|/|\s)\s*(\d+(?:[.,]\d+)?)\s*(?:min\w*)?)?"
)
_SMALL_HOURS_MIN, _LEAST_HEADWAY_MIN = 6 * 60, 0.25


def service_text(spans: Spans) -> str:
    """Write a day's spans.

    Parameters
    ----------
    spans
        The service of one day.

    Returns
    -------
    str
        Text such as `06:00-09:00 every 10`.
    """
    return "; ".join(map(_span_text, spans)) or _NONE


def _span_text(span: Span) -> str:
    first, last = clock_text(int(span.first)), clock_text(int(span.last))
    return first if first == last else f"{first}-{last} every {span.headway_min:g}"


def parse_service(text: str) -> Spans | None:
    """Read a day's spans, or None from a blank. A `ValueError` says what is wrong with them.

    Parameters
    ----------
    text
        As `service_text` writes it.

    Returns
    -------
    Spans | None
        The spans, or None.

    Raises
    ------
    ValueError
        A part is no time or span, goes back in time, or has too short a headway.
    """
    if (text := text.strip().lower()) in {"", _NONE}:
        return () if text else None
    spans: list[Span] = []
    for part in filter(None, map(str.strip, re.split(r"[;|\n]|,(?!\d+\b(?![:.h]))", text))):
        if not (found := _SPAN.fullmatch(part)):
            raise ValueError(f"{part!r} is neither a time nor a span with its headway")
        first, last = (
            minutes_of_day(re.sub("[.h]", ":", at or found[1])) for at in found.group(1, 2)
        )
        # The small hours belong to the evening before them.
        first += DAY_MIN * (bool(spans) and first < _SMALL_HOURS_MIN < DAY_MIN / 2 < spans[-1].last)
        last += DAY_MIN * (last < min(first, _SMALL_HOURS_MIN))
        if last < first or (spans and first < spans[-1].last):
            raise ValueError(f"{part!r} goes back in time")
        span = Span(
            first, last, float(found[3].replace(",", ".")) if last > first else float("inf")
        )
        if span.headway_min < _LEAST_HEADWAY_MIN:
            raise ValueError(f"{part!r} needs a headway of at least {_LEAST_HEADWAY_MIN} min")
        spans.append(span)
    return tuple(spans)
