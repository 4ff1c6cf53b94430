"""The bus kind from end to end: from its settings to a result."""

import time
from dataclasses import replace
from functools import partial

from geotransit.designs.bus.brief import BusBrief, bus_problem
from geotransit.designs.bus.changes.design import design_in_steps
from geotransit.designs.bus.changes.restoring import Restorer
from geotransit.designs.bus.front import solve_front
from geotransit.designs.bus.numbering import numbered_like
from geotransit.designs.bus.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.bus.problem import BusProblem, fleet_in_all
from geotransit.designs.bus.reach_cost import reach_cost
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.solve import solve_by_annealing
from geotransit.designs.bus.thesis.design import solve_by_thesis
from geotransit.designs.kind import Kind
from geotransit.designs.lines import numbered
from geotransit.errors import some
from geotransit.model import Effort, Line, Network, Result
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
    result = _within_limit(brief, problem, result, search)
    if search.cancelled.is_set() or not brief.area.basemap or result.method == "changes":
        return result
    new = [line for line in result.network if not line.timetabled]
    old = Network(tuple(line for line in result.network if line.timetabled))
    network = numbered_like(new, brief.base, problem.kept + old, brief.area.xy) + old
    details = result.details | {"coverage": reach_cost(problem, network + problem.kept, brief.base)}
    return replace(result, network=network, details=details)


def _calling_everywhere(area: StudyArea, problem: BusProblem, network: Network) -> Network:
    """Let each line but an express call at the stops that it passes. Its times already allow it."""

    def calling(line: Line) -> Line:
        if line.main.via or not problem.used["call_at_passed_stops"]:
            return line
        patterns = calling_everywhere(area, line.stops, line.dwell_min or 0.0, loop=line.main.loop)
        timed = tuple(replace(pattern, headway_min=line.main.headway_min) for pattern in patterns)
        return replace(line, patterns=timed, through=line.stops)

    return Network(tuple(map(calling, network)))


def _within_limit(brief: BusBrief, problem: BusProblem, result: Result, search: Search) -> Result:
    """Return a result that keeps to the limit on losers, if need be by changing today's lines."""
    if problem.most_losing >= 1 or search.cancelled.is_set():
        return result
    if (losing := _judged(brief, result)[1]) <= problem.most_losing:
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
    if mended := _mended(brief, problem, result, search):
        restored = [line.id for line in mended.network if line.timetabled]
        note(f"{found}. So it keeps today's line {some(restored)}, and runs others less often.")
        return mended
    note(f"{found}. So today's lines are improved in steps instead. {remedy}")
    evaluations = search.evaluations and max(search.evaluations // _MOVES_PER_CHANGE, 1)
    most = problem.defaults.changes.fallback_steps
    steps = design_in_steps(brief, problem, most, replace(search, evaluations=evaluations))
    return replace(steps, effort=replace(result.effort, history=()).then(steps.effort))


def _judged(brief: BusBrief, result: Result) -> tuple[Score, float]:
    """Return a result's score, and the share of riders who lose by it."""
    after = Score.of(brief.area.instance, result.network + result.kept)
    return after, Comparison(brief.before, after).riders.losing


def _mended(brief: BusBrief, problem: BusProblem, result: Result, search: Search) -> Result | None:
    """Return a result with enough of today's lines to keep the limit, if they can and it gains."""
    if not all(line.timetabled for line in brief.base.buses):
        return None
    started, own = time.perf_counter(), numbered(result.network.lines, "", brief.base)
    aim = problem.defaults.changes.restoring_margin * problem.most_losing
    result = replace(result, network=Restorer(problem, own, brief.base).restore(aim, search))
    after, losing = _judged(brief, result)
    if losing > problem.most_losing or after.generalised_min >= brief.before.generalised_min:
        return None
    return replace(
        result,
        details=result.details | {"fleet_shortfall": after.shortfall(len(result.network))},
        effort=result.effort.then(Effort(0, time.perf_counter() - started)),
    )


BUS = Kind(BusSettings, design, "Generalised cost or route time (min)", IN_CITY, IN_FOLDER)
