"""An instance and its lines in the layout that the kernel reads.

Times are whole ticks. A table indexed `[block, row, lane]` holds, for each stop or destination
(the row), the values of one block of origins side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geotransit.compute.compiled import by_reference, inlined
from geotransit.model import Array, Instance, Pattern, Sparse, TravelModel
from geotransit.scoring.lanes import aligned, lane_count

# Finest first. Each is a multiple of ten where it can be, so that decimal times stay exact.
_TICKS_PER_MIN = (3000, 1200, 500, 300, 100, 60, 20, 10, 5, 2, 1)
NO_PICKUP, NO_DROP_OFF = 1, 2


@dataclass(frozen=True)
class Clock:
    """How minutes become ticks. The largest value of `dtype` stands for never."""

    per_min: float
    dtype: Any = np.uint16

    @staticmethod
    def covering(minutes: float) -> "Clock":
        """Return the finest 16-bit clock that can count so many minutes.

        Parameters
        ----------
        minutes
            The longest time that must fit.
        """
        fitting = (rate for rate in _TICKS_PER_MIN if rate * minutes < 65000)
        return Clock(float(next(fitting, 65000 / minutes)))

    @property
    def never(self) -> int:
        """The tick that no trip reaches."""
        return int(np.iinfo(self.dtype).max)

    def ticks(self, minutes: ArrayLike) -> Array:
        """Round minutes to ticks.

        Parameters
        ----------
        minutes
            One time or many.

        Returns
        -------
        Array
            The ticks, which stop at `never`.
        """
        exact = np.asarray(minutes, np.float64) * self.per_min
        return np.asarray(np.minimum(np.rint(exact), self.never), self.dtype)

    def table(self, minutes: Array) -> Array:
        """Lay out an origin-by-row matrix of minutes.

        Parameters
        ----------
        minutes
            The times.

        Returns
        -------
        Array
            A `[block, row, lane]` table of ticks.
        """
        return in_blocks(self.ticks(minutes), lane_count(self.dtype), self.never)

    def sparse(self, minutes: Sparse, extra_min: float = 0.0) -> Sparse:
        """Convert the values of sparse rows."""
        return minutes._replace(value=self.ticks(minutes.value + extra_min))


@by_reference
class Grid(NamedTuple):
    """What stays the same whichever lines run.

    All times are generalised. `access` is the time from each origin to each stop, and `arrival`
    that from each stop to each destination, of which `egress` is the sparse form. `walks` and
    `transfer` lead from leaving one vehicle to waiting for the next. `direct` is the time without
    any line, and `trips` weighs it. Trips that board more than `most_rides` times are not found.
    """

    access: Array
    arrival: Array
    egress: Sparse
    walks: Sparse
    transfer: int
    direct: Array
    trips: Array
    most_rides: int


@by_reference
class Runs(NamedTuple):
    """Patterns, one a row. `ticks[p, k]` leads to `stops[p, k]` from the stop before it.

    `barred[p, k]` holds the bits NO_PICKUP and NO_DROP_OFF of that call.

    `size` is each row's number of calls, and `wait` the ticks of waiting for it.
    """

    stops: Array
    ticks: Array
    size: Array
    wait: Array
    barred: Array


@by_reference
class Labels(NamedTuple):
    """The earliest times, from each origin, to wait at a stop and to alight there.

    `ready` and `alight` are by block, stop and lane. `marked` and `touched` flag the stops whose
    times a round has changed.
    """

    ready: Array
    alight: Array
    marked: Array
    touched: Array


def in_blocks(matrix: Array, lanes: int, padding: float) -> Array:
    """Turn an origin-by-row matrix into a `[block, row, lane]` table.

    Parameters
    ----------
    matrix
        By origin and row.
    lanes
        The origins in a block.
    padding
        What fills the last block.

    Returns
    -------
    Array
        The table.
    """
    origins, rows = matrix.shape
    table = aligned((-(-origins // lanes), rows, lanes), matrix.dtype, padding)
    for block, first in enumerate(range(0, origins, lanes)):
        part = matrix[first : first + lanes].T
        table[block, :, : part.shape[1]] = part
    return table


def from_blocks(table: Array, origins: int) -> Array:
    """Undo `in_blocks`.

    Parameters
    ----------
    table
        By block, row and lane.
    origins
        How many origins there are.

    Returns
    -------
    Array
        A matrix by origin and row.
    """
    return table.transpose(0, 2, 1).reshape(-1, table.shape[1])[:origins]


def sparse_table(ticks: Sparse, rows: int, clock: Clock) -> Array:
    """Lay out sparse ticks, one row for each origin, as a table."""
    lanes, origin = lane_count(clock.dtype), ticks.rows()
    table = aligned((-(-ticks.size // lanes), rows, lanes), clock.dtype, clock.never)
    table[origin // lanes, ticks.to, origin % lanes] = ticks.value
    return table


def build_grid(instance: Instance, clock: Clock, most_rides: int | None = None) -> Grid:
    """Lay out an instance for the kernel.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    clock
        What turns minutes into ticks.
    most_rides
        The most vehicles that a trip boards, or None for the default.

    Returns
    -------
    Grid
        Its tables, in ticks.
    """
    model = instance.model
    access, egress, walks = (
        minutes.over(1 / model.walk_weight)
        for minutes in (instance.access, instance.egress, instance.transfers)
    )
    return Grid(
        access=sparse_table(clock.sparse(access), len(instance.stops), clock),
        arrival=sparse_table(clock.sparse(egress), len(instance.stops), clock),
        egress=clock.sparse(egress),
        walks=clock.sparse(walks, model.transfer_min),
        transfer=int(clock.ticks(model.transfer_min)),
        direct=clock.table(instance.cost_without_lines()),
        trips=trips_table(instance.trips, clock),
        most_rides=most_rides or len(instance.stops),
    )


def trips_table(trips: Array, clock: Clock) -> Array:
    """Lay out the weight of each pair.

    Parameters
    ----------
    trips
        By origin and destination.
    clock
        What turns minutes into ticks.

    Returns
    -------
    Array
        A `[block, row, lane]` table.
    """
    return in_blocks(trips.astype(np.float32), lane_count(clock.dtype), 0)


@inlined
def first_destination(times: Array, block: int, destination_blocks: int) -> int:
    """Return the destination of a block's first row: one draw has as many as a block has lanes.

    Parameters
    ----------
    times
        A `[block, row, lane]` table.
    block
        The block's number.
    destination_blocks
        How many blocks the destinations fill.
    """
    return (
        int(block % destination_blocks * times.shape[1]) if times.shape[1] == times.shape[2] else 0
    )


def empty_runs(count: int, length: int, dtype: Any) -> Runs:
    """Make room for so many patterns of up to so many calls.

    Parameters
    ----------
    count
        How many patterns.
    length
        The most calls.
    dtype
        The type of a tick.

    Returns
    -------
    Runs
        Empty runs.
    """
    return Runs(
        stops=np.zeros((count, length), np.int32),
        ticks=np.zeros((count, length), dtype),
        size=np.zeros(count, np.int32),
        wait=np.zeros(count, dtype),
        barred=np.zeros((count, length), np.uint8),
    )


def build_runs(
    patterns: Sequence[Pattern], model: TravelModel, clock: Clock, spare: int = 0, length: int = 0
) -> Runs:
    """Lay out patterns, after `spare` empty rows that hold `length` calls.

    A loop is written twice round, so that passengers can ride through its first stop.

    Parameters
    ----------
    patterns
        The directions and branches.
    model
        The travel model.
    clock
        What turns minutes into ticks.
    spare
        The empty rows to put first.
    length
        The fewest calls that a row has room for.

    Returns
    -------
    Runs
        A row for each.
    """
    calls = [p.stops * (1 + p.loop) for p in patterns]
    runs = empty_runs(spare + len(patterns), max([length, 1, *map(len, calls)]), clock.dtype)
    for row, (pattern, stops) in enumerate(zip(patterns, calls, strict=True), spare):
        runs.size[row] = len(stops)
        runs.stops[row, : len(stops)] = stops
        runs.ticks[row, 1 : len(stops)] = np.resize(clock.ticks(pattern.minutes), len(stops) - 1)
        runs.wait[row] = clock.ticks(model.wait_cost(pattern.headway_min))
        if pattern.no_pickup or pattern.no_drop_off:
            barred = NO_PICKUP * ~pattern.may_board + NO_DROP_OFF * ~pattern.may_alight
            runs.barred[row, : len(stops)] = np.resize(barred[: len(pattern.stops)], len(stops))
    return runs


def empty_labels(access: Array) -> Labels:
    """Make room for the labels of a grid with this access table.

    Parameters
    ----------
    access
        Ticks by block, stop and lane.

    Returns
    -------
    Labels
        Labels of that shape.
    """
    return Labels(
        ready=aligned(access.shape, access.dtype),
        alight=aligned(access.shape, access.dtype),
        marked=np.zeros(access.shape[1], np.bool_),
        touched=np.zeros(access.shape[1], np.bool_),
    )
