"""Run a metro search: grow lines, then improve them locally."""

from dataclasses import replace
from typing import Any

import numpy as np

from geotransit.designs.metro.chains import Climber, MetroAnnealer, RouletteAnnealer, climbed
from geotransit.designs.metro.growth import Grower
from geotransit.designs.metro.problem import SHORT_WALK_KM, MetroProblem, Stations, different
from geotransit.designs.metro.starts import first_lines
from geotransit.model.result import Effort
from geotransit.search.chains import Outcome, Search

_STRIDE = 500
_FINDS_KEPT = 2000


def solve(
    problem: MetroProblem, method: str, start: str | Stations, search: Search
) -> tuple[list[Stations], Effort]:
    """Return good lines, best first, and the effort that they took."""
    params = problem.params
    wanted = params.evaluations_per_stop * len(problem.stops)
    default = int(np.clip(wanted, *params.evaluations_range))
    starts = first_lines(problem, start)
    starts = climbed(problem, starts) if start == "hill_climbing" else starts
    phases: list[Outcome[Any]] = []
    effort = Effort()
    if start == "growth" and not problem.metro.ring:
        growers = [Grower(problem, cell) for cell in params.growth_cells]
        spend = int(params.growth_share * default)
        phases.append(
            search.part(0, params.growth_share).run(problem, growers, default=spend, stride=_STRIDE)
        )
        effort = replace(phases[0].effort, history=())
        starts = different(problem, _finds(phases), params.grown_starts, SHORT_WALK_KM) or starts
        search, default = search.part(params.growth_share, 1), default - spend
    chains = [
        _chain(problem, method, starts, (search.seed, number))
        for number in range(search.chain_count)
    ]
    phases.append(
        search.run(problem, chains, default=default, stride=_STRIDE, sharing=params.sharing)
    )
    return _finds(phases), effort.then(phases[-1].effort)


def _finds(phases: list[Outcome[Any]]) -> list[Stations]:
    finds = [find for phase in phases for chain in phase.chains for find in chain.finds.items()]
    best_first = sorted(finds, key=lambda find: find[1])[:_FINDS_KEPT]
    return list(dict.fromkeys(line for line, _ in best_first))


def _chain(
    problem: MetroProblem, method: str, starts: list[Stations], seed: tuple[int, int]
) -> MetroAnnealer | Climber:
    turn = seed[1] % len(starts)
    starts = starts[turn:] + starts[:turn]
    if method == "annealing":
        return (RouletteAnnealer if problem.roulette else MetroAnnealer)(problem, starts, seed)
    return Climber(problem, starts, seed, tabu=method == "tabu")
