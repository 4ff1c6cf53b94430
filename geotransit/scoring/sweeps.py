"""Optimal strategies to a whole draw of destinations at once, for searches that need them often.

Each sweep runs back along every pattern, then combines the lines at each stop, then walks to other
stops. It finds the assignment's times, in single precision and without loads, many times as fast.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import hot, inlined, inner
from geotransit.compute.references import by_reference
from geotransit.model import Array, Instance, Network, Sparse
from geotransit.scoring.lanes import aligned
from geotransit.scoring.strategy import Trips, hops_of, trips_of

_NEVER = np.float32(1e6)
# A sweep adds one boarding.
_MOST_SWEEPS = 7
_FELT, _CLOCK = 0, 1


@by_reference
class _Sweep(NamedTuple):
    """The felt and the real minutes to each destination, from each hop and stop."""

    aboard: Array
    waiting: Array
    alighted: Array
    sums: Array


@by_reference
class _Lines(NamedTuple):
    head: Array
    after: Array
    minutes: Array
    frequency: Array
    leaving: Sparse


class Sweeper:
    """Times an instance's trips on any network. Threads may share it."""

    def __init__(self, instance: Instance) -> None:
        self._stops = len(instance.stops)
        self._model = trips_of(instance)._replace(walks_to=instance.transfers)
        self.columns = instance.trips.shape[1]
        self.draws = len(instance.destinations) // self.columns

    def times(self, network: Network, draws: int | None = None) -> tuple[Array, Array]:
        """Return each pair's felt and real minutes. Only the first `draws` are worked out."""
        hops = hops_of(network, self._stops)
        head, after = np.zeros_like(hops.tail), np.full_like(hops.tail, -1)
        head[hops.arriving.to] = hops.arriving.rows()
        after[hops.before[hops.before >= 0]] = np.flatnonzero(hops.before >= 0)
        lines = _Lines(
            head,
            after,
            hops.minutes.astype(np.float32),
            hops.frequency.astype(np.float32),
            hops.leaving,
        )
        sizes = (len(head), 2), (self._stops, 2), (self._stops, 2), (4,)
        sweep = _Sweep(*(aligned((*size, self.columns), np.float32) for size in sizes))
        times = np.zeros((2, *self._model.trips.shape), np.float32)
        _time_draws(lines, self._model, sweep, min(draws or self.draws, self.draws), times)
        return times[_FELT], times[_CLOCK]


@hot
def _time_draws(lines: _Lines, model: Trips, sweep: _Sweep, draws: int, times: Array) -> None:
    origins, columns = model.trips.shape
    for draw in range(draws):
        _begin(model, sweep, draw * columns)
        for _ in range(_MOST_SWEEPS):
            _ride_back(lines, sweep)
            if not _wait(lines, model, sweep):
                break
            _change(lines, model, sweep)
        for turn in range(draw * columns, origins, len(model.egress.start) - 1):
            for origin in range(turn, turn + columns):
                _set_out(model, sweep, origin, times[_FELT, origin], times[_CLOCK, origin])


@inner
def _begin(model: Trips, sweep: _Sweep, first: int) -> None:
    egress, columns = model.egress, sweep.sums.shape[1]
    for table in (sweep.aboard, sweep.waiting, sweep.alighted):
        for row in range(len(table)):
            for lane in range(columns):
                table[row, _FELT, lane] = _NEVER
    for lane in range(columns):
        for walk in range(egress.start[first + lane], egress.start[first + lane + 1]):
            sweep.alighted[egress.to[walk], _FELT, lane] = egress.value[walk]
            sweep.alighted[egress.to[walk], _CLOCK, lane] = egress.value[walk] / model.walk_weight


@inlined
def _offer(felt: Array, clock: Array, source: Array, more_felt: float, more_clock: float) -> None:
    """Take the source's times, with so many minutes more, wherever they feel quicker."""
    extra, real = np.float32(more_felt), np.float32(more_clock)
    for lane in range(len(felt)):
        offered, by_clock = source[_FELT, lane] + extra, source[_CLOCK, lane] + real
        known, was = felt[lane], clock[lane]
        felt[lane] = min(known, offered)
        clock[lane] = by_clock if offered < known else was


@inner
def _ride_back(lines: _Lines, sweep: _Sweep) -> None:
    for hop in range(len(lines.head) - 1, -1, -1):
        felt = sweep.aboard[hop, _FELT]
        clock = sweep.aboard[hop, _CLOCK]
        minutes = lines.minutes[hop]
        _offer(felt, clock, sweep.alighted[lines.head[hop]], minutes, minutes)
        if lines.after[hop] >= 0:
            _offer(felt, clock, sweep.aboard[lines.after[hop]], minutes, minutes)


@inner
def _wait(lines: _Lines, model: Trips, sweep: _Sweep) -> bool:
    """Combine the useful lines at each stop, and tell whether any time fell."""
    leaving, gained = lines.leaving, 0
    before = sweep.sums[3]
    for stop in range(len(sweep.waiting)):
        felt, clock = sweep.waiting[stop, _FELT], sweep.waiting[stop, _CLOCK]
        hops = leaving.to[leaving.start[stop] : leaving.start[stop + 1]]
        if not len(hops):
            continue
        for lane in range(len(felt)):
            before[lane] = felt[lane]
        for hop in hops:
            headway = 1 / lines.frequency[hop]
            _offer(
                felt,
                clock,
                sweep.aboard[hop],
                model.felt_wait * headway,
                model.wait_factor * headway,
            )
        # Each pass drops the lines that the last one showed to be too slow.
        for _ in range(min(len(hops) - 1, 2) if model.felt_wait else 0):
            _combine(lines, model, sweep, hops, felt, clock)
        for lane in range(len(felt)):
            gained += felt[lane] < before[lane] - np.float32(0.01)
    return gained > 0


@inlined
def _combine(
    lines: _Lines, model: Trips, sweep: _Sweep, hops: Array, felt: Array, clock: Array
) -> None:
    """Wait for all the lines aboard which one would be better off than by waiting on."""
    often, all_felt, all_clock = sweep.sums[0], sweep.sums[1], sweep.sums[2]
    for lane in range(len(felt)):
        often[lane], all_felt[lane], all_clock[lane] = 1e-12, model.felt_wait, model.wait_factor
    for hop in hops:
        aboard, frequency = sweep.aboard[hop], lines.frequency[hop]
        for lane in range(len(felt)):
            share = frequency if aboard[_FELT, lane] < felt[lane] else np.float32(0)
            often[lane] += share
            all_felt[lane] += share * aboard[_FELT, lane]
            all_clock[lane] += share * aboard[_CLOCK, lane]
    for lane in range(len(felt)):
        combined, by_clock = all_felt[lane] / often[lane], all_clock[lane] / often[lane]
        known, was = felt[lane], clock[lane]
        felt[lane] = min(known, combined)
        clock[lane] = by_clock if combined < known else was


@inner
def _change(lines: _Lines, model: Trips, sweep: _Sweep) -> None:
    walks, served, change = model.walks_to, lines.leaving.start, model.transfer_min
    for stop in range(len(sweep.alighted)):
        felt, clock = sweep.alighted[stop, _FELT], sweep.alighted[stop, _CLOCK]
        _offer(felt, clock, sweep.waiting[stop], change, change)
        for walk in range(walks.start[stop], walks.start[stop + 1]):
            other, minutes = walks.to[walk], walks.value[walk]
            if served[other + 1] > served[other]:
                _offer(
                    felt,
                    clock,
                    sweep.waiting[other],
                    change + minutes * model.walk_weight,
                    change + minutes,
                )


@inlined
def _set_out(model: Trips, sweep: _Sweep, origin: int, felt: Array, clock: Array) -> None:
    access, on_foot = model.access, model.walk_min[origin]
    for lane in range(len(felt)):
        felt[lane] = min(on_foot[lane] * model.walk_weight, model.felt_cap_min)
        clock[lane] = on_foot[lane]
    for walk in range(access.start[origin], access.start[origin + 1]):
        minutes = access.value[walk]
        _offer(felt, clock, sweep.waiting[access.to[walk]], minutes * model.walk_weight, minutes)
    for lane in range(len(felt)):
        if clock[lane] >= model.cap_min:
            felt[lane] = min(on_foot[lane] * model.walk_weight, model.felt_cap_min)
            clock[lane] = min(on_foot[lane], model.cap_min)
