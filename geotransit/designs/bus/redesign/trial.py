"""One trial: lift out a line or two, and find what would best take their place.

Each offer is timed at many minutes past the hour, one direction at a time, for a sample of riders.
The best of so many is partly luck, so a few are then timed again, whole, for other riders.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.objective import Figure, Objective
from geotransit.designs.bus.redesign.lines import PlannedLine, RegularLine
from geotransit.designs.bus.redesign.offers import Offer, Offers
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.riders import RiderTrials, Timed
from geotransit.model import Array
from geotransit.model.schedule import StopTimes
from geotransit.scoring.affected import RiderPool


class Swap(NamedTuple):
    """Lines that go, any that comes in their place, and what that does to the riders."""

    removed: tuple[PlannedLine, ...]
    added: tuple[PlannedLine, ...]
    riders: Array


class Trial:
    """A search for one swap. `now` holds the figures of the plan."""

    def __init__(
        self,
        plan: Plan,
        now: Array,
        objective: Objective,
        riders: RiderTrials,
        offers: Offers,
        rng: np.random.Generator,
    ) -> None:
        self._objective, self._riders, self._rng = objective, riders, rng
        self._params = plan.setting.problem.defaults.redesign
        self._lifted = offers.lifted(plan, rng)
        self._rest = plan.changed(self._lifted)
        self._offers = offers.in_place_of(self._lifted, self._rest, rng)
        self._without = now + self._rest.figures - plan.figures
        self._energy = float(objective.energy(now))

    def best_swap(self, blocks: int) -> Swap | None:
        """Return the swap that gains most for so many blocks of riders, if any gains."""
        lines = [*self._lifted, *(offer.line for offer in self._offers)]
        patterns = {(p.stops, p.loop): p for line in lines for p in line.patterns}
        if not (patterns and (pool := self._riders.affected.by([*patterns.values()]))):
            return self._unseen()
        finalists = self._screened(pool)
        if not finalists:
            return None
        running = [line for line in finalists if line]
        parts = [(line.stop_times, np.zeros(line.stop_times.trips, int)) for line in running]
        timed = self._time(parts, pool, blocks)
        rows = iter(timed.minutes)
        minutes = np.array([next(rows) if line else timed.rest for line in finalists])
        riders = self._riders.figures(timed, minutes) - self._riders.figures(timed, timed.now)
        riders[:, Figure.CROWDING] = [self._crowding(line) for line in finalists]
        own = [self._rest.with_line(line) if line else 0 * self._without for line in finalists]
        energy = self._objective.energy(self._without + riders + own)
        best = int(energy.argmin())
        line = finalists[best]
        return (
            Swap(self._lifted, (line,) if line else (), riders[best])
            if energy[best] < self._energy
            else None
        )

    def _unseen(self) -> Swap | None:
        """Drop lines that no rider could use, if the limits allow it."""
        gains = self._lifted and self._objective.energy(self._without) < self._energy
        return Swap(self._lifted, (), 0 * self._without) if gains else None

    def _screened(self, pool: RiderPool) -> list[PlannedLine | None]:
        """Return the lines that seem to gain most, each at its best minutes. None is no line."""
        parts = [part for offer in self._offers for part in offer.trips()]
        timed = self._time(parts, pool, self._params.screening_blocks)
        rest, now = (self._riders.figures(timed, minutes)[0] for minutes in (timed.rest, timed.now))
        sizes = np.cumsum([own.max() + 1 for _, own in parts], dtype=int)
        gains = iter(np.split(self._riders.figures(timed, timed.minutes) - rest, sizes))
        without = self._without + rest - now
        found: list[tuple[float, PlannedLine | None]] = []
        if self._lifted:
            found.append((float(self._objective.energy(without)), None))
        for offer in self._offers:
            found += self._best_phases(offer, without, [next(gains) for _ in offer.phases])
        found.sort(key=lambda option: option[0])
        return [line for energy, line in found[: self._params.finalists] if energy < self._energy]

    def _best_phases(
        self, offer: Offer, without: Array, gains: Sequence[Array]
    ) -> list[tuple[float, PlannedLine]]:
        """Return an offer at its best two sets of phases. Its runs' gains are taken to add up."""
        line = offer.line
        values = without + line.figures + self._rest.with_stops(line.stops)
        values[Figure.CROWDING] += self._crowding(line)
        if not isinstance(line, RegularLine):
            return [(float(self._objective.energy(values + gains[0][0])), line)]
        places = np.indices([len(own) for own in offer.phases]).reshape(len(gains), -1)
        values = values + sum(own[at] for own, at in zip(gains, places, strict=True))
        values[:, Figure.BUSES] += self._rest.more_idle(
            (stand, table[at])
            for run, at in enumerate(places)
            for stand, table in line.standing(run, offer.phases[run])
        )
        energy = self._objective.energy(values)
        phases = np.transpose([own[at] for own, at in zip(offer.phases, places, strict=True)])
        return [
            (float(energy[at]), replace(line, phases=tuple(phases[at].tolist())))
            for at in np.argsort(energy, kind="stable")[:2]
        ]

    def _crowding(self, line: PlannedLine | None) -> float:
        """Return the change in crowding. The riders of a line that goes only move to others."""
        if line is None:
            return 0.0
        own = [x.loading.burden_min(x.headway_min) for x in self._lifted]
        return line.loading.burden_min(line.headway_min) - sum(own)

    def _time(self, parts: list[tuple[StopTimes, Array]], pool: RiderPool, blocks: int) -> Timed:
        firsts = np.cumsum([0, *(own.max(initial=0) + 1 for _, own in parts)])
        groups = [own + first for (_, own), first in zip(parts, firsts, strict=False)]
        trips = StopTimes.joined([trips for trips, _ in parts])
        group = np.concatenate([np.zeros(0, int), *groups])
        return self._riders.time(self._lifted, trips, group, pool, blocks, self._rng)
