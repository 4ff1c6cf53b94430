"""The metro kind from end to end: from its settings to a result."""

from typing import Any

import numpy as np
from scipy.spatial import distance

from geotransit.designs.base import Kind, Site
from geotransit.designs.lines import numbered
from geotransit.designs.metro.chains import Climber, MetroAnnealer, Restarts, climbed
from geotransit.designs.metro.growth import Grower
from geotransit.designs.metro.problem import (
    MetroProblem,
    Stations,
    metro_line,
    metro_problem,
    resolved,
)
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.metro.starts import first_lines
from geotransit.model import Network, Result, Row, Variant
from geotransit.runtime.notes import note
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Outcome, Search, total_effort

_EVALUATIONS_PER_STOP, _FEWEST_EVALUATIONS, _MOST_EVALUATIONS = 500, 40_000, 600_000
_STRIDE = 500
# Two beams tell the ends of lines apart on a coarser and a finer grid.
_GROWTH_SHARE, _GROWTH_CELLS, _GROWN_STARTS = 0.5, (1.3, 0.9), 4
_FINDS_KEPT = 2000
# Two lines are alike if this share of either's stations lies within a short walk of the other's.
_ALIKE_SHARE, _SHORT_WALK_KM = 0.6, 0.5


def design(site: Site, settings: MetroSettings, search: Search) -> Result:
    """Design the line, and report the best few that differ."""
    instance, problem = site.instance, metro_problem(site, settings)
    if not site.base:
        against = (
            "walking"
            if instance.is_city
            else f"trips that take the cap of {instance.model.max_trip_min:g} min"
        )
        note(f"There are no existing lines and no base, so the metro is scored against {against}.")
    finds, effort = _search(site, problem, settings, search)
    count = 1 if search.cancelled.is_set() else 1 + settings.alternatives
    before, options = Score.of(instance, site.base).mean_trip_min, []
    for stations in _different(problem, list(finds), count, _SHORT_WALK_KM * instance.is_city):
        line = metro_line(instance, settings, tuple(problem.stops[list(stations)].tolist()))
        network = numbered([line], "M", site.base)
        options.append(Variant(_figures(site, network, before), network))
    best = options[0]
    running = problem.metro.per_minute * best.network.lines[0].main.minutes.sum()
    return Result(
        method=settings.method,
        objective=settings.time_weight * best.figures["mean_trip_min"] + running,
        network=best.network,
        kept=site.base,
        details={"through": instance.stops.ids[problem.stops[problem.metro.through]]},
        before={} if site.base else {"baseline": "walking"},
        used=resolved(instance, settings),
        variants={"alternatives": tuple(options[1:])} if options[1:] else {},
        **effort,
    )


def _search(
    site: Site, problem: MetroProblem, settings: MetroSettings, search: Search
) -> tuple[dict[Stations, float], dict[str, Any]]:
    """Return good lines with their costs, and the effort that they took."""
    default = int(
        np.clip(_EVALUATIONS_PER_STOP * len(problem.stops), _FEWEST_EVALUATIONS, _MOST_EVALUATIONS)
    )
    starts = first_lines(site, problem, settings.start)
    starts = climbed(problem, starts) if settings.start == "hill_climbing" else starts
    phases: list[Outcome[Any]] = []
    if settings.start == "growth" and not settings.ring:
        growers = [Grower(problem, cell) for cell in _GROWTH_CELLS]
        spend = int(_GROWTH_SHARE * default)
        phases.append(
            search.part(0, _GROWTH_SHARE).run(problem, growers, default=spend, stride=_STRIDE)
        )
        grown = _best_finds(phases)
        starts = _different(problem, list(grown), _GROWN_STARTS, _SHORT_WALK_KM) or starts
        search, default = search.part(_GROWTH_SHARE, 1), default - spend
    chains = [
        _chain(problem, settings, starts, (search.seed, number))
        for number in range(search.chain_count)
    ]
    phases.append(search.run(problem, chains, default=default, stride=_STRIDE, between=_share_best))
    earlier = sum(phase.evaluations for phase in phases[:-1])
    history = tuple((earlier + spent, cost) for spent, cost in phases[-1].history)
    return _best_finds(phases), total_effort(*([phase] for phase in phases)) | {"history": history}


def _best_finds(phases: list[Outcome[Any]]) -> dict[Stations, float]:
    finds = [find for phase in phases for chain in phase.chains for find in chain.finds.items()]
    return dict(sorted(finds, key=lambda find: find[1])[:_FINDS_KEPT])


def _chain(
    problem: MetroProblem, settings: MetroSettings, starts: list[Stations], seed: tuple[int, int]
) -> MetroAnnealer | Climber:
    turn = seed[1] % len(starts)
    starts = starts[turn:] + starts[:turn]
    if settings.method == "annealing":
        return MetroAnnealer(problem, starts, seed)
    return Climber(problem, starts, seed, tabu=settings.method == "tabu")


def _share_best(chains: list[MetroAnnealer | Climber], _: float) -> None:
    leader: Restarts = min(chains, key=lambda chain: chain.best)
    line = min(leader.finds, key=leader.finds.__getitem__)
    for chain in chains:
        chain.finds[line] = leader.finds[line]


def _different(
    problem: MetroProblem, best_first: list[Stations], count: int, near_km: float
) -> list[Stations]:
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


def _figures(site: Site, network: Network, before_min: float) -> Row:
    instance, line = site.instance, network.lines[0]
    score = Score.of(instance, network + site.base)
    return {
        "line": " \u2013 ".join(instance.stops.label(line.stops[end]) for end in (0, -1)),
        "stations": len(line.stops),
        "length_km": float(line.main.km.sum()),
        "mean_trip_min": score.mean_trip_min,
        "minutes_saved_per_day": (before_min - score.mean_trip_min)
        * float(instance.trips.sum())
        * instance.model.hours_per_day,
        "boardings": float(score.line_boardings[0]),
    }


METRO = Kind(MetroSettings, design, "Mean trip time (min)")
