"""Where a metro search begins (section 7.1 of the paper)."""

from itertools import permutations

import numpy as np

from geotransit.designs.metro.line import costs_of, empty_room, is_allowed
from geotransit.designs.metro.moves import ADD, neighbours, random_line
from geotransit.designs.metro.problem import MetroProblem, Stations, stations_of
from geotransit.errors import InputError
from geotransit.model import Array
from geotransit.search.chance import new_rng
from geotransit.search.program import Program

_SHORT_LINES = 8
_PRESELECTED = 20
_RANDOM_TRIES = 200_000


def first_lines(problem: MetroProblem, start: str | Stations) -> list[Stations]:
    """Return allowed lines to begin from, best first. Where a way finds none, chance does."""
    lines: list[Stations] = []
    if isinstance(start, tuple):
        lines = [start]
    elif start == "preselection":
        lines = allowed_parts(problem, _preselected(problem))[:1]
    elif start != "random":
        lines = _short_lines(problem)
    return lines or [_any_line(problem)]


def costs(problem: MetroProblem, rows: Array) -> Array:
    """Score some rows."""
    out = np.zeros(len(rows))
    costs_of(
        problem.metro, np.ascontiguousarray(rows), empty_room(problem.metro, problem.width), out
    )
    return out


def _best(problem: MetroProblem, rows: Array, count: int) -> list[Stations]:
    return list(
        dict.fromkeys(
            stations_of(rows[at])
            for at in np.argsort(costs(problem, rows), kind="stable")[: 2 * count]
        )
    )[:count]


def _short_lines(problem: MetroProblem) -> list[Stations]:
    """Return the best lines of two stations, and the best of three that extend them."""

    def longer(lines: list[Stations]) -> Array:
        return np.vstack(
            [
                neighbours(problem.metro, row, np.array([ADD]), new_rng(0))
                for row in problem.rows(lines)
            ]
        )

    pairs = _best(problem, longer([(problem.metro.through,)]), _SHORT_LINES)
    return (
        _best(problem, np.vstack([problem.rows(pairs), longer(pairs)]), _SHORT_LINES)
        if pairs
        else []
    )


def allowed_parts(problem: MetroProblem, line: Stations) -> list[Stations]:
    """Return the unbroken parts of a line that are allowed, longest first."""
    parts = [
        line[first : first + size]
        for size in range(len(line), 1, -1)
        for first in range(len(line) - size + 1)
    ]
    return [
        part
        for part, row in zip(parts, problem.rows(parts), strict=True)
        if is_allowed(problem.metro, row)
    ]


def _any_line(problem: MetroProblem) -> Stations:
    row, rng = problem.rows([()])[0], new_rng(0)
    if not any(random_line(problem.metro, row, rng) for _ in range(_RANDOM_TRIES)):
        raise InputError(
            "No line meets max_km, min_spacing_km, max_turn_deg, min_radius_m and the budget "
            "together. A ring needs room to come round: raise max_km, max_turn_deg or the budget."
        )
    return stations_of(row)


def _preselected(problem: MetroProblem) -> Stations:
    """Choose the line whose links, each scored alone, gain most in sum, by a MILP."""
    metro, chosen = problem.metro, _promising(problem)
    step = (metro.xy_km[chosen] - metro.xy_km[chosen, None]) @ [1, 1j]
    arcs = [
        (a, b)
        for a, b in permutations(range(len(chosen)), 2)
        if metro.min_spacing_km <= abs(step[a, b]) <= metro.max_km
    ]
    gains = metro.base_cost - costs(
        problem, problem.rows([(chosen[a], chosen[b]) for a, b in arcs])
    )
    program, count = Program(), len(chosen)
    used = {
        arc: program.variable(1000 * gain, whole=True)
        for arc, gain in zip(arcs, gains, strict=True)
    }
    first, rank = (
        [program.variable(most=most, whole=most == 1) for _ in chosen] for most in (1, count)
    )
    program.require(dict.fromkeys(first, 1), most=1)
    program.require({variable: abs(step[arc]) for arc, variable in used.items()}, most=metro.max_km)
    for station in range(count):
        entering, leaving = (
            {v: 1 for arc, v in used.items() if arc[end] == station} for end in (1, 0)
        )
        program.require(entering | {first[station]: 1 - metro.ring}, least=station == 0, most=1)
        spare = dict.fromkeys(entering, -1) | {first[station]: metro.ring - 1}
        program.require(leaving | spare, least=0 if metro.ring else -1, most=0)
    for (a, b), variable in used.items():
        if not (metro.ring and b == 0):  # ranks rise along the line, which rules out separate loops
            program.require({rank[a]: 1, rank[b]: -1, variable: count + 1}, most=count)
        sharp = [
            c
            for c in range(count)
            if (b, c) in used
            and np.cos(np.angle(step[b, c] * step[a, b].conjugate())) < metro.least_cosine
        ]
        program.require({variable: 1} | {used[b, c]: 1 for c in {*sharp, a}}, most=1)
    values, _ = program.maximise(mip_max_nodes=300)
    after = {a: b for (a, b), variable in used.items() if values[variable] > 0.5}
    line = [next(iter(after.keys() - after.values()), 0)]
    while after.get(line[-1], line[0]) != line[0]:
        line.append(after[line[-1]])
    return tuple(chosen[at] for at in line)


def _promising(problem: MetroProblem) -> list[int]:
    """Return the required station, then those that gain most with it and keep apart."""
    metro = problem.metro
    others = [station for station in range(len(problem.stops)) if station != metro.through]
    alone = costs(problem, problem.rows([(metro.through, station) for station in others]))
    worth = (metro.base_cost - alone) / (np.hypot(*metro.xy_km[others].T) + 1e-3)
    chosen = [metro.through]
    for at in np.argsort(-worth, kind="stable"):
        if (
            len(chosen) < _PRESELECTED
            and np.hypot(*(metro.xy_km[chosen] - metro.xy_km[others[at]]).T).min()
            >= 0.8 * metro.min_spacing_km
        ):
            chosen.append(others[at])
    return chosen
