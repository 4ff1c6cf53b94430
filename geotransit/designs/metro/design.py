"""The metro kind from end to end: from its settings to a result."""

from pathlib import Path

from geotransit.designs.kind import Kind
from geotransit.designs.lines import numbered
from geotransit.designs.metro.brief import (
    MetroBrief,
    metro_line,
    metro_problem,
    resolved,
    users_line,
    works_figures,
)
from geotransit.designs.metro.parameters import IN_CITY, IN_FOLDER
from geotransit.designs.metro.problem import MetroProblem, Stations, different
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.metro.solve import solve
from geotransit.model import Line, Network, Result, Row, Variant
from geotransit.model.result import Investment, Tracks
from geotransit.runtime.notes import DESIGN, note
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.routing.drawing import drawn
from geotransit.words import tr


def design(brief: MetroBrief, search: Search) -> Result:
    """Design the line, and report the best few that differ."""
    settings = brief.settings
    instance, problem = brief.area.instance, metro_problem(brief)
    if not brief.base:
        against = tr("trips that take the cap of {cap:g} min", cap=instance.model.max_trip_min)
        note(
            DESIGN,
            tr(
                "There are no existing lines and no base, so the metro is scored against "
                "{against}.",
                against=tr("walking") if instance.has_walks else against,
            ),
        )
    start = settings.start
    first = users_line(brief, problem, start) if isinstance(start, Path) else start
    finds, effort = solve(problem, settings.method, first, search)
    count = 1 if search.cancelled.is_set() else 1 + settings.alternatives
    before, options = brief.before.mean_trip_min, []
    for stations in different(
        problem, _affordable(brief, problem, finds), count, brief.defaults.alike_km
    ):
        line, tracks = _built(brief, problem, stations)
        network = drawn(brief.area, numbered([line], "M", brief.base), tracks)
        figures = _figures(brief, network, before) | works_figures(brief, line, tracks)
        options.append(Variant(figures, network))
    best = options[0]
    running = problem.metro.per_minute * best.network.lines[0].main.minutes.sum()
    return Result(
        method=settings.method,
        objective=settings.time_weight * best.figures["mean_trip_min"] + running,
        searched_objective=effort.history[-1][1] if instance.has_walks and effort.history else None,
        network=best.network,
        kept=brief.base,
        details={"through": instance.stops.ids[problem.stops[problem.metro.through]]},
        before={} if brief.base else {"baseline": "walking"},
        after={key: best.figures[key] for key in ("cost", "water_km")},
        investment=Investment(best.figures["cost"], resolved(brief)["cost_per_train_hour"]),
        used=resolved(brief),
        variants={"alternatives": tuple(options[1:])} if options[1:] else {},
        effort=effort,
    )


def _built(brief: MetroBrief, problem: MetroProblem, stations: Stations) -> tuple[Line, Tracks]:
    return metro_line(brief, tuple(problem.stops[list(stations)].tolist()))


def _affordable(brief: MetroBrief, problem: MetroProblem, finds: list[Stations]) -> list[Stations]:
    """Drop lines whose curves swing over more water than the search saw, and so cost too much."""
    if not (budget := brief.settings.budget):
        return finds
    costs = (works_figures(brief, *_built(brief, problem, line))["cost"] for line in finds)
    return [line for line, cost in zip(finds, costs, strict=True) if cost <= budget] or finds


def _figures(brief: MetroBrief, network: Network, before_min: float) -> Row:
    instance, line = brief.area.instance, network.lines[0]
    score = Score.of(instance, network + brief.base)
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


METRO = Kind(MetroSettings, design, tr("Generalised cost (min)"), IN_CITY, IN_FOLDER)
