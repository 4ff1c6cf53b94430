"""Run a metro search: grow lines, then improve them locally."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import distance

from geotransit.designs.metro.chains import Climber, MetroAnnealer, RouletteAnnealer, climbed
from geotransit.designs.metro.growth import Grower
from geotransit.designs.metro.problem import MetroProblem, Stations
from geotransit.designs.metro.starts import first_lines
from geotransit.model.result import Effort
from geotransit.search.chains import Outcome, Search

_STRIDE = 500
_FINDS_KEPT = 2000
# Two lines are alike if this share of either's stations lies within a short walk of the other's.
_ALIKE_SHARE, _SHORT_WALK_KM = 0.6, 0.5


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
        starts = different(problem, _finds(phases), params.grown_starts, _SHORT_WALK_KM) or starts
        search, default = search.part(params.growth_share, 1), default - spend
    chains = [
        _chain(problem, method, starts, (search.seed, number))
        for number in range(search.chain_count)
    ]
    phases.append(
        search.run(problem, chains, default=default, stride=_STRIDE, sharing=params.sharing)
    )
    return _finds(phases), effort.then(phases[-1].effort)


def different(
    problem: MetroProblem, best_first: list[Stations], count: int, near_km: float
) -> list[Stations]:
    """Return the best few lines that are not alike."""
    chosen: list[Stations] = []
    for line in best_first:
        near = [
            distance.cdist(*(problem.metro.xy_km[list(own)] for own in (line, other))) <= near_km
            for other in chosen
        ]
        if all(
            max(pairs.any(axis=0).mean(), pairs.any(axis=1).mean()) < _ALIKE_SHARE for pairs in near
        ):
            chosen.append(line)
        if len(chosen) == count:
            break
    return chosen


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
