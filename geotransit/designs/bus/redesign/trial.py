"""One trial: lift out a line or two, and find what would best take their place.

Each offer is timed at many minutes past the hour, one direction at a time, for a sample of riders.
The best of so many is partly luck, so a few are then timed again, whole, for other riders, and the
winner a third time.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from geotransit.designs.bus.model.objective import Figure, Objective
from geotransit.designs.bus.redesign.lines import PlannedLine, RegularLine
from geotransit.designs.bus.redesign.offers import Offer, Offers
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.riders import RiderTimes, RiderTrials
from geotransit.model import Array
from geotransit.model.schedule import StopTimes
from geotransit.scoring.affected import RiderPool

Lines: TypeAlias = tuple[PlannedLine, ...]


class Swap(NamedTuple):
    """Lines that go, any that come in their place, and what that does to the riders."""

    removed: Lines
    added: Lines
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
        self._params = plan.context.problem.defaults.redesign
        self._lifted = offers.lifted(plan, rng)
        self._rest = plan.changed(self._lifted)
        self._offers = offers.in_place_of(self._lifted, self._rest, rng)
        self._without = now + self._rest.figures - plan.figures
        self._energy = float(objective.energy(now))

    def best_swap(self, blocks: int) -> Swap | None:
        """Return the swap that gains most for so many blocks of riders, if any gains."""
        lines = [*self._lifted, *(offer.line for own in self._offers for offer in own)]
        patterns = {(p.stops, p.loop): p for line in lines for p in line.patterns}
        if not (patterns and (pool := self._riders.affected.by([*patterns.values()]))):
            return self._unseen()
        finalists = self._screened(pool)
        if not finalists or not (swap := self._best_of(finalists, pool, blocks)):
            return None
        return self._confirmed(swap, pool)

    def _confirmed(self, swap: Swap, pool: RiderPool) -> Swap | None:
        """Time a swap once more, in the whole network and for its own riders."""
        patterns = [p for line in swap.removed + swap.added for p in line.patterns]
        pool = self._riders.affected.by(patterns) or pool
        riders = self._riders.change(*swap[:2], pool, self._params.confirming_blocks, self._rng)
        riders[Figure.CROWDING] = swap.riders[Figure.CROWDING]
        # The finalists' timing missed the transfers between two new lines.
        if len(swap.added) < 2:
            riders += self._params.trust * (swap.riders - riders)
        after = self._without + self._taken_by(swap.added) + riders
        return (
            swap._replace(riders=riders) if self._objective.energy(after) < self._energy else None
        )

    def _best_of(self, finalists: Sequence[Lines], pool: RiderPool, blocks: int) -> Swap | None:
        running = [StopTimes.joined([x.stop_times for x in own]) for own in finalists if own]
        timed = self._time([(own, np.zeros(own.trips, int)) for own in running], pool, blocks)
        rows = iter(timed.minutes)
        minutes = np.array([next(rows) if own else timed.rest for own in finalists])
        before = self._riders.figures(timed.sample, np.array([timed.now, timed.apart]))
        riders = (
            self._riders.figures(timed.sample, minutes)
            - before[[len(own) // 2 for own in finalists]]
        )
        riders[:, Figure.CROWDING] = [self._crowding(own) for own in finalists]
        energy = self._objective.energy(self._without + riders + [*map(self._taken_by, finalists)])
        best = int(energy.argmin())
        return (
            Swap(self._lifted, finalists[best], riders[best])
            if energy[best] < self._energy
            else None
        )

    def _taken_by(self, lines: Lines) -> Array:
        return np.asarray(self._rest.changed((), lines).figures - self._rest.figures)

    def _unseen(self) -> Swap | None:
        """Drop lines that no rider could use, if the limits allow it."""
        gains = self._lifted and self._objective.energy(self._without) < self._energy
        return Swap(self._lifted, (), 0 * self._without) if gains else None

    def _screened(self, pool: RiderPool) -> list[Lines]:
        """Return the lines that seem to gain most, each at its best minutes."""
        parts = [part for own in self._offers for offer in own for part in offer.trips()]
        timed = self._time(parts, pool, self._params.screening_blocks)
        rest, now, apart = self._riders.figures(
            timed.sample, np.array([timed.rest, timed.now, timed.apart])
        )
        rows = iter(
            np.split(timed.minutes, np.cumsum([own.max() + 1 for _, own in parts], dtype=int))
        )
        found: list[tuple[float, Lines]] = []
        if self._lifted:
            found.append((float(self._objective.energy(self._without + rest - now)), ()))
        for offers in self._offers:
            lines, ridden = list[PlannedLine](), timed.rest
            values = self._without - (now if len(offers) == 1 else apart)
            for offer in offers:
                plan = self._rest.changed((), lines) if lines else self._rest
                minutes = [np.minimum(next(rows), ridden) for _ in offer.phases]
                base = self._riders.figures(timed.sample, ridden)[0] if lines else rest
                gains = [self._riders.figures(timed.sample, own) - base for own in minutes]
                before = values + base + plan.figures - self._rest.figures
                before[Figure.CROWDING] += self._crowding((*lines, offer.line))
                best = self._best_phases(offer, plan, before, gains)
                if offer is offers[-1]:
                    found += [
                        (energy, (*lines, offer.at(places)))
                        for energy, places in best
                        if energy < self._energy
                    ]
                else:
                    lines.append(offer.at(best[0][1]))
                    ridden = np.min(
                        [own[at] for own, at in zip(minutes, best[0][1], strict=True)], axis=0
                    )
        found.sort(key=lambda option: option[0])
        return [own for energy, own in found[: self._params.finalists] if energy < self._energy]

    def _best_phases(
        self, offer: Offer, plan: Plan, before: Array, gains: Sequence[Array]
    ) -> list[tuple[float, Array]]:
        """Return the places of an offer's best two sets of phases. Its runs' gains add up."""
        line = offer.line
        places = np.indices([len(own) for own in offer.phases]).reshape(len(gains), -1)
        values = before + line.figures + plan.with_stops(line.stops)
        values = values + sum(own[at] for own, at in zip(gains, places, strict=True))
        if isinstance(line, RegularLine):
            values[:, Figure.BUSES] += plan.more_idle(
                (stand, table[at])
                for run, at in enumerate(places)
                for stand, table in line.standing(run, offer.phases[run])
            )
        energy = self._objective.energy(values)
        return [(float(energy[at]), places[:, at]) for at in np.argsort(energy, kind="stable")[:2]]

    def _crowding(self, lines: Lines) -> float:
        """Return the change in crowding. The riders of a line that goes only move to others."""
        then, now = (
            sum(x.loading.burden_min(x.headway_min) for x in own) for own in (self._lifted, lines)
        )
        return now - then if lines else 0.0

    def _time(
        self, parts: list[tuple[StopTimes, Array]], pool: RiderPool, blocks: int
    ) -> RiderTimes:
        firsts = np.cumsum([0, *(own.max(initial=0) + 1 for _, own in parts)])
        groups = [own + first for (_, own), first in zip(parts, firsts, strict=False)]
        trips = StopTimes.joined([trips for trips, _ in parts])
        group = np.concatenate([np.zeros(0, int), *groups])
        return self._riders.time(self._lifted, trips, group, pool, blocks, self._rng)
