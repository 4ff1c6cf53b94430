"""Pareto mode: what each step of spending buys."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from geotransit.designs.bus.annealing.chain import NO_FRONT, BusChain
from geotransit.designs.bus.annealing.layout import Annealing, prepare
from geotransit.designs.bus.annealing.state import Front
from geotransit.designs.bus.headways import allocate
from geotransit.designs.bus.problem import BusProblem
from geotransit.designs.bus.searching import run_chains
from geotransit.designs.bus.solve import Finisher, default_evaluations, finish
from geotransit.designs.lines import numbered
from geotransit.model import Array, Network, Result, Row, Variant
from geotransit.model.result import Effort
from geotransit.scoring.metrics import Score, route_time_min
from geotransit.search.chains import Outcome, Search
from geotransit.search.pareto import non_dominated

_FLEET_STEPS = 5
_SEGMENTS = 14
_MOST_POINTS = 300
_EFFORT = 3


def solve_front(problem: BusProblem, search: Search, finisher: Finisher) -> Result:
    """Find the front of trip time against buses, or against route time where there is no fleet."""
    if not (search.seconds or search.evaluations):
        search = replace(search, evaluations=_EFFORT * default_evaluations(problem))
    annealing = prepare(problem, by_travel_time=True)
    main, phases, points = (_by_fleet if problem.fleet else _by_route_time)(
        annealing, search, finisher
    )
    axes = "vehicles" if problem.fleet else "route_time_min", "mean_trip_min"
    rows = np.array([[figures[axis] for axis in axes] for figures, _ in points]).reshape(-1, 2)
    front = tuple(
        Variant(points[at][0], numbered(points[at][1].lines, "", problem.kept))
        for at in non_dominated(rows)
    )
    result = finish(problem, main, search, finisher)
    effort = result.effort
    for phase in phases:
        effort = effort.then(Effort.at_once([outcome.effort for outcome in phase]))
    return replace(result, variants={"front": front}, trade_off=axes, effort=effort)


Phases = list[list[Outcome[BusChain]]]
Points = list[tuple[Row, Network]]


def _by_fleet(
    annealing: Annealing, search: Search, finisher: Finisher
) -> tuple[Outcome[BusChain], Phases, Points]:
    """Design for the given fleet, then rework that network for fleets from half to 1.5 times it."""
    problem, fleet = annealing.problem, annealing.problem.fleet or 0
    main = run_chains(annealing, search.part(0, 0.35), 0, (fleet, fleet))
    step = max(float(f"{fleet / (2 * _FLEET_STEPS):.1g}"), 1)
    more = [fleet + k * step for k in range(1, _FLEET_STEPS + 1)]
    fewer = [size for k in range(1, _FLEET_STEPS + 1) if (size := fleet - k * step) >= 1]

    def rework(sizes: list[float], part: Search) -> list[Outcome[BusChain]]:
        """Start each fleet from the one before, so that what one finds the next keeps."""
        found = [main]
        for at, size in enumerate(sizes):
            own = replace(part.part(at / len(sizes), (at + 1) / len(sizes)), chains=1)
            start = found[-1].chains[0].state.best
            found.append(run_chains(annealing, own, 0, (size, size), start=start))
        return found[1:]

    down, up = search.part(0.35, 1).each(rework, [fewer, more])
    sizes, outcomes = fewer + more, down + up
    points = []
    for size, outcome in zip([fleet, *sizes], [main, *outcomes], strict=True):
        chain = outcome.chains[0]
        if not chain.value_of("best_breach") and not search.cancelled.is_set():
            own = replace(
                problem,
                fleet=int(size),
                budget=replace(problem.budget, most=problem.budget.most * size / fleet),
                most_losing=problem.most_losing if size >= fleet else 1.0,
            )
            lines = numbered(finisher(problem.network(chain.state.best)).lines, "", problem.kept)
            found = allocate(own, lines, search)
            figures = Score.of(problem.judged, found.network + problem.kept).figures()
            shown = {
                key: figures[key]
                for key in ("vehicles", "mean_trip_min", "operating_cost", "people_near_stop")
            }
            points.append((shown | {"fleet_shortfall": found.shortfall}, found.network))
    return main, [[*filter(None, pair)] for pair in zip_longest(down, up)], points


def _by_route_time(
    annealing: Annealing, search: Search, finisher: Finisher
) -> tuple[Outcome[BusChain], Phases, Points]:
    """Find both ends of the front, then anneal at budgets between, keeping all that is seen."""
    problem, free = annealing.problem, (np.inf, np.inf)
    cheapest = run_chains(prepare(problem, by_travel_time=False), search.part(0, 0.08), 0, free)
    quickest = run_chains(annealing, search.part(0.08, 0.2), 0, free)
    ends = [outcome.chains[0].state.best for outcome in (cheapest, quickest)]
    low, high = sorted(route_time_min(problem.network(plan)) for plan in ends)
    step = max((high - low) / _MOST_POINTS, 1e-6)
    step = float(np.ceil(step)) if problem.clock.per_min == 1 else step
    rows = int((high - low) / step) + 2
    front = NO_FRONT._replace(
        lowest=low,
        step=step,
        trip_min=np.full(rows, np.inf),
        plans=np.zeros((rows, *ends[0].shape), np.int32),
    )
    # The front bends most near its cheap end, so the budgets lie closer there.
    budgets = low + (high - low) * np.linspace(0, 0.95, _SEGMENTS + 1) ** 2.2

    def segment(number: int, part: Search) -> Outcome[BusChain]:
        own = replace(part, chains=1, seed=part.seed * _SEGMENTS + number)
        start = ends[0] if number < 2 else None
        return run_chains(
            annealing, own, 0, (budgets[number], budgets[number + 1]), start=start, front=front
        )

    outcomes = search.part(0.2, 1).each(segment, range(_SEGMENTS))
    plans = (
        []
        if search.cancelled.is_set()
        else [*ends, *_best_of([outcome.chains[0].state.front for outcome in outcomes])]
    )
    networks = [finisher(problem.network(plan)) for plan in plans]
    points = [
        (
            {
                "route_time_min": route_time_min(lines),
                "mean_trip_min": Score.of(problem.judged, lines + problem.kept).mean_trip_min,
            },
            lines,
        )
        for lines in networks
    ]
    main = quickest if problem.settings.objective == "travel_time" else cheapest
    return main, [[cheapest if main is quickest else quickest], outcomes], points


def _best_of(fronts: list[Front]) -> list[Array]:
    times = np.array([front.trip_min for front in fronts])
    best = np.column_stack([np.arange(times.shape[1]), times.min(axis=0)])
    return [fronts[times[:, row].argmin()].plans[row] for row in non_dominated(best)]
