"""Optimal strategies to a whole draw of destinations at once, for searches that need them often.

Each sweep runs back along every pattern, then combines the lines at each stop, then walks to other
stops. It finds the assignment's times, in single precision, many times as fast. It has no loads,
and so no crowding. Among three or more lines at a stop it may miss the best set, by a little.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, hot, inlined, inner
from geotransit.model import Array, Instance, Network, Sparse
from geotransit.model.travel_model import Waiting
from geotransit.scoring.costs import wait_cost_in_loops, wait_slope
from geotransit.scoring.hops import Trips, hops_of, trips_of
from geotransit.scoring.lanes import aligned

_NEVER = np.float32(1e6)
# A sweep adds one boarding.
_MOST_SWEEPS = 10
# A smaller gain than this is not passed on.
_TRACE = np.float32(1e-3)
_COST, _MINUTES = 0, 1


@by_reference
class _Sweep(NamedTuple):
    """The generalised and the real minutes to each destination, from each hop and stop.

    The last three hold the sweep in which each row last fell, so that later ones can skip the rest.

    `aboard` is by hop, and `waiting` and `alighted` by stop. Each has a row of both kinds of
    minutes, with a column for each destination.
    """

    aboard: Array
    waiting: Array
    alighted: Array
    sums: Array
    aboard_fell: Array
    waiting_fell: Array
    alighted_fell: Array


@by_reference
class _Lines(NamedTuple):
    """By hop: the stop at which riders may alight and the hop that follows, each or -1.

    `timed` lists the hops to which it has a timed transfer, with the cost of each, and `timed_min`
    has their real minutes. The rules for waiting are in single precision.
    """

    head: Array
    after: Array
    minutes: Array
    frequency: Array
    leaving: Sparse
    timed: Sparse
    timed_min: Array
    waiting: Waiting
    real_waiting: Waiting


class Sweeper:
    """Times an instance's trips on any network. Threads may share it.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._model = trips_of(instance)._replace(walks_to=instance.transfers)
        self.columns = instance.trips.shape[1]
        self.draws = len(instance.destinations) // self.columns

    def times(self, network: Network, draws: int | None = None) -> tuple[Array, Array]:
        """Return each pair's generalised and real minutes. Only the first `draws` are filled.

        Parameters
        ----------
        network
            The lines.
        draws
            How many draws of destinations, or None for all.
        """
        lines, stops = self._lines(network), len(self._instance.stops)
        sizes = (len(lines.head), 2), (stops, 2), (stops, 2), (5,)
        sweep = _Sweep(
            *(aligned((*size, self.columns), np.float32) for size in sizes),
            *(np.zeros(size[0], np.int8) for size in sizes[:3]),
        )
        times = np.zeros((2, *self._model.trips.shape), np.float32)
        _time_draws(lines, self._model, sweep, min(draws or self.draws, self.draws), times)
        return times[_COST], times[_MINUTES]

    def _lines(self, network: Network) -> _Lines:
        hops, model = hops_of(self._instance, network), self._model
        head, after = np.full_like(hops.tail, -1), np.full_like(hops.tail, -1)
        head[hops.arriving.to] = hops.arriving.rows()
        after[hops.before[hops.before >= 0]] = np.flatnonzero(hops.before >= 0)
        real = hops.timed._replace(value=hops.timed_walk + hops.timed_wait + model.transfer_min)
        return _Lines(
            head=head,
            after=after,
            minutes=hops.minutes.astype(np.float32),
            frequency=hops.frequency.astype(np.float32),
            leaving=hops.leaving.where(hops.frequency[hops.leaving.to] > 0),
            timed=hops.timed.transposed(len(head)),
            timed_min=real.transposed(len(head)).value,
            waiting=Waiting(*np.array(model.waiting, np.float32)),
            real_waiting=Waiting(*np.array(model.real_waiting, np.float32)),
        )


@hot
def _time_draws(lines: _Lines, model: Trips, sweep: _Sweep, draws: int, times: Array) -> None:
    origins, columns = model.trips.shape
    for draw in range(draws):
        _begin(model, sweep, draw * columns)
        for now in range(1, _MOST_SWEEPS + 1):
            if not _ride_back(lines, sweep, now):
                break
            _wait(lines, sweep, now)
            _transfer(model, sweep, now)
        for turn in range(draw * columns, origins, len(model.egress.start) - 1):
            for origin in range(turn, turn + columns):
                _set_out(model, sweep, origin, times[_COST, origin], times[_MINUTES, origin])


@inner
def _begin(model: Trips, sweep: _Sweep, first: int) -> None:
    egress, columns = model.egress, sweep.sums.shape[1]
    for table in (sweep.aboard, sweep.waiting, sweep.alighted):
        for row in range(len(table)):
            for lane in range(columns):
                table[row, _COST, lane] = _NEVER
    for fell in (sweep.aboard_fell, sweep.waiting_fell, sweep.alighted_fell):
        for row in range(len(fell)):
            fell[row] = -1
    for lane in range(columns):
        for walk in range(egress.start[first + lane], egress.start[first + lane + 1]):
            sweep.alighted_fell[egress.to[walk]] = 0
            sweep.alighted[egress.to[walk], _COST, lane] = egress.value[walk]
            sweep.alighted[egress.to[walk], _MINUTES, lane] = egress.value[walk] / model.walk_weight


@inlined
def _offer(cost: Array, minutes: Array, source: Array, more_cost: float, more_min: float) -> bool:
    """Take the source's times, with so many minutes more, where they cost less. Tell if any do."""
    extra, real, fell = np.float32(more_cost), np.float32(more_min), False
    for lane in range(len(cost)):
        offered, by_clock = source[_COST, lane] + extra, source[_MINUTES, lane] + real
        known, was = cost[lane], minutes[lane]
        cost[lane] = min(known, offered)
        minutes[lane] = by_clock if offered < known else was
        fell |= offered + _TRACE < known
    return fell


@inner
def _ride_back(lines: _Lines, sweep: _Sweep, now: int) -> bool:
    """Find the times aboard each hop, and tell whether any fell."""
    timed, any_fell = lines.timed, False
    for hop in range(len(lines.head) - 1, -1, -1):
        cost, minutes = sweep.aboard[hop, _COST], sweep.aboard[hop, _MINUTES]
        ride, head, after, fell = lines.minutes[hop], lines.head[hop], lines.after[hop], False
        if head >= 0 and sweep.alighted_fell[head] == now - 1:
            fell |= _offer(cost, minutes, sweep.alighted[head], ride, ride)
        # This sweep has been to the hops of a higher number, and only the last one to the others.
        if after >= 0 and sweep.aboard_fell[after] == now - (after <= hop):
            fell |= _offer(cost, minutes, sweep.aboard[after], ride, ride)
        for entry in range(timed.start[hop], timed.start[hop + 1]):
            onward = timed.to[entry]
            if sweep.aboard_fell[onward] == now - (onward <= hop):
                more = ride + timed.value[entry], ride + lines.timed_min[entry]
                fell |= _offer(cost, minutes, sweep.aboard[onward], more[0], more[1])
        if fell:
            sweep.aboard_fell[hop], any_fell = now, True
    return any_fell


@inner
def _wait(lines: _Lines, sweep: _Sweep, now: int) -> None:
    """Combine the useful lines at each stop where some line has become quicker."""
    leaving, limit, before = lines.leaving, sweep.sums[3], sweep.sums[4]
    for stop in range(len(sweep.waiting)):
        cost, minutes = sweep.waiting[stop, _COST], sweep.waiting[stop, _MINUTES]
        hops, quicker = leaving.to[leaving.start[stop] : leaving.start[stop + 1]], False
        for hop in hops:
            quicker |= sweep.aboard_fell[hop] == now
        if not quicker:
            continue
        for lane in range(len(cost)):
            before[lane] = cost[lane]
        for hop in hops:
            if sweep.aboard_fell[hop] == now:
                headway = np.float32(1) / lines.frequency[hop]
                wait = wait_cost_in_loops(lines.waiting, headway)
                real_wait = wait_cost_in_loops(lines.real_waiting, headway)
                _offer(cost, minutes, sweep.aboard[hop], wait, real_wait)
        for lane in range(len(cost)):
            limit[lane] = cost[lane]
        # Each pass drops the lines that the last one showed to be too slow.
        for _ in range(min(len(hops) - 1, 2) if lines.waiting.at_stop else 0):
            _combine(lines, sweep, hops, cost, minutes)
        fell = False
        for lane in range(len(cost)):
            fell |= cost[lane] + _TRACE < before[lane]
        if fell:
            sweep.waiting_fell[stop] = now


@inlined
def _combine(lines: _Lines, sweep: _Sweep, hops: Array, cost: Array, minutes: Array) -> None:
    """Wait for all lines whose cost aboard is under the limit, and set the next pass's limit.

    A line is worth adding if it is slower than the others' mean by less than the wait that it
    saves.
    """
    often, all_cost, all_min, limit = sweep.sums[0], sweep.sums[1], sweep.sums[2], sweep.sums[3]
    waiting, real_waiting = lines.waiting, lines.real_waiting
    for lane in range(len(cost)):
        often[lane], all_cost[lane], all_min[lane] = 1e-12, 1e-6, 0
    for hop in hops:
        aboard, frequency = sweep.aboard[hop], lines.frequency[hop]
        for lane in range(len(cost)):
            share = frequency if aboard[_COST, lane] < limit[lane] else np.float32(0)
            often[lane] += share
            all_cost[lane] += share * aboard[_COST, lane]
            all_min[lane] += share * aboard[_MINUTES, lane]
    for lane in range(len(cost)):
        headway = np.float32(1) / often[lane]
        riding = all_cost[lane] * headway
        limit[lane] = riding + headway * wait_slope(waiting, headway)
        all_cost[lane] = riding + wait_cost_in_loops(waiting, headway)
        all_min[lane] = all_min[lane] * headway + wait_cost_in_loops(real_waiting, headway)
    for lane in range(len(cost)):
        known, was, combined, by_clock = cost[lane], minutes[lane], all_cost[lane], all_min[lane]
        cost[lane] = min(known, combined)
        minutes[lane] = by_clock if combined < known else was


@inner
def _transfer(model: Trips, sweep: _Sweep, now: int) -> None:
    walks, penalty = model.walks_to, model.transfer_min
    for stop in range(len(sweep.alighted)):
        cost, minutes, fell = sweep.alighted[stop, _COST], sweep.alighted[stop, _MINUTES], False
        if sweep.waiting_fell[stop] == now:
            fell |= _offer(cost, minutes, sweep.waiting[stop], penalty, penalty)
        for walk in range(walks.start[stop], walks.start[stop + 1]):
            other, walk_min = walks.to[walk], walks.value[walk]
            if sweep.waiting_fell[other] == now:
                weighted = penalty + walk_min * model.walk_weight
                fell |= _offer(cost, minutes, sweep.waiting[other], weighted, penalty + walk_min)
        if fell:
            sweep.alighted_fell[stop] = now


@inlined
def _set_out(model: Trips, sweep: _Sweep, origin: int, cost: Array, minutes: Array) -> None:
    access, on_foot = model.access, model.walk_min[origin]
    for lane in range(len(cost)):
        cost[lane] = min(on_foot[lane] * model.walk_weight, model.cost_cap_min)
        minutes[lane] = on_foot[lane]
    for walk in range(access.start[origin], access.start[origin + 1]):
        stop, walk_min = access.to[walk], access.value[walk]
        if sweep.waiting_fell[stop] > 0:
            _offer(cost, minutes, sweep.waiting[stop], walk_min * model.walk_weight, walk_min)
    for lane in range(len(cost)):
        if minutes[lane] >= model.cap_min:
            cost[lane] = min(on_foot[lane] * model.walk_weight, model.cost_cap_min)
            minutes[lane] = min(on_foot[lane], model.cap_min)
