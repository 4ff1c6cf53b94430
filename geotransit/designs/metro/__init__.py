"""One metro line through an existing network, for the least total travel time."""

import numpy as np
from scipy.spatial import distance

from geotransit.designs.base import Kind, Site
from geotransit.designs.lines import numbered
from geotransit.designs.metro.chains import Annealer, Climber, Restarts, climbed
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
from geotransit.notes import note
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search

_EVALUATIONS_PER_STOP, _FEWEST_EVALUATIONS, _MOST_EVALUATIONS = 500, 40_000, 600_000
_STRIDE = 500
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
    starts = first_lines(site, problem, settings.start)
    starts = climbed(problem, starts) if settings.start == "hill_climbing" else starts
    chains = [
        _chain(problem, settings, starts, (search.seed, number))
        for number in range(search.chain_count)
    ]
    default = int(
        np.clip(_EVALUATIONS_PER_STOP * len(problem.stops), _FEWEST_EVALUATIONS, _MOST_EVALUATIONS)
    )
    outcome = search.run(problem, chains, default=default, stride=_STRIDE, between=_share_best)
    finds = {line: cost for chain in outcome.chains for line, cost in chain.finds.items()}
    count = 1 if search.cancelled.is_set() else 1 + settings.alternatives
    before, options = Score.of(instance, site.base).mean_trip_min, []
    for stations in _different(
        problem, sorted(finds, key=finds.__getitem__), count, _SHORT_WALK_KM * instance.is_city
    ):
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
        **outcome.effort,
    )


def _chain(
    problem: MetroProblem, settings: MetroSettings, starts: list[Stations], seed: tuple[int, int]
) -> Annealer | Climber:
    turn = seed[1] % len(starts)
    starts = starts[turn:] + starts[:turn]
    if settings.method == "annealing":
        return Annealer(problem, starts, seed)
    return Climber(problem, starts, seed, tabu=settings.method == "tabu")


def _share_best(chains: list[Annealer | Climber], _: float) -> None:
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
