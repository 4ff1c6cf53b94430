"""A base network's times, worked out once, for designs that only add lines to it."""

import numpy as np

from geotransit.model import Array, Instance, Network, Sparse
from geotransit.scoring.grid import (
    Clock,
    build_grid,
    build_runs,
    empty_labels,
    from_blocks,
    sparse_table,
)
from geotransit.scoring.insertion import Base
from geotransit.scoring.kernel import propagate, score
from geotransit.scoring.lanes import aligned


def base_times(
    instance: Instance, network: Network, clock: Clock, stations: Array
) -> tuple[Base, float]:
    """Return the network's tables with a row for each of some stops, and the ticks of all trips.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    network
        The lines.
    clock
        What turns minutes into ticks.
    stations
        The stops that get a row.
    """
    grid = build_grid(instance, clock)
    runs = build_runs(network.patterns, instance.model, clock)
    forward, backward = empty_labels(grid.access), empty_labels(grid.arrival)
    times = aligned(grid.direct.shape, clock.dtype)
    total = score(grid, runs, forward, times)
    propagate(grid, runs, backward, -1)

    def of_stations(table: Array) -> Array:
        rows = aligned((len(table), len(stations), table.shape[2]), table.dtype)
        rows[:] = table[:, stations]
        return rows

    return Base(of_stations(forward.ready), of_stations(backward.ready), times, grid.trips), total


def changing_times(instance: Instance, network: Network, clock: Clock, stations: Array) -> Array:
    """Return the ticks from alighting at one station to waiting at another, by any means.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    network
        The lines.
    clock
        What turns minutes into ticks.
    stations
        The stops between which riders transfer.
    """
    grid = build_grid(instance, clock)
    walks = instance.transfers.over(1 / instance.model.walk_weight)
    place = np.full(len(instance.stops), -1)
    place[stations] = np.arange(len(stations))
    walks = walks.where(place[walks.rows()] >= 0)
    origin, stop = np.append(place[walks.rows()], place[stations]), np.append(walks.to, stations)
    first = Sparse.from_pairs(
        origin, stop, np.append(walks.value, np.zeros(len(stations))), len(stations)
    )
    grid = grid._replace(
        access=sparse_table(clock.sparse(first, instance.model.transfer_min), len(place), clock)
    )
    labels = empty_labels(grid.access)
    propagate(grid, build_runs(network.patterns, instance.model, clock), labels, 1)
    return np.ascontiguousarray(from_blocks(labels.ready, len(stations))[:, stations])
