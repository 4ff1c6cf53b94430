"""How often vehicles come, by street and by the places near their stops."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Network
from geotransit.model.service import DAYS, WEEKDAY
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import school_lines
from geotransit.study.service.week import Week

# The longest headway of each class. Then come any service, and none.
HEADWAYS_MIN = 15, 30, 60
ANY, NONE = len(HEADWAYS_MIN), len(HEADWAYS_MIN) + 1
# The times beside the study hours, each a kind of day with its first and last hour.
OTHER_TIMES = (WEEKDAY, 10, 14), (WEEKDAY, 19, 22), (DAYS.index("sunday"), 10, 16)
PEAK, MIDDAY, EVENING, SUNDAY = range(1 + len(OTHER_TIMES))
# A timetable's gaps are uneven, so a class may lack one departure in ten.
ENOUGH = 0.9
# A school trip is service, but no frequency for anyone else, so it counts as only so much of one.
_SCHOOL_TRIP = 1e-3


class Segment(NamedTuple):
    """The way from one stop to the next, with the vehicles an hour of all lines along it."""

    stops: tuple[int, int]
    path: Array
    per_hour: float


def frequency_class(per_hour: Array | float) -> Array:
    """Return the place in `HEADWAYS_MIN` of some frequencies, or else ANY or NONE.

    Parameters
    ----------
    per_hour
        The departures an hour, one way.
    """
    least = [ENOUGH * 60 / headway for headway in HEADWAYS_MIN]
    return np.asarray(np.less.outer(per_hour, [*least, 1e-9]).sum(axis=-1))


def streets_of(area: StudyArea, network: Network) -> list[Segment]:
    """Return every hop that some line makes in the study hours.

    Parameters
    ----------
    area
        The study area.
    network
        The lines.
    """
    found: dict[tuple[int, int], Segment] = {}
    for line in (line for line in network if line.mode != "prt"):
        share = _shares(area, [line.id])[0]
        for pattern in (p for p in line.patterns if p.headway_min < np.inf):
            for hop, path in zip(pairwise(pattern.calls), pattern.parts, strict=True):
                others = found[hop].per_hour if hop in found else 0.0
                found[hop] = Segment(hop, path, others + share * 60 / pattern.headway_min)
    return [*found.values()]


def classes_near(area: StudyArea, week: Week) -> Array:
    """Return, by time and by place, the best class of service at a stop within a short walk.

    A stop has the frequency of its busiest way to or from a next stop, all lines together.
    """
    network, calls, hops = week.network, week.trips.calls, week.trips.hops
    shares = _shares(area, [line.id for line in network])[network.hop_lines]
    times = [(network.hop_tails, network.hop_heads, 60 * shares * network.hop_frequencies)]
    trip, hour = calls.rows()[hops], calls.value[hops] / 60
    shares = _shares(area, week.trips.each("line").tolist())[trip]
    for day, first, last in OTHER_TIMES:
        made = (week.trips.day[trip] == day) & (first <= hour) & (hour < last)
        times.append(
            (calls.to[hops[made]], calls.to[hops[made] + 1], shares[made] / (last - first))
        )
    on_demand = Network(tuple(x for x in network if x.mode == "prt")).served(len(area.xy))
    near, found = area.instance.near, np.full((len(times), len(area.instance.place_people)), NONE)
    for classes, own_hops in zip(found, times, strict=True):
        at_stop = np.where(on_demand, 0, frequency_class(_at_stops(*own_hops, len(area.xy))))
        np.minimum.at(classes, near.to, at_stop[near.rows()])
    return found


def _shares(area: StudyArea, lines: list[str]) -> Array:
    school = school_lines(area)
    return np.array([_SCHOOL_TRIP if line in school else 1.0 for line in lines])


def _at_stops(tails: Array, heads: Array, per_hour: Array, stops: int) -> Array:
    ways, way = np.unique(tails.astype(np.int64) * stops + heads, return_inverse=True)
    together, most = np.bincount(way, per_hour, len(ways)), np.zeros(stops)
    for end in np.divmod(ways, stops):
        np.maximum.at(most, end, together)
    return most
