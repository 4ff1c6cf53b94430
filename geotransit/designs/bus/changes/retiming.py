"""Changes to how often a line runs, and what its riders make of that."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from geotransit.designs.bus.changes.stepping import Change
from geotransit.designs.bus.model.loading import loadings
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Line, Pattern, TravelModel
from geotransit.scoring.metrics import Score

# Where all lines are thin, only those below this share of the mean count as too thin.
_THIN_SHARE = 0.5


def at_headway(line: Line, headway_min: float, model: TravelModel) -> Line:
    """Return a line at another headway. Today's lines keep the balance of their patterns.

    Parameters
    ----------
    line
        The line.
    headway_min
        The new headway.
    model
        The travel model.
    """
    if not line.timetabled:
        return line.with_headway(headway_min, model.layover_share)
    if line.headway_min == np.inf:
        return with_patterns(
            line, [replace(p, headway_min=headway_min) for p in line.patterns], model
        )
    factor = headway_min / line.headway_min
    return with_patterns(
        line, [replace(p, headway_min=p.headway_min * factor) for p in line.patterns], model
    )


def with_patterns(line: Line, patterns: Sequence[Pattern], model: TravelModel) -> Line:
    """Return a line with other patterns, and the fractions of a bus that they need.

    Parameters
    ----------
    line
        The line.
    patterns
        The directions and branches.
    model
        The travel model.
    """
    line = replace(line, patterns=tuple(patterns), timetabled=True, through=())
    return replace(line, vehicles=line.hours_and_km(model.layover_share)[0])


def other_headways(problem: BusProblem, line: Line, reach: int) -> list[float]:
    """Return the nearest few headways on each side of a line's own."""
    listed, limits, now = problem.rules.headways, problem.rules.limits, line.headway_min
    if not len(listed):
        cycle = line.vehicles * now
        listed = np.sort(
            [
                cycle / n
                for n in range(
                    max(round(line.vehicles) - reach, 1), round(line.vehicles) + reach + 1
                )
            ]
        )
        listed = listed[(limits.min_headway <= listed) & (listed <= limits.max_headway)]
    return [
        *listed[listed < 0.98 * now][-reach:].tolist(),
        *listed[listed > 1.02 * now][:reach].tolist(),
    ]


def retimings(problem: BusProblem, lines: Sequence[Line], reach: int = 1) -> list[Change]:
    """Return the changes of headway to some lines, and the dropping of each."""
    changes = (
        []
        if problem.settings.lines and not problem.settings.max_changes
        else [Change("drop", (line,), ()) for line in lines]
    )
    return changes + [
        Change("retime", (line,), (at_headway(line, headway, problem.instance.model),))
        for line in lines
        for headway in other_headways(problem, line, reach)
    ]


def burdens(problem: BusProblem, score: Score, *, of_thin_lines: bool) -> Callable[[Line], float]:
    """Return what a line costs for being crowded or too thin, going by its riders in a score."""
    ids = [line.id for line in score.network]
    boardings = dict(zip(ids, score.line_boardings, strict=True))
    loads = dict(zip(ids, loadings(score, limited=problem.calibrated), strict=True))
    fewest = min(problem.min_riders, _THIN_SHARE * score.line_boardings.mean()) * of_thin_lines

    def crowded(line: Line) -> float:
        return loads[line.id].burden_min(line.headway_min)

    # Dropping a line would only move its riders, so just a change in its crowding counts.
    now = {line.id: crowded(line) for line in score.network if line.headway_min < np.inf}

    def burden(line: Line) -> float:
        if line.id not in now:
            return 0.0
        thin = problem.defaults.changes.thin_line_min * (boardings[line.id] < fewest)
        return float(crowded(line) - now[line.id] + thin)

    return burden
