"""When a line runs: the kinds of day, and a pattern's spans and headways on each."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from geotransit.model.arrays import Array
from geotransit.words import tr

DAYS = ("weekday", "saturday", "sunday")
DAY_NAMES = tr("weekday"), tr("Saturday"), tr("Sunday")
WEEKDAYS = (
    tr("Monday"),
    tr("Tuesday"),
    tr("Wednesday"),
    tr("Thursday"),
    tr("Friday"),
    *DAY_NAMES[1:],
)
WEEKDAY = 0
# Headways are written to a tenth of a minute, so the last of many departures may be a little late.
_SLACK = 0.25


def kind_of_day(weekday: int) -> int:
    """Return the place in `DAYS` of a day of the week, counted from Monday as 0.

    Parameters
    ----------
    weekday
        From 0 to 6.
    """
    return max(weekday - 4, WEEKDAY)


class Span(NamedTuple):
    """Departures at one headway, from the `first` minute after midnight until the `last`."""

    first: float
    last: float
    headway_min: float = np.inf

    @property
    def departures(self) -> Array:
        """Their minutes after midnight."""
        later = np.arange(1, (self.last - self.first) / self.headway_min + _SLACK + 1e-9)
        return np.append(self.first, np.minimum(self.first + later * self.headway_min, self.last))


Spans: TypeAlias = tuple[Span, ...]
# A pattern's spans on each kind of day. A day without any has no service, and None leaves it open.
Service: TypeAlias = tuple[Spans | None, ...]
OPEN: Service = (None,) * len(DAYS)


def departures_of(spans: Spans) -> Array:
    """Return the departures of a day's spans, which follow each other.

    Where one span begins as another ends, its departures replace those that would come just before.

    Parameters
    ----------
    spans
        The service of one day.
    """
    times = np.zeros(0)
    for before, span in zip((None, *spans), spans, strict=False):
        if before is not None:
            least = min(before.headway_min, span.headway_min) if span.last > span.first else 0
            times = times[times < span.first - (least / 2 if least < np.inf else 0) - 1e-9]
        times = np.append(times, span.departures)
    return times


def headway_within(spans: Spans, first: float, end: float) -> float:
    """Return the mean minutes between the departures of some hours, infinite if there is none.

    Parameters
    ----------
    spans
        The service of one day.
    first
        The first minute after midnight.
    end
        The minute after the last.
    """
    times = departures_of(spans)
    count = int(((first <= times) & (times < end)).sum())
    stated = [span.headway_min for span in spans if span.first < end and span.last > first]
    if len(set(stated)) == 1 and count and abs((end - first) / stated[0] - count) < 1:
        return stated[0]
    return (end - first) / count if count else np.inf


def agree(headway_min: float, other_min: float, hours_min: float) -> bool:
    """Tell whether two headways give some hours the same trips, as nearly as whole trips can.

    Parameters
    ----------
    headway_min
        One headway.
    other_min
        The other.
    hours_min
        The length of the hours.
    """
    return abs(hours_min / headway_min - hours_min / other_min) < 1 - 1e-6


def spans_of(departures: Array, edges: Sequence[float] | Array) -> Spans:
    """Describe a day's departures period by period, to the minute. No trip is gained or lost.

    Parameters
    ----------
    departures
        Their minutes after midnight.
    edges
        The minutes at which periods meet.

    Returns
    -------
    Spans
        The spans, in order.
    """
    times, spans = np.sort(np.floor(departures + 1e-6)), list[Span]()
    for part in np.split(times, np.searchsorted(times, edges[1:-1])):
        gaps = np.diff(part)
        # A pause of several headways is a break in the service.
        pauses = np.flatnonzero(gaps > max(2.5 * np.median(gaps), 30)) if len(gaps) else gaps[:0]
        for run in np.split(part, pauses.astype(int) + 1):
            for span in _described(run):
                spans[-1:] = _merged(spans[-1], span) if spans else [span]
    return losing_none(spans)


def losing_none(spans: Sequence[Span]) -> Spans:
    """List a span's first departure alone where it would replace the trip just before it.

    Parameters
    ----------
    spans
        The service of one day, each of whose departures must run.

    Returns
    -------
    Spans
        Those of which `departures_of` gives as many.
    """
    kept, rest = list[Span](), list(spans)
    while rest:
        span = rest.pop(0)
        pair = (*kept[-1:], span)
        is_losing = len(departures_of(pair)) < sum(len(own.departures) for own in pair)
        if is_losing and span.last > span.first:
            rest[:0] = _described(np.floor(span.departures[1:] + 1e-6))
            span = Span(span.first, span.first)
        kept.append(span)
    return tuple(kept)


def _merged(one: Span, other: Span) -> list[Span]:
    """Return two spans as one, if the second only goes on as the first did."""
    gap, headways = other.first - one.last, {one.headway_min, other.headway_min} - {np.inf}
    whole = Span(one.first, other.last, gap)
    fits = headways == {gap} and len(whole.departures) == len(one.departures) + len(
        other.departures
    )
    return [whole] if fits else [one, other]


def _described(times: Array) -> list[Span]:
    if len(times) < 2 or times[0] == times[-1]:
        return [Span(at, at) for at in np.unique(times).tolist()]
    first, last = times[[0, -1]].tolist()
    mean = (last - first) / (len(times) - 1)
    options = [float(np.median(np.diff(times))), *(round(mean, digits) for digits in range(3))]
    fitting = (h for h in options if h and len(Span(first, last, h).departures) == len(times))
    return [Span(first, last, next((h for h in fitting if abs(h - mean) < 0.1 * mean), mean))]
