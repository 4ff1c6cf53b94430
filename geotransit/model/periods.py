"""The periods of each kind of day, with their riders and service beside the study hour's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geotransit.model.arrays import Array
from geotransit.words import Text

# Buses that run for less of the day than this are an extract of a timetable.
_WHOLE_DAY_MIN = 12 * 60
# A line's own evidence on running times weighs as much as the city's at so many minutes.
_DOUBT_MIN = 10.0


def covers_the_day(departures: Array) -> bool:
    """Tell whether some departures are a whole day's.

    Parameters
    ----------
    departures
        Their minutes after midnight.
    """
    return bool(len(departures) and np.ptp(departures) >= _WHOLE_DAY_MIN)


@dataclass(frozen=True)
class Periods:
    """One kind of day, cut at some minutes. `study` is the period of the study hours, or -1.

    `riders`, `service` and `running` are each period's over the study hour's. `market` is the
    riders, or those whom service would find where next to none runs today. `hops` holds, for each
    of today's hops, its minutes in each period and then in the study hours, or NaN.
    """

    edges: Array
    study: int
    riders: Array
    market: Array
    service: Array
    running: Array
    hops: dict[tuple[int, int], Array]

    def __len__(self) -> int:
        return len(self.riders)

    @property
    def hours(self) -> Array:
        """The length of each."""
        return np.diff(self.edges) / 60

    @property
    def service_hours(self) -> float:
        """How many study hours' worth of service the day has."""
        return float(self.service @ self.hours)

    def of(self, minutes: Array) -> Array:
        """Return the period of some times. The first and the last take in the night.

        Parameters
        ----------
        minutes
            The times, after midnight.
        """
        return np.searchsorted(self.edges[1:-1], minutes, "right")

    def running_of(self, calls: tuple[int, ...]) -> Array:
        """Return a bus's running times in each period, over those of the study hours.

        Parameters
        ----------
        calls
            Its stops, in order.
        """
        shared = [self.hops[hop] for hop in pairwise(calls) if hop in self.hops]
        return running_ratios(shared, self.running, self.study)


def running_ratios(hops: list[Array], usual: Array, study: int) -> Array:
    """Return some hops' minutes in each period over the study hours', drawn towards `usual`.

    Parameters
    ----------
    hops
        For each hop, its minutes in each period and then in the study hours.
    usual
        The ratio of each period on all streets.
    study
        The number of the study's period.
    """
    minutes = np.reshape(hops, (-1, len(usual) + 1))
    both = np.isfinite(minutes[:, :-1] + minutes[:, -1:])
    then, now = (np.where(both, part, 0).sum(axis=0) for part in (minutes[:, :-1], minutes[:, -1:]))
    ratios = (then + _DOUBT_MIN * usual) / (now + _DOUBT_MIN)
    return np.where(np.arange(len(usual)) == study, 1.0, ratios)


@dataclass(frozen=True)
class WeekProfile:
    """The periods of a weekday, a Saturday and a Sunday, and how many of each a year has.

    `from_feed` tells whether today's feed covers the day, and `notes` what was assumed.
    """

    days: tuple[Periods, ...]
    per_year: Array
    from_feed: bool
    notes: tuple[Text, ...]
