"""A chain that anneals once, and then rebuilds its plan again and again from a pool of lines."""

import numpy as np

from geotransit.designs.bus.annealing.chain import NO_FRONT, BusChain
from geotransit.designs.bus.annealing.layout import Annealing, empty_work
from geotransit.designs.bus.annealing.state import Workspace
from geotransit.designs.bus.recombining.pool import LinePool
from geotransit.designs.bus.recombining.pricing import Roaming, pair_prices, roam, surplus
from geotransit.designs.bus.recombining.rides import direct_rides, savings_of
from geotransit.designs.bus.recombining.selection import select
from geotransit.model import Array
from geotransit.search.chains import Step


def can_recombine(annealing: Annealing) -> bool:
    """Tell whether a problem is a small one of so many lines, in which only direct rides differ."""
    goal, problem = annealing.task.goal, annealing.problem
    plain = goal.by_travel_time and goal.symmetric and goal.fixed_count and not goal.has_fleet
    small = len(problem.instance.stops) <= annealing.params.recombining.most_stops
    return plain and small and not problem.settings.loops


class Recombiner(BusChain):
    """Each cycle keeps some lines of a good plan, chooses the rest afresh, and anneals gently."""

    def __init__(
        self, plan: Array, rng: Array, annealing: Annealing, cooling: tuple[float, float]
    ) -> None:
        super().__init__(plan, rng, annealing, (np.inf, np.inf), cooling, NO_FRONT)
        self._rides = direct_rides(annealing.problem)
        self._pool = LinePool(plan.shape[1], self._rides.columns)
        self._chance = np.random.default_rng(rng)
        self._params = annealing.params.recombining
        self._made = 0
        self._length = self._params.moves_per_pair * self._rides.pair.size
        self._seen: list[Array] = []
        self._proven = np.zeros((0, plan.shape[1]), np.int32)
        self._anchor, self._anchor_min = plan, np.inf

    def advance(self, problem: Annealing, step: Step) -> int:
        """Go on annealing, or else begin the next cycle."""
        if self._made >= self._length:
            return self._recombine(problem)
        moves = min(step.evaluations, self._length // self._params.snapshots + 1)
        own = Step(self._made / self._length, moves, self._length)
        if self._anchor_min == np.inf and step.progress >= own.progress:
            own = step
        made = super().advance(problem, own)
        self._made += made
        self._seen.append(self.state.plan[: problem.slots].copy())
        return made

    def follow(self, leader: BusChain) -> None:
        """Follow only during the first annealing. Later, chains gain by staying apart."""
        if self._anchor_min == np.inf:
            super().follow(leader)

    def _recombine(self, annealing: Annealing) -> int:
        params, pool, slots = self._params, self._pool, annealing.slots
        work = empty_work(annealing, self.state.plan)
        now = self.value_of("objective")
        if now < self._anchor_min + params.tolerance * now * self._chance.exponential():
            self._anchor, self._anchor_min = self.state.plan[:slots].copy(), now
        seen = np.vstack([*self._seen[len(self._seen) // 3 :][::-1], self._proven, self._anchor])
        places = self._add(annealing, work, seen)
        self._proven = pool.lines[[*dict.fromkeys(places.tolist())][: params.proven_lines]]
        proven = self._add(annealing, work, self._proven)
        count = int(max(self._chance.uniform(*params.kept_share), 0) * slots)
        kept = self._chance.permutation(places[-slots:])[:count]
        floor = pool.rows[kept].max(axis=0, initial=0)
        unit = float(pool.rows[places[-slots:]].max(axis=0).sum()) / slots + 1
        prices = pair_prices(pool.rows, floor, slots - count, params)
        self._roam(annealing, work, prices, unit)
        ranked = np.argsort(-surplus(pool.rows, prices), kind="stable")
        share = (slots - count) / slots
        core = np.setdiff1d(np.append(ranked[: int(params.core_lines * share)], proven), kept)
        first = self._chance.permutation(len(core))[: slots - count]
        temperatures = unit * np.geomspace(*params.temperatures, int(params.steps * share**2) + 1)
        if len(first) == slots - count:
            chosen = select(pool.rows[core], floor, first, temperatures, self.state.rng)
            self.state.plan[:slots] = pool.lines[np.append(kept, core[chosen])]
        if not count:
            pool.keep(ranked[: params.pool_lines])
        self.cooling, self._made, self._length, self._seen = params.cooling, 0, params.polish, []
        selecting = len(temperatures) * len(core) // params.lines_per_evaluation
        return params.roamers * params.roaming_moves + selecting

    def _add(self, annealing: Annealing, work: Workspace, lines: Array) -> Array:
        return self._pool.add(lines, savings_of(self._rides, annealing.task.rules, work, lines))

    def _roam(self, annealing: Annealing, work: Workspace, prices: Array, unit: float) -> None:
        """Add lines to the pool that are among the best at some prices."""
        params, rides = self._params, self._rides
        worth = surplus(self._pool.rows, prices)
        best = np.argsort(-worth, kind="stable")[: params.core_lines]
        lines = self._pool.lines[self._chance.choice(best, params.roamers)]
        found = np.zeros((params.core_lines, lines.shape[1]), np.int32)
        how = Roaming(
            moves=params.roaming_moves,
            temperature=params.roaming_temperature * unit,
            least=float(worth[best[-1]]),
            need=self.state.need,
            rng=self.state.rng,
        )
        net = rides._replace(most=(rides.most - prices[rides.pair]).astype(np.float32))
        self._add(annealing, work, found[: roam(annealing.task, net, work, lines, found, how)])
