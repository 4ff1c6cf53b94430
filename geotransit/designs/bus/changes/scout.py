"""Find routes that would add most to a network, by the kernel's quick score of one more line."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from geotransit.compute.compiled import hot
from geotransit.compute.driving import hops_along
from geotransit.designs.bus.annealing.start import PlanBuilder
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Line, Network
from geotransit.scoring.grid import Clock, Runs, build_runs
from geotransit.scoring.insertion import Base, Exits, empty_exits
from geotransit.scoring.overlay import base_times
from geotransit.scoring.racing import NO_BAR
from geotransit.scoring.savings import Losses, SavingsWorkspace, empty_savings_room, savings

# Routes are compared at this headway.
_HEADWAY_MIN = 10.0


class Scout:
    """A network's times, and the pool of routes to try on top of them."""

    def __init__(self, problem: BusProblem, network: Network) -> None:
        instance = problem.instance
        self._problem = problem
        self._clock = Clock.covering(instance.model.cost_cap_min)
        stops = np.arange(len(instance.stops))
        self._base, _ = base_times(instance, network + problem.kept, self._clock, stops)
        self._exits = empty_exits(self._base.ready, len(stops))
        self._room = empty_savings_room(self._base.onward, len(stops))

    def best_routes(self, count: int, most_shared: float) -> list[tuple[int, ...]]:
        """Return the allowed routes that save most for their buses, and share few stops."""
        problem, rules = self._problem, self._problem.rules
        builder, worth = PlanBuilder(replace(problem, fleet=None), 1, np.inf), {}
        tried = problem.defaults.changes.routes_tried
        for route in range(0, rules.routes.size, max(rules.routes.size // tried, 1)):
            stops = self._between_terminals(rules.routes.row(route))
            if (minutes := builder.minutes(builder.row(list(stops)))) > 0:
                builder.runs.wait[:] = self._clock.ticks(
                    problem.instance.model.wait_cost(_HEADWAY_MIN)
                )
                worth[stops] = self._saved(builder.runs) / np.sqrt(minutes)
        chosen: list[tuple[int, ...]] = []
        for stops in sorted(worth, key=lambda stops: -worth[stops]):
            if len(chosen) < count and all(
                len({*stops} & {*other}) < most_shared * len(stops) for other in chosen
            ):
                chosen.append(stops)
        return chosen

    def best_extension(self, line: Line, calls: tuple[int, ...], tries: int) -> tuple[int, ...]:
        """Return the stops beyond a line's last call that save most for each minute, or none."""
        problem, rules, end = self._problem, self._problem.rules, calls[-1]
        options = set()
        for route in rules.routes_at.row(end)[:tries]:
            stops = rules.routes.row(route)
            at = int(np.flatnonzero(stops == end)[0])
            options |= {self._reachable(part, calls) for part in (stops[at:], stops[at::-1])}
        main = (
            line.main
            if calls == line.main.calls
            else replace(line.main, stops=calls, minutes=line.main.minutes[::-1])
        )
        best, most = tuple[int, ...](), 0.0
        for onward in sorted(option for option in options if len(option) > 1):
            if hops := hops_along(rules.links, onward, loop=False):
                minutes = np.append(main.minutes, hops[0] + rules.limits.dwell_min)
                there = replace(
                    main,
                    stops=calls + onward[1:],
                    minutes=minutes,
                    km=minutes,
                    headway_min=line.headway_min,
                )
                both = there, replace(there, stops=there.stops[::-1], minutes=minutes[::-1])
                saved = self._saved(build_runs(both, problem.instance.model, self._clock))
                if (worth := saved / (hops[0].sum() + rules.turn_min[onward[-1]] + 1)) > most:
                    best, most = onward, worth
        return best

    def _between_terminals(self, stops: Array) -> tuple[int, ...]:
        ends = np.flatnonzero(self._problem.rules.terminal[stops])
        return tuple(stops[ends[0] : ends[-1] + 1].tolist()) if len(ends) else ()

    def _reachable(self, onward: Array, calls: tuple[int, ...]) -> tuple[int, ...]:
        """Cut a way on at its last terminal in reach. One that turns back comes to nothing."""
        rules, longest = self._problem.rules, self._problem.defaults.changes.longest_extension_km
        xy, behind = rules.xy_km[onward], rules.xy_km[calls[max(len(calls) - 6, 0)]]
        near = ~(np.hypot(*(xy - xy[0]).T) > longest) & ~np.isin(onward, calls[:-1])
        links = np.array([rules.links.find(*pair) for pair in pairwise(onward)], int)
        near[1:] &= rules.links.minutes[links] < np.inf
        away = ~(np.hypot(*(xy - behind).T) < np.hypot(*(xy[0] - behind)))
        ends = np.flatnonzero(np.logical_and.accumulate(near) & away & rules.terminal[onward])
        return tuple(onward[: ends[-1] + 1].tolist()) if len(ends) else ()

    def _saved(self, runs: Runs) -> float:
        return _saved(self._base, Losses(self._base.times, 0), runs, self._exits, self._room)


@hot
def _saved(base: Base, losses: Losses, runs: Runs, exits: Exits, room: SavingsWorkspace) -> float:
    return savings(base, losses, runs, 0, exits, room, NO_BAR)[0]
