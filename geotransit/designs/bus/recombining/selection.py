"""Choose lines from a pool by annealing, in which each move weighs the whole pool at once."""

import numpy as np

from geotransit.compute.compiled import compiled, hot, inlined
from geotransit.model import Array
from geotransit.search.chance import uniform

# A line that is worse than the best by so many temperatures is never drawn.
_HOPELESS = 6.0


def totals_with(rows: Array, others: Array) -> Array:
    """Return what each line adds to the savings that some others make."""
    totals = np.empty(len(rows), np.int32)
    _add_each(rows, others, totals)
    return totals - int(others.sum())


@hot
def _add_each(rows: Array, others: Array, totals: Array) -> None:
    for line in range(len(rows)):
        row, total = rows[line], np.int32(0)
        for pair in range(len(others)):
            total = np.int32(total + np.int32(max(row[pair], others[pair])))
        totals[line] = total


@compiled
def select(rows: Array, floor: Array, chosen: Array, temperatures: Array, rng: Array) -> Array:
    """Redraw each of the `chosen` in turn, by what it adds to the rest, and return the best set."""
    best, most = chosen.copy(), -1
    others, totals = floor.copy(), np.empty(len(rows), np.int32)
    for step, temperature in enumerate(temperatures):
        slot = step % len(chosen)
        _saved_by_rest(rows, floor, chosen, slot, others)
        _add_each(rows, others, totals)
        for other in range(len(chosen)):
            totals[chosen[other]] = totals[chosen[other]] if other == slot else -1
        top = totals.argmax()
        if totals[top] > most:
            best, most = chosen.copy(), totals[top]
            best[slot] = top
        chosen[slot] = _draw(totals, totals[top], temperature, rng)
    return best


@inlined
def _saved_by_rest(rows: Array, floor: Array, chosen: Array, slot: int, others: Array) -> None:
    for pair in range(len(others)):
        others[pair] = floor[pair]
    for other in range(len(chosen)):
        row = rows[chosen[other]]
        for pair in range(len(others) if other != slot else 0):
            others[pair] = max(others[pair], row[pair])


@inlined
def _draw(totals: Array, top: int, temperature: float, rng: Array) -> int:
    drawn, weights, least = 0, 0.0, max(top - _HOPELESS * temperature, 0)
    for line in range(len(totals)):
        if totals[line] >= least:
            weight = np.exp((totals[line] - top) / temperature)
            weights += weight
            drawn = line if uniform(rng) * weights <= weight else drawn
    return drawn
