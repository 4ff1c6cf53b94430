"""Find the transfers that today's timetable has timed."""

import numpy as np
import pandas as pd

from geotransit.city.service.running_times import city_calls
from geotransit.city.stops.merging import CityStops
from geotransit.compute.compiled import compiled
from geotransit.model import Array, Sparse
from geotransit.model.timed_transfers import NO_TIMED_TRANSFERS, TimedTransfers
from geotransit.model.travel_model import LEAST_TRANSFER_MIN, RANDOM_UP_TO_MIN
from geotransit.settings.clock import minutes_of_day
from geotransit.sources.gtfs.patterns import Timetable

# A transfer is timed if its mean wait is at most this share of the onward headway, which is half
# of what chance gives, and at most so many minutes.
_WAIT_SHARE, _LONGEST_WAIT_MIN = 0.25, 10.0
# Two patterns keep their best transfer in each square of this size.
_SQUARE_M = 1000.0


def find_timed_transfers(
    timetable: Timetable | None, city: CityStops, walks: Sparse
) -> TimedTransfers:
    """Follow each arrival of the study hours to the next departures, here and a walk away.

    Parameters
    ----------
    timetable
        Today's timetable, if there is a feed.
    city
        The city's stops, and their places on its streets.
    walks
        The minutes on foot between stops.

    Returns
    -------
    TimedTransfers
        The pairs of patterns that meet, with their walks and waits.
    """
    if timetable is None:
        return NO_TIMED_TRANSFERS
    opens, closes = map(minutes_of_day, timetable.hours)
    first_hops: dict[tuple[str, tuple[int, ...]], tuple[int, ...]] = {}
    hops, arrivals, departures = list[tuple[int, int, int, float]](), list[Array](), list[Array]()
    for number, pattern in enumerate(timetable.patterns):
        stops, _, kept = city_calls(pattern, city)
        if len(stops) > 1:
            first_hops[pattern.line, stops] = *first_hops.get((pattern.line, stops), ()), len(hops)
        studied = (opens <= pattern.leaves[:, 0]) & (pattern.leaves[:, 0] < closes)
        rare = pattern.headway_min > RANDOM_UP_TO_MIN
        longest = min(_WAIT_SHARE * pattern.headway_min, _LONGEST_WAIT_MIN) * rare
        no_pickup, no_drop_off = pattern.barred
        for hop, call in enumerate(kept[1:].tolist()):
            hops.append((number, stops[hop], stops[hop + 1], longest * (call - 1 not in no_pickup)))
            arrivals.append(pattern.arrives[studied & (call not in no_drop_off), call])
            departures.append(np.sort(pattern.leaves[:, call - 1]))
    number, tail, head, longest = np.array(hops, float).reshape(-1, 4).T
    tail, head, count = tail.astype(int), head.astype(int), len(city.stops)
    boarded = np.flatnonzero(longest)
    found = _meetings(
        np.column_stack([number.astype(int), tail, head]),
        Sparse.from_pairs(np.arange(count), np.arange(count), 0, count).joined(walks),
        Sparse.from_pairs(tail[boarded], boarded, longest[boarded], count),
        _by_hop(arrivals),
        _by_hop(departures),
    )
    found = found[np.argsort(found[:, 2] + found[:, 3], kind="stable")]
    arriving, leaving = found[:, :2].T.astype(np.int64)
    square = city.stops.xy[head[arriving]] // _SQUARE_M
    best = ~pd.DataFrame(np.column_stack([number[arriving], number[leaving], square])).duplicated()
    return TimedTransfers(
        first_hops,
        np.array([p.headway_min for p in timetable.patterns])[number.astype(int)],
        *(part[best.to_numpy()] for part in (arriving, leaving, *found.T[2:])),
    )


def _by_hop(times: list[Array]) -> Sparse:
    rows = np.repeat(np.arange(len(times)), [len(part) for part in times])
    return Sparse.from_pairs(rows, rows, np.concatenate([np.zeros(0), *times]), len(times))


@compiled
def _meetings(
    hops: Array, walks: Sparse, leaving: Sparse, arrivals: Sparse, departures: Sparse
) -> Array:
    """Return a row for each timed transfer: the two hops, the walk and the mean wait.

    A hop is a pattern, a tail and a head. `leaving` lists those from each stop, with their longest
    timed wait. The last two hold each hop's minutes.
    """
    found = []
    for hop in range(len(hops)):
        (pattern, tail, head), first, end = hops[hop], arrivals.start[hop], arrivals.start[hop + 1]
        goes_on = hops[hop + 1, 2] if hop + 1 < len(hops) and hops[hop + 1, 0] == pattern else -1
        for walk in range(walks.start[head], walks.start[head + 1] if end > first else 0):
            for entry in range(leaving.start[walks.to[walk]], leaving.start[walks.to[walk] + 1]):
                other = leaving.to[entry]
                # Nobody changes to go back, or while the two lines still run together.
                if hops[other, 0] == pattern or hops[other, 2] in (tail, head, goes_on):
                    continue
                wait = 0.0
                for arrival in arrivals.value[first:end]:
                    ready, caught = arrival + walks.value[walk], np.inf
                    for at in range(
                        departures.start[other + 1] - 1, departures.start[other] - 1, -1
                    ):
                        if departures.value[at] >= ready + LEAST_TRANSFER_MIN - 1e-6:
                            caught = departures.value[at]
                    wait += (caught - ready) / (end - first)
                if wait <= leaving.value[entry]:
                    found.append((float(hop), float(other), walks.value[walk], wait))
    rows = np.zeros((len(found), 4))
    for at, row in enumerate(found):
        rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3] = row
    return rows
