"""The bus kind from end to end: from its settings to a result."""

from dataclasses import replace
from functools import partial

from geotransit.designs.bus.brief import BusBrief, bus_problem
from geotransit.designs.bus.changes.design import design_in_steps
from geotransit.designs.bus.front import solve_front
from geotransit.designs.bus.numbering import numbered_like
from geotransit.designs.bus.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.bus.problem import BusProblem, fleet_in_all
from geotransit.designs.bus.reach_cost import reach_cost
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.solve import solve_by_annealing
from geotransit.designs.bus.thesis.design import solve_by_thesis
from geotransit.designs.kind import Kind
from geotransit.model import Line, Network, Result
from geotransit.runtime.notes import note
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea
from geotransit.study.drawing import calling_everywhere

# Trying one change takes about as long as so many moves of the annealing.
_MOVES_PER_CHANGE = 100


def design(brief: BusBrief, search: Search) -> Result:
    """Design a bus network."""
    settings, problem = brief.settings, bus_problem(brief)
    if settings.max_changes:
        return design_in_steps(brief, problem, settings.max_changes, search)
    if settings.method == "thesis":
        return solve_by_thesis(brief, problem, search)
    solve = solve_front if settings.pareto else solve_by_annealing
    result = solve(problem, search, partial(_calling_everywhere, brief.area, problem))
    if search.cancelled.is_set() or not brief.area.basemap:
        return _within_limit(brief, problem, result, search)
    network = numbered_like(result.network.lines, brief.base, problem.kept, brief.area.xy)
    details = result.details | {"coverage": reach_cost(problem, network + problem.kept, brief.base)}
    return _within_limit(brief, problem, replace(result, network=network, details=details), search)


def _calling_everywhere(area: StudyArea, problem: BusProblem, network: Network) -> Network:
    """Let each line but an express call at the stops that it passes. Its times already allow it."""

    def calling(line: Line) -> Line:
        if line.main.via or not problem.used["call_at_passed_stops"]:
            return line
        patterns = calling_everywhere(
            area, line.stops, problem.rules.limits.dwell_min, loop=line.main.loop
        )
        timed = tuple(replace(pattern, headway_min=line.main.headway_min) for pattern in patterns)
        return replace(line, patterns=timed, through=line.stops)

    return Network(tuple(map(calling, network)))


def _within_limit(brief: BusBrief, problem: BusProblem, result: Result, search: Search) -> Result:
    """Return a result that keeps to the limit on losers, if need be by changing today's lines."""
    if problem.most_losing >= 1 or search.cancelled.is_set():
        return result
    scores = (
        Score.of(problem.judged, lines) for lines in (brief.base, result.network + result.kept)
    )
    if (losing := Comparison(*scores).riders.losing) <= problem.most_losing:
        return result
    found = f"The best new network makes {losing:.1%} of riders lose, above max_riders_losing"
    remedy = "Raise that limit, or the search effort."
    settings, before = brief.settings, brief.base.buses
    affordable = (fleet_in_all(problem) or 0) + 1 > before.vehicles and problem.budget.cost(
        before, problem.instance.model
    ) <= problem.budget.most * (1 + 1e-9)
    if (
        settings.lines
        or settings.pareto
        or settings.avoid
        or settings.must_serve
        or problem.kept.buses
        or not affordable
    ):
        note(f"{found}. {remedy}")
        return result
    note(f"{found}. So today's lines are improved in steps instead. {remedy}")
    evaluations = search.evaluations and max(search.evaluations // _MOVES_PER_CHANGE, 1)
    steps = design_in_steps(
        brief,
        problem,
        problem.defaults.changes.fallback_steps,
        replace(search, evaluations=evaluations),
    )
    return replace(steps, effort=replace(result.effort, history=()).then(steps.effort))


BUS = Kind(BusSettings, design, "Mean trip or route time (min)", IN_CITY, IN_FOLDER)
