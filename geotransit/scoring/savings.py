"""Insertion for a city: what one more line saves, and how many fewer trips lose.

Of a line's stops only a few are of use to each destination: those at which staying aboard is no
better, nor having left one stop before. Finding them first makes most of the work needless.
It can miss a ride of one hop that only stands in for a walk beyond `max_walk_m`.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import by_reference, inlined, inner
from geotransit.model import Array
from geotransit.scoring.grid import NO_DROP_OFF, Runs, first_destination
from geotransit.scoring.insertion import Base, Exits, gather_onward, number_exits, ride_once
from geotransit.scoring.lanes import (
    aligned,
    any_below,
    lanes_below,
    later,
    least,
    load,
    lowest_bit,
    never,
    saving,
    store,
    weigh,
)
from geotransit.scoring.racing import Threshold, gives_up


@by_reference
class Losses(NamedTuple):
    """A trip begins to lose at its tick in the table `begin`, and loses wholly `width` later."""

    begin: Array
    width: int


@by_reference
class SavingsWorkspace(NamedTuple):
    """Room to work in: a bit for each destination that an exit serves, and each one's best time.

    `useful` is by block of destinations and exit, and `best` by destination and origin's lane.
    """

    useful: Array
    best: Array


def empty_savings_room(onward: Array, most: int) -> SavingsWorkspace:
    """Make room for up to `most` exits.

    Parameters
    ----------
    onward
        Ticks by block, exit and lane.
    most
        The most stops of a line.

    Returns
    -------
    SavingsWorkspace
        Room to work in.
    """
    blocks, _, lanes = onward.shape
    return SavingsWorkspace(
        np.zeros((blocks, most), np.uint64), aligned((lanes, lanes), onward.dtype)
    )


@inner
def ticks_lost(times: Array, trips: Array, losses: Losses) -> float:
    """Return the trips that lose, times `width`.

    Parameters
    ----------
    times
        Each pair's ticks, by block, destination and lane.
    trips
        Its trips, likewise.
    losses
        Where a pair begins to count as losing.
    """
    total = 0.0
    for block in range(len(times)):
        for zone in range(times.shape[1]):
            total += weigh(trips[block], zone, _lost(load(times[block], zone), losses, block, zone))
    return total


@inner
def savings(
    base: Base,
    losses: Losses,
    runs: Runs,
    first: int,
    exits: Exits,
    room: SavingsWorkspace,
    bar: Threshold,
) -> tuple[float, float]:
    """Return the ticks that the two runs from `first` save, and how far `ticks_lost` falls.

    A line that will not clear the bar may be given up, and then saves minus infinity.

    Parameters
    ----------
    base
        The times without the line.
    losses
        Where a pair begins to count as losing.
    runs
        The lines' runs, in ticks.
    first
        The row of the line's first run.
    exits
        The stops at which riders can leave the line.
    room
        Room to work in.
    bar
        What the line must save to be worth scoring in full.
    """
    count, gathered = number_exits(runs, first, first + 2, exits), 0
    all_saved = all_spared = 0.0
    blocks, rows, lanes = base.times.shape
    for block in range(blocks):
        ride_once(runs, first, first + 2, base.ready[block], exits, count)
        offset = first_destination(base.times, block, len(base.onward))
        saved = spared = 0.0
        for row in range(0, rows, lanes):
            to = (offset + row) // lanes
            if to == gathered:
                gather_onward(base.onward, exits, count, to)
                _mark_useful(runs, first, exits, count, to, room.useful[to])
                gathered += 1
            gains = _gains(base, losses, block, row, _arrive(exits, count, to, room), room.best)
            saved += gains[0]
            spared += gains[1]
        if gives_up(exits.race, bar, base.times, block, saved, spared):
            return -np.inf, 0.0
        all_saved += saved
        all_spared += spared
    return all_saved, all_spared


@inlined
def _gains(
    base: Base, losses: Losses, block: int, row: int, reached: np.uint64, best: Array
) -> tuple[float, float]:
    times, trips = base.times[block], base.trips[block]
    saved = spared = 0.0
    while reached:
        lane = lowest_bit(reached)
        reached &= reached - np.uint64(1)
        zone = row + lane
        old, new = load(times, zone), load(best, lane)
        if any_below(new, old):
            saved += weigh(trips, zone, saving(old, new))
            if losses.width:
                less = saving(_lost(old, losses, block, zone), _lost(new, losses, block, zone))
                spared += weigh(trips, zone, less)
    return saved, spared


@inlined
def _lost(times: Array, losses: Losses, block: int, zone: int) -> Array:
    begin = load(losses.begin[block], zone)
    lost: Array = saving(least(times, later(begin, losses.width)), begin)
    return lost


@inlined
def _mark_useful(
    runs: Runs, first: int, exits: Exits, count: int, block: int, useful: Array
) -> None:
    onward = exits.onward[block]
    for place in range(count):
        useful[place] = 0
    for run in range(first, first + 2):
        aboard = never(onward)
        for call in range(runs.size[run] - 1, 0, -1):
            place, ticks = exits.place[runs.stops[run, call]], runs.ticks[run, call]
            here, earlier = (
                _from_call(runs, run, call, exits, onward),
                _from_call(runs, run, call - 1, exits, onward),
            )
            # Of two exits that tie, the earlier is kept.
            useful[place] |= ~lanes_below(aboard, here) & lanes_below(later(here, ticks), earlier)
            aboard = later(least(here, aboard), ticks)


@inlined
def _from_call(runs: Runs, run: int, call: int, exits: Exits, onward: Array) -> Array:
    """Return the onward times of those who alight at a call, if they may."""
    closed = runs.barred[run, call] & NO_DROP_OFF
    times: Array = never(onward) if closed else load(onward, exits.place[runs.stops[run, call]])
    return times


@inlined
def _arrive(exits: Exits, count: int, block: int, room: SavingsWorkspace) -> np.uint64:
    """Fill `best` for one block of destinations, and return a bit for each that is reached."""
    reached, best = np.uint64(0), room.best
    for lane in range(len(best)):
        store(best, lane, never(best))
    for place in range(count):
        bits, alight = room.useful[block, place], load(exits.alight, place)
        reached |= bits
        while bits:
            to = lowest_bit(bits)
            bits &= bits - np.uint64(1)
            store(best, to, least(load(best, to), later(alight, exits.onward[block, place, to])))
    return reached
