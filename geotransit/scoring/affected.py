"""Draw a sample of the riders whom a change to some lines could affect.

The kernel's quick times tell how near each pair comes to using one of the patterns in question.
Pairs are drawn by that, and weighted back, so a small sample speaks for the whole city.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geotransit.compute.compiled import hot
from geotransit.model import Array, Instance, Pattern, TravelModel
from geotransit.scoring.departures import Reading
from geotransit.scoring.grid import (
    Clock,
    Runs,
    build_grid,
    build_runs,
    empty_labels,
    first_destination,
    from_blocks,
)
from geotransit.scoring.insertion import Base, Exits, arrive, empty_exits, list_exits, ride_once
from geotransit.scoring.kernel import propagate, score
from geotransit.scoring.lanes import aligned, load, saving, store
from geotransit.scoring.trial_scans import RIDERS_PER_BLOCK
from geotransit.scoring.trial_trips import SampledRiders

# A pair that is this much worse off on the patterns is drawn 1/e as often, and from the second on
# never. Real departures make up for no more than that.
_FADE_MIN, _BEYOND_MIN = 3.0, 9.0
# A wait counts as this share of a headway: more than a first wait, and less than a transfer's.
_WAIT_FACTOR = 0.35
_MOST_RIDES = 3


class Affected:
    """Finds the pairs that some patterns matter to. Threads may share it between updates.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    reading
        How riders count waiting and transfers.
    """

    def __init__(self, instance: Instance, reading: Reading) -> None:
        self._model = TravelModel(
            wait_factor=_WAIT_FACTOR,
            transfer_min=reading.transfer_min,
            max_trip_min=instance.model.max_trip_min,
            walk_weight=reading.walk_weight,
        )
        self._instance, self._clock = instance, Clock.covering(self._model.cost_cap_min)
        self._grid = grid = build_grid(
            replace(instance, model=self._model), self._clock, _MOST_RIDES
        )
        self._labels = empty_labels(grid.access), empty_labels(grid.arrival)
        self._times = aligned(grid.direct.shape, np.uint16)
        self._destination = instance.at_destinations(np.arange(len(instance.destinations)))
        behind = np.arange(self._clock.never + 1) / self._clock.per_min
        self._chance = (np.exp(-behind / _FADE_MIN) * (behind < _BEYOND_MIN)).astype(np.float32)
        self._trips = (instance.trips / instance.trips.sum()).astype(np.float32)

    def update(self, patterns: Sequence[Pattern]) -> None:
        """Time all pairs on a network.

        Parameters
        ----------
        patterns
            The directions and branches.
        """
        runs = build_runs(patterns, self._model, self._clock)
        score(self._grid, runs, self._labels[0], self._times)
        propagate(self._grid, runs, self._labels[1], -1)

    def by(self, patterns: Sequence[Pattern]) -> "RiderPool":
        """Return the pairs that might ride one of some patterns, if it left just as they came.

        Parameters
        ----------
        patterns
            The directions and branches.
        """
        runs = build_runs(patterns, replace(self._model, wait_factor=0.0), self._clock)
        forward, backward = self._labels
        base = Base(forward.ready, backward.ready, self._times, self._grid.trips)
        behind = aligned(self._times.shape, np.uint16)
        count = len({stop for pattern in patterns for stop in pattern.stops})
        _behind(base, runs, empty_exits(self._grid.access, count), behind)
        chance = self._chance[from_blocks(behind, len(self._trips))].ravel()
        pairs = np.flatnonzero(chance * self._trips.ravel())
        return RiderPool(pairs, self._trips.ravel()[pairs], chance[pairs], self._destination)


class RiderPool:
    """Pairs by their places in the flattened tables, with their shares of trips and chances.

    Parameters
    ----------
    pairs
        Their places in the flattened tables.
    shares
        Each one's share of all trips.
    chance
        The chance that it is drawn.
    destination
        Its destination.
    """

    def __init__(self, pairs: Array, shares: Array, chance: Array, destination: Array) -> None:
        self._pairs, self._chance, self._destination = pairs, chance, destination
        self._steps = np.cumsum(shares * chance, dtype=float)

    def __len__(self) -> int:
        return len(self._pairs)

    def sample(
        self, blocks: int, hours: tuple[float, float], rng: np.random.Generator
    ) -> tuple[SampledRiders, Array, Array]:
        """Return riders, their pairs, and the share of all trips that each stands for.

        Parameters
        ----------
        blocks
            How many blocks of riders.
        hours
            The first and the last minute after midnight at which riders set out.
        rng
            The source of chance.
        """
        count = blocks * RIDERS_PER_BLOCK
        step = self._steps[-1] / count
        drawn = np.searchsorted(self._steps, (np.arange(count) + rng.random(count)) * step)
        # Neighbours in the tables share an origin, so the golden ratio spreads their moments.
        moment = (rng.random() + np.arange(count) * (5**0.5 - 1) / 2) % 1
        drawn, moment = drawn[moment.argsort()], np.sort(moment)
        pairs = self._pairs[drawn]
        riders = SampledRiders(
            pairs // self._destination.shape[1],
            self._destination.ravel()[pairs],
            hours[0] + moment * (hours[1] - hours[0]),
        )
        return riders, pairs, (step / self._chance[drawn]).astype(np.float32)


@hot
def _behind(base: Base, runs: Runs, exits: Exits, behind: Array) -> None:
    """Find by how many ticks each pair is slower on one of the runs than it is now."""
    count = list_exits(runs, 0, len(runs.size), base.onward, exits)
    for block in range(len(behind)):
        ride_once(runs, 0, len(runs.size), base.ready[block], exits, count)
        offset = first_destination(base.times, block, len(base.onward))
        for zone in range(behind.shape[1]):
            slower = saving(arrive(exits, count, offset + zone), load(base.times[block], zone))
            store(behind[block], zone, slower)
