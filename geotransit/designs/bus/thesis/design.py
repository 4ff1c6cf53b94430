"""Run the thesis's method on a city or a network folder."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from geotransit.designs.bus.brief import BusBrief
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.thesis.costing import CompleteGraph, CostedLines, price
from geotransit.designs.bus.thesis.cycles import Thesis, ThesisChain
from geotransit.designs.bus.thesis.walks import first_lines, repaired
from geotransit.designs.lines import numbered
from geotransit.designs.stations import spaced_stations, trips_between
from geotransit.errors import InputError
from geotransit.model import Array, Network, Result, Row, Variant
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.scoring.metrics import route_time_min
from geotransit.search.chains import Search
from geotransit.study.routing.drawing import drive_round, rides
from geotransit.words import tr

_COST_PER_STOP = 0.25
_USUAL_CAPACITY = 80.0
_MOST_STOPS = 400


def solve_by_thesis(brief: BusBrief, problem: BusProblem, search: Search) -> Result:
    """Search, and return the cheapest lines, or the quickest within a fleet or a target cost."""
    settings = problem.settings
    stops, roads = thesis_roads(brief, problem)
    least, most = settings.min_lines or 1, settings.max_lines or np.inf
    usual = round(min(0.3 * len(stops), 3 * np.log(len(stops))))
    usual = (least + most) // 2 if settings.min_lines and settings.max_lines else usual
    count = settings.lines or int(np.clip(usual, least, most))
    start = price(roads, _given_lines(problem, stops) or first_lines(roads, count))
    if start is None:
        raise InputError(
            "start: the thesis's method needs lines that connect all its stops. "
            "Add some, or remove start."
        )
    thesis = Thesis(
        roads,
        settings.cycles,
        settings.express_lines,
        settings.move_weights,
        least,
        most,
        settings.target_cost or 0,
    )
    stride = max(int(2e5 / (len(stops) ** 2 + 4000)), 1)
    outcome = search.run(
        thesis, [ThesisChain(start, search.seed)], default=500 * stride, stride=stride
    )
    chain = outcome.chains[0]
    chain.end_cycle(thesis)
    front = [
        (point, _network(brief, problem, stops, point))
        for point in sorted(chain.front, key=lambda point: point.cost)
    ]
    affordable = [
        (point, network)
        for point, network in front
        if (problem.fleet or settings.target_cost)
        and network.vehicles <= (problem.fleet or np.inf)
        and point.cost <= (settings.target_cost or np.inf)
    ]
    point, network = (affordable or front[:1])[-1]
    shortfall = max(int(network.vehicles - (problem.fleet or network.vehicles)), 0)
    if shortfall:
        note(
            DESIGN,
            tr(
                "The fleet is too small: the cheapest lines found need {shortfall:,} more buses.",
                shortfall=shortfall,
            ),
            WARNING,
        )
    stages = zip(
        ("local search", "first express lines", "all cycles"), (*chain.stages, point), strict=True
    )
    by_time = settings.objective == "travel_time"
    return Result(
        method="thesis",
        objective=None if by_time else route_time_min(network),
        network=network,
        kept=problem.kept,
        details={
            "fleet_shortfall": shortfall,
            "stages": [{"stage": name, **_figures(found)} for name, found in stages],
            "cycles": [
                {"cycle": cycle, **_figures(found)} for cycle, found in enumerate(chain.cheapest, 1)
            ],
        },
        variants={
            "front": tuple(
                Variant(_figures(found) | {"vehicles": lines.vehicles}, lines)
                for found, lines in front
            )
        },
        trade_off=("line_cost", "mean_ride_min"),
        effort=replace(outcome.effort, history=()),
    )


def thesis_roads(brief: BusBrief, problem: BusProblem) -> tuple[Array, CompleteGraph]:
    """Return the stops that the method works on, and the complete graph between them."""
    instance, settings = problem.instance, problem.settings
    stops, trips = np.arange(len(instance.stops)), instance.trips
    if instance.has_walks:
        stops = spaced_stations(
            instance, np.diff(instance.links.start) > 0, count=settings.thesis_stops
        )
        tree, ends = cKDTree(instance.stops.xy[stops]), (instance.origins, instance.destinations)
        trips = trips_between(
            instance, *(np.eye(len(stops))[tree.query(end.xy)[1]] for end in ends)
        )
        note(
            DESIGN,
            tr(
                "The thesis's method serves {count} major stops, and takes each trip from the "
                "nearest.",
                count=len(stops),
            ),
        )
    if len(stops) > _MOST_STOPS:
        raise InputError(
            f"The thesis's method takes up to {_MOST_STOPS} stops, not {len(stops):,}. "
            "Use the default method."
        )
    minutes, km = rides(brief.area, stops, unknown_km=1.0)
    if np.isinf(minutes).any():
        raise InputError(
            "The links do not connect all stops, which the thesis's method needs. Add links."
        )
    capacity = (
        instance.model.bus_capacity if np.isfinite(instance.model.bus_capacity) else _USUAL_CAPACITY
    )
    return stops, CompleteGraph(
        minutes + problem.rules.limits.dwell_min, km + _COST_PER_STOP, trips, capacity
    )


def _given_lines(problem: BusProblem, stops: Array) -> tuple[tuple[int, ...], ...]:
    place = {stop: at for at, stop in enumerate(stops.tolist())}
    rounds = [
        line.stops if line.main.loop else line.stops + line.stops[-2:0:-1] for line in problem.start
    ]
    return repaired([[place[stop] for stop in walk if stop in place] for walk in rounds])


def _figures(point: CostedLines) -> Row:
    return {
        "line_cost": point.cost,
        "mean_ride_min": point.ride_min,
        "line_count": len(point.lines),
    }


def _network(brief: BusBrief, problem: BusProblem, stops: Array, point: CostedLines) -> Network:
    """Turn walks into one-way lines, each run often enough to carry its load."""
    limits, lines = problem.rules.limits, []
    for walk, frequency in zip(point.lines, point.frequencies, strict=True):
        calls = tuple(stops[list(walk)].tolist())
        pattern = drive_round(brief.area, calls)
        line = problem.bus((replace(pattern, minutes=pattern.minutes + limits.dwell_min),))
        lines.append(
            line.with_headway(60 / max(frequency, 60 / limits.max_headway), limits.layover_share)
        )
    return numbered(lines, "", problem.kept)
