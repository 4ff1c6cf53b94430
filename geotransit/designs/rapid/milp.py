"""The papers' model P1 on HiGHS. It does without the kernel, and so checks it."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from geotransit.designs.rapid.evaluator import Choice
from geotransit.designs.rapid.problem import Pool, RapidProblem
from geotransit.errors import InputError
from geotransit.search.program import Program

_MOST_FLOWS = 400_000


def solve_milp(problem: RapidProblem, pool: Pool, seconds: float | None) -> tuple[Choice, float]:
    """Return the best lines found, and a bound on the trips that any lines cover."""
    instance = problem.instance
    pairs = np.argwhere(instance.trips > 0).tolist()
    flows = len(pairs) * sum(2 * len(line.stops) for line in problem.lines)
    if instance.has_walks or problem.base or flows > _MOST_FLOWS:
        raise InputError(
            'method = "milp" is a check for small network folders without other lines. Use "exact".'
        )
    program = Program()
    built = [program.variable(whole=True) for _ in problem.lines]
    paid = [program.variable() for _ in pool.costs.price]
    program.require(dict.fromkeys(built, 1), most=pool.max_lines)
    program.require(dict(zip(paid, pool.costs.price, strict=True)), most=pool.budget + 1e-9)
    program.require(dict(zip(built, pool.line_cost, strict=True)), most=pool.unshared_budget + 1e-9)
    for line, part in zip(pool.costs.parts.rows(), pool.costs.parts.to, strict=True):
        program.require({built[line]: 1, paid[part]: -1}, most=0)
    for origin, destination in pairs:
        _add_trip(program, problem, built, origin, destination)
    values, bound = program.maximise(time_limit=float(seconds or math.inf))
    return tuple(line for line, variable in enumerate(built) if values[variable] > 0.5), bound


def _add_trip(
    program: Program, problem: RapidProblem, built: list[int], origin: int, destination: int
) -> None:
    """Add constraints (4) to (9) for one pair: a unit of flow, if covered, within the target."""
    model = problem.instance.model
    is_covered = program.variable(problem.instance.trips[origin, destination], whole=True)
    balance: dict[int, dict[int, float]] = defaultdict(dict)
    balance[origin][is_covered], balance[destination][is_covered] = -1, 1
    # Every boarding is charged as a transfer, so the first one is given back.
    minutes = {is_covered: -problem.target_min[origin, destination] - model.transfer_min}
    for line, is_built in zip(problem.lines, built, strict=True):
        for pattern in line.patterns:
            rides = [program.variable() for _ in pattern.minutes]
            for at, (tail, head) in enumerate(pairwise(pattern.calls)):
                boards, stays = program.variable(), {rides[at - 1]: 1} if at or pattern.loop else {}
                program.require({rides[at]: 1, is_built: -1}, most=0)
                program.require({boards: 1, rides[at]: -1} | stays, least=0)
                balance[tail][rides[at]], balance[head][rides[at]] = 1, -1
                minutes[rides[at]] = pattern.minutes[at]
                minutes[boards] = model.transfer_min + model.wait_cost(pattern.headway_min)
    for terms in balance.values():
        program.require(terms, least=0, most=0)
    program.require(minutes, most=0)
