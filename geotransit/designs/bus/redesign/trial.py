"""One trial: lift out a line or two, and find what would best take their place.

The best offers are changed again, for as long as that leads to better ones. The best of so many is
partly luck, so a few are then timed again, whole, for other riders. If the winner's gain could
still be chance, it is timed a third time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.model.objective import Figure, Objective
from geotransit.designs.bus.redesign.lines import Lines, PlannedLine
from geotransit.designs.bus.redesign.offers import Offer, Offers
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.riders import RiderTrials
from geotransit.designs.bus.redesign.vacancy import Option, Vacancy
from geotransit.model import Array
from geotransit.model.schedule import StopTimes
from geotransit.scoring.affected import RiderPool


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
        self._riders, self._offers, self._rng = riders, offers, rng
        self._params, self._lifted = (
            plan.context.problem.defaults.redesign,
            offers.lifted(plan, rng),
        )
        self._vacancy = Vacancy(plan, self._lifted, now, objective, riders)
        self._rerouter = offers.rerouter(self._vacancy.rest, rng)
        self._energy = float(objective.energy(now))

    def best_swap(self, blocks: int) -> Swap | None:
        """Return the swap that gains most for so many blocks of riders, if any gains."""
        rest = self._vacancy.rest
        offers = self._offers.in_place_of(self._lifted, rest, self._rerouter, self._rng)
        pool = self._pool([*self._lifted, *(offer.line for own in offers for offer in own)])
        if not pool:
            return self._unseen()
        finalists = [own for energy, own in self._evolved(offers, pool) if energy < self._energy]
        return self._best_of(finalists, pool, blocks) if finalists else None

    def _pool(self, lines: Sequence[PlannedLine]) -> RiderPool | None:
        patterns = {(p.stops, p.loop): p for line in lines for p in line.patterns}
        return self._riders.affected.by([*patterns.values()]) if patterns else None

    def _unseen(self) -> Swap | None:
        """Drop lines that no rider could use, if the limits allow it."""
        nobody = np.zeros(len(Figure))
        gains = self._lifted and self._vacancy.energy((), nobody) < self._energy
        return Swap(self._lifted, (), nobody) if gains else None

    def _evolved(self, offers: Sequence[Sequence[Offer]], pool: RiderPool) -> list[Option]:
        """Return the last options, going on while a new route leads and is about to gain."""
        vacancy, params, leading = self._vacancy, self._params, _routes(self._lifted)
        hope = self._energy + params.hope_buses * vacancy.rest.context.bus_min
        options = vacancy.best_options(offers, pool, self._rng)
        for _ in range(params.generations - 1):
            distinct: dict[object, Option] = {}
            for option in (option for option in options if option.lines):
                distinct.setdefault(_routes(option.lines), option)
            parents = [*distinct.values()][: params.survivors]
            if not parents or parents[0].energy > hope or _routes(parents[0].lines) == leading:
                break
            leading = _routes(parents[0].lines)
            offers = self._offers.after(
                [own.lines for own in parents], vacancy.rest, self._rerouter, self._rng
            )
            options = vacancy.best_options(offers, pool, self._rng)
        return options

    def _best_of(self, finalists: Sequence[Lines], pool: RiderPool, blocks: int) -> Swap | None:
        running = [StopTimes.joined([x.stop_times for x in own]) for own in finalists if own]
        parts = [(own, np.zeros(own.trips, int)) for own in running]
        timed = self._riders.time(self._lifted, parts, pool, blocks, self._rng)
        rows = iter(timed.minutes)
        minutes = np.array([next(rows) if own else timed.rest for own in finalists])
        before = self._riders.figures(timed.sample, np.array([timed.now, timed.apart]))
        riders = (
            self._riders.figures(timed.sample, minutes)
            - before[[len(own) // 2 for own in finalists]]
        )
        riders[:, Figure.CROWDING] = [self._vacancy.crowding(own) for own in finalists]
        gains = self._energy - np.array([*map(self._vacancy.energy, finalists, riders)])
        best = int(gains.argmax())
        if not gains[best] > 0:
            return None
        swap = Swap(self._lifted, finalists[best], riders[best])
        doubt = self._params.sure_errors * self._riders.standard_error(timed, minutes[best])
        is_sure = gains[best] > doubt and max(len(swap.removed), len(swap.added)) < 2
        return swap if is_sure else self._confirmed(swap, pool)

    def _confirmed(self, swap: Swap, pool: RiderPool) -> Swap | None:
        """Time a swap once more, in the whole network and for its own riders."""
        pool = self._pool(swap.removed + swap.added) or pool
        riders = self._riders.change(*swap[:2], pool, self._params.confirming_blocks, self._rng)
        riders[Figure.CROWDING] = swap.riders[Figure.CROWDING]
        # The finalists' timing missed the transfers between two new lines.
        if len(swap.added) < 2:
            riders += self._params.trust * (swap.riders - riders)
        gains = self._vacancy.energy(swap.added, riders) < self._energy
        return swap._replace(riders=riders) if gains else None


def _routes(lines: Lines) -> frozenset[object]:
    """Return what is equal for two sets of lines with the same main routes."""
    return frozenset(route.signature for line in lines for route in line.routes[:1])
