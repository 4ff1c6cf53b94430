"""Price each pair of stops, and seek the lines that are worth most at those prices.

The prices are the duals of choosing lines in fractions. A pair that many good lines serve is dear,
so a line is worth much if it serves pairs that the others leave out.
"""

from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import hot
from geotransit.designs.bus.annealing.state import BusTask, Workspace
from geotransit.designs.bus.model.moves import propose
from geotransit.designs.bus.model.rules import copy_line, lay_out
from geotransit.designs.bus.parameters.recombining import RecombiningParams
from geotransit.designs.bus.recombining.rides import DirectRides, saved_by
from geotransit.designs.bus.recombining.selection import totals_with
from geotransit.model import Array
from geotransit.search.chance import pick, uniform


class Roaming(NamedTuple):
    """How lines roam: for how many moves each, how warmly, and which of them are kept."""

    moves: int
    temperature: float
    least: float
    need: Array
    rng: Array


def pair_prices(rows: Array, floor: Array, free: int, params: RecombiningParams) -> Array:
    """Return prices at which the best `free` lines, drawn softly, serve each pair about once."""
    most = rows.max(axis=0).astype(np.float32)
    prices, push = np.maximum(most / 2, floor), np.zeros_like(most)
    softness = params.softness * most.sum() / free
    for turn, step in enumerate(np.geomspace(*params.price_steps, params.price_rounds)):
        if turn % params.price_refresh == 0:
            near = rows[np.argsort(-surplus(rows, prices), kind="stable")[: params.priced_lines]]
        worth = surplus(near, prices)
        share, served = np.exp((worth - worth.max()) / softness), np.zeros_like(most)
        _serve(near, prices.astype(np.uint8), free * share / share.sum(), served)
        push += params.price_push * (served - 1 - push)
        prices = np.maximum(prices + step * push * np.sqrt(most * most.mean()), floor)
    return np.asarray(prices)


@hot
def _serve(rows: Array, prices: Array, shares: Array, served: Array) -> None:
    """Add each line's share to the pairs that it saves more than their price."""
    for line in range(len(rows)):
        row, share = rows[line], np.float32(shares[line])
        for pair in range(len(prices) if share > 1e-4 else 0):
            served[pair] += share if row[pair] > prices[pair] else np.float32(0)


def surplus(rows: Array, prices: Array) -> Array:
    """Return what each line saves above the prices."""
    return totals_with(rows, np.minimum(prices + 0.5, 255).astype(np.uint8))


@hot
def roam(
    task: BusTask, rides: DirectRides, work: Workspace, lines: Array, found: Array, how: Roaming
) -> int:
    """Anneal each of some lines alone. Write those above `how.least` to `found`, and count them."""
    count, rng, trial = 0, how.rng, found[-1]
    for line in lines:
        lay_out(task.rules, line, work.scratch, work.runs, 0)
        now = saved_by(rides, work.runs)
        for _ in range(how.moves):
            copy_line(line, trial)
            move = pick(rng, task.goal.move_weights)
            if not propose(task.rules, move, trial, lines, how.need, work.scratch, rng):
                continue
            if lay_out(task.rules, trial, work.scratch, work.runs, 0) <= 0:
                continue
            new = saved_by(rides, work.runs)
            if new != now and new - now > how.temperature * np.log(uniform(rng)):
                copy_line(trial, line)
                now = new
                if now > how.least and count < len(found) - 1:
                    copy_line(line, found[count])
                    count += 1
    return count
