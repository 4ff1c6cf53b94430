"""The bus kind from end to end: from its settings to a result."""

from dataclasses import replace
from functools import partial

from geotransit.designs.bus import concepts
from geotransit.designs.bus.brief import BusBrief, bus_problem
from geotransit.designs.bus.changes.design import design_in_steps
from geotransit.designs.bus.evaluation.checks import checks, note_broken
from geotransit.designs.bus.evaluation.numbering import numbered_like
from geotransit.designs.bus.evaluation.reach_cost import reach_cost
from geotransit.designs.bus.front import solve_front
from geotransit.designs.bus.model.objective import Figure
from geotransit.designs.bus.parameters.defaults import IN_CITY, IN_FOLDER
from geotransit.designs.bus.problem import BusProblem, fleet_in_all
from geotransit.designs.bus.redesign.design import Redesign
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.solve import solve_by_annealing
from geotransit.designs.bus.thesis.design import solve_by_thesis
from geotransit.designs.kind import Kind
from geotransit.model import Line, Network, Result
from geotransit.runtime.notes import DESIGN, WARNING, muted, note
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import calling_everywhere
from geotransit.study.service.spans import school_lines
from geotransit.words import tr

# Trying one change takes about as long as so many moves of the annealing.
_MOVES_PER_CHANGE = 100


def design(brief: BusBrief, search: Search) -> Result:
    """Design a bus network."""
    settings, problem = brief.settings, bus_problem(brief)
    if settings.method == "thesis" and not settings.max_changes:
        return solve_by_thesis(brief, problem, search)
    wants_concepts = settings.concepts and not settings.max_changes and _can_compare(brief)
    others: dict[str, Result] = {}
    if settings.max_changes:
        result = design_in_steps(brief, problem, settings.max_changes, search)
    elif problem.from_today:
        result, others = Redesign(brief, problem, search).plans(concepts=wants_concepts)
    else:
        result = _within_limits(brief, problem, _from_scratch(brief, problem, search), search)
        if wants_concepts:
            with muted():
                others = concepts.from_scratch(
                    problem, result, partial(_from_scratch, brief, search=search)
                )
    if search.cancelled.is_set():
        return result
    result = _checked(brief, problem, result)
    return concepts.with_concepts(result, others, brief.evaluate) if others else result


def _can_compare(brief: BusBrief) -> bool:
    area = brief.area
    if not (
        can := bool(area.basemap and brief.base and (area.today_is_complete or brief.base_lines))
    ):
        note(DESIGN, tr("concepts has no effect without a city's lines to measure a gain against."))
    return can


def _from_scratch(brief: BusBrief, problem: BusProblem, search: Search) -> Result:
    solve = solve_front if brief.settings.pareto else solve_by_annealing
    result = solve(problem, search, partial(_calling_everywhere, brief.area, problem))
    if search.cancelled.is_set() or not brief.area.basemap:
        return result
    area = brief.area
    lines = numbered_like(
        result.network.lines, brief.base, problem.kept, area.xy, school_lines(area)
    )
    return replace(result, network=lines)


def _calling_everywhere(area: StudyArea, problem: BusProblem, network: Network) -> Network:
    """Let each line but an express call at the stops that it passes. Its times already allow it."""

    def calling(line: Line) -> Line:
        if line.main.via or not problem.used["call_at_passed_stops"]:
            return line
        patterns = calling_everywhere(area, line.stops, line.dwell_min or 0.0, loop=line.main.loop)
        timed = tuple(replace(pattern, headway_min=line.main.headway_min) for pattern in patterns)
        return replace(line, patterns=timed, through=line.stops)

    return Network(tuple(map(calling, network)))


def _within_limits(brief: BusBrief, problem: BusProblem, result: Result, search: Search) -> Result:
    """Return a new network, or today's lines improved in steps if it harms too many riders."""
    if min(problem.most_losing, problem.most_stranded) >= 1 or search.cancelled.is_set():
        return result
    harms = [
        check
        for check in checks(problem, brief.evaluate(result))
        if check.figure in {Figure.LOSING, Figure.STRANDED} and not check.holds
    ]
    settings, before = brief.settings, brief.base.buses
    free = Network(tuple(line for line in before if line.id not in {x.id for x in problem.kept}))
    affordable = (fleet_in_all(problem) or 0) + 1 > before.vehicles and problem.budget.cost(
        free, problem.instance.model
    ) <= problem.budget.most * (1 + 1e-9)
    is_bound = settings.lines or settings.pareto or settings.avoid or settings.must_serve
    if not (harms and affordable) or is_bound or brief.base_lines.buses:
        return result
    note(
        DESIGN,
        tr(
            "The best new network has {name} at {share:.1%}, above max_{name}. So today's lines "
            "are improved in steps instead. Raise that limit, or the search effort.",
            name=harms[0].name,
            share=harms[0].value,
        ),
        WARNING,
    )
    evaluations = search.evaluations and max(search.evaluations // _MOVES_PER_CHANGE, 1)
    most = problem.defaults.changes.fallback_steps
    steps = design_in_steps(brief, problem, most, replace(search, evaluations=evaluations))
    return replace(steps, effort=replace(result.effort, history=()).then(steps.effort))


def _checked(brief: BusBrief, problem: BusProblem, result: Result) -> Result:
    """Add each limit with its value, and say which are broken."""
    proposal, details = brief.evaluate(result), dict(result.details)
    if brief.area.basemap:
        is_new, whole = result.method != "changes", result.network + problem.kept
        details["coverage"] = reach_cost(problem, whole, brief.base) if is_new else None
    note_broken(problem, proposal, details.get("coverage"))
    details["limits"] = [check.row() for check in checks(problem, proposal)]
    return replace(result, details=details)


BUS = Kind(BusSettings, design, tr("Generalised cost or route time (min)"), IN_CITY, IN_FOLDER)
