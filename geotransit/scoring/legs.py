"""The legs of a sample of journeys on real departures."""

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.compute.threads import on_cores
from geotransit.model import Array, Instance, Sparse
from geotransit.model.schedule import Schedule
from geotransit.scoring.connections import Connections, window_of
from geotransit.scoring.departures import Block, Profiles, Reading, blocks_of, profiles_of

MOST_LEGS = 4


def sampled_legs(
    instance: Instance,
    schedule: Schedule,
    hours: tuple[float, float],
    count: int,
    *,
    homewards: bool = False,
) -> Array:
    """Draw so many riders, who set out in some hours and take the earliest arrival.

    Return for each rider and leg the calls at which they board and alight, or -1. Homewards, the
    legs come last first.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    schedule
        The trips.
    hours
        The first and the last minute after midnight at which riders set out.
    count
        How many riders.
    homewards
        Whether they make their trips the other way.

    Returns
    -------
    Array
        Calls by rider, leg and end.
    """
    window, rng = (
        window_of(instance, schedule.stop_times, *hours, backwards=homewards),
        np.random.default_rng(0),
    )
    total, per_min = np.cumsum(instance.trips), window.clock.per_min
    pairs = np.searchsorted(total, total[-1] * (np.arange(count) + 0.5) / count)
    origin, column = np.divmod(pairs, instance.trips.shape[1])
    start = rng.random(count) * (hours[1] - hours[0]) * per_min
    on_foot = np.minimum(instance.walk_min[origin, column], instance.model.max_trip_min)
    riders = np.column_stack([origin, column, start, start + on_foot * per_min]).astype(np.int64)
    access = instance.access._replace(value=np.rint(instance.access.value * per_min))
    legs = np.full((count, MOST_LEGS, 2), -1)

    def work(block: Block) -> None:
        first, end = block.columns.start, block.columns.stop
        own = np.isin(origin, block.origins) & (first <= column) & (column < end)
        if own.any():
            profiles = profiles_of(instance, window, block, Reading(1, instance.model.transfer_min))
            legs[own] = _follow(
                window.connections, profiles, access, riders[own] - [0, first, 0, 0]
            )

    on_cores(work, blocks_of(instance))
    calls = np.vstack([window.calls, [-1, -1]])[legs, [0, 1]]
    return np.asarray(calls[..., ::-1] if homewards else calls)


@compiled
def _follow(found: Connections, profiles: Profiles, access: Sparse, riders: Array) -> Array:
    """Return the first and last connection of each leg.

    A rider is an origin, a lane, the tick of setting out, and that of arriving on foot.
    """
    legs, waiting = np.full((len(riders), MOST_LEGS, 2), -1), profiles.waiting
    for rider in range(len(riders)):
        origin, lane, start, arrival = riders[rider]
        row = -1
        for walk in range(access.start[origin], access.start[origin + 1]):
            option = found.first_row[access.to[walk]]
            while found.leaves[option] < start + access.value[walk]:
                option += 1
            if waiting[option, lane] < arrival:
                row, arrival = option, np.int64(waiting[option, lane])
        for leg in range(MOST_LEGS):
            if row < 0:
                break
            # The last departure that arrives as soon is the one that does so itself.
            while waiting[row + 1, lane] == waiting[row, lane]:
                row += 1
            legs[rider, leg, 0] = found.connection[row]
            legs[rider, leg, 1], row = _alight(found, profiles, row, lane)
    return legs


@compiled
def _alight(found: Connections, profiles: Profiles, row: int, lane: int) -> tuple[int, int]:
    """Return the connection that ends a ride from a row, and the row of the next ride or -1."""
    at, arrival = np.int64(found.connection[row]), np.int64(profiles.waiting[row, lane])
    while True:
        if found.head[at] >= 0:
            if found.arrives[at] + np.int64(profiles.egress[found.head[at], lane]) == arrival:
                return int(at), -1
            for onward in found.onward.to[found.onward.start[at] : found.onward.start[at + 1]]:
                if np.int64(profiles.waiting[onward, lane]) + profiles.transfer == arrival:
                    return int(at), int(onward)
        at += 1
