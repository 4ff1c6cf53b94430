"""Run one of the rapid methods for one budget."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geotransit.designs.rapid.annealing import RapidAnnealer
from geotransit.designs.rapid.evaluator import Choice, Evaluator, most_lines
from geotransit.designs.rapid.exact import Tree, count_sets
from geotransit.designs.rapid.milp import solve_milp
from geotransit.designs.rapid.problem import Pool, RapidProblem
from geotransit.designs.rapid.rebuilding import Rebuilder
from geotransit.designs.rapid.swarm import Swarm
from geotransit.model.result import Effort
from geotransit.search.chains import Outcome, Search

# In vector operations: one step of a chain, and what any evaluation takes.
_STRIDE = 5e7
_OVERHEAD = 3000
_CHAINS = {"annealing": RapidAnnealer, "swarm": Swarm, "hybrid": Rebuilder}


@dataclass(frozen=True)
class Found:
    """The best lines. No set covers more than `bound` trips, which is infinite without a proof."""

    lines: Choice
    covered: float
    bound: float = np.inf
    effort: Effort = field(default_factory=Effort)
    evaluations_to_best: int = 0


def solve(method: str, problem: RapidProblem, pool: Pool, search: Search) -> Found:
    """Choose lines from a pool."""
    if not most_lines(pool):
        return Found((), value := Evaluator().score(pool, ()), value)
    if method == "milp":
        started = time.perf_counter()
        lines, bound = solve_milp(problem, pool, search.seconds)
        return Found(
            lines,
            Evaluator().score(pool, lines),
            bound,
            Effort(seconds=time.perf_counter() - started),
        )
    if method == "enumeration":
        return _found(_search_tree(pool, search, Tree(pool, pruning=False)))
    if method == "exact":
        return _found(_search_tree(pool, search, Tree(pool, pruning=True)))
    if method == "hybrid" and count_sets(pool) * _cost(pool) < pool.params.proof_operations:
        share = pool.params.share_before_proof
        first = _search_freely(method, pool, search.part(0, share))
        return _found(
            first,
            _search_tree(
                pool, search.part(share, 1), Tree(pool, pruning=True, known=first.chains[0])
            ),
        )
    return _found(_search_freely(method, pool, search))


def _cost(pool: Pool) -> float:
    """Return about how many vector operations one evaluation takes."""
    blocks, zones, _ = pool.cover.base.times.shape
    stations = min(len(pool.station_trips), most_lines(pool) * len(pool.stations.to) / len(pool))
    return float(blocks * (zones + stations) * (stations + 10) + _OVERHEAD)


def _search_freely(method: str, pool: Pool, search: Search) -> Outcome[Any]:
    params, count = pool.params, search.chain_count
    default = int(np.clip(params.evaluations_per_line * len(pool), *params.evaluations_range))
    if method == "annealing" and params.annealing.moves_per_stage:
        default = params.annealing.stages * params.annealing.moves_per_stage
    if method != "hybrid" and not (search.chains or search.seconds):
        count = int(np.clip((search.evaluations or default) // params.least_for_chain, 1, count))
    chains: list[Any] = [_CHAINS[method](pool, (search.seed, chain)) for chain in range(count)]
    return search.run(
        pool, chains, default=default, stride=min(int(_STRIDE / _cost(pool)) + 1, 200)
    )


def _search_tree(pool: Pool, search: Search, tree: Tree) -> Outcome[Any]:
    return search.run(
        pool,
        [tree],
        default=int(pool.params.proof_operations / _cost(pool)),
        stride=min(int(_STRIDE / _cost(pool)) + 1, 2000),
    )


def _found(*phases: Outcome[Any]) -> Found:
    best = phases[-1].chains[0]
    if best.covered < 0:
        return Found((), 0.0)
    effort, to_best = Effort(), 0
    for phase in phases:
        if phase.chains[0].evaluations_to_best:
            to_best = effort.evaluations + phase.chains[0].evaluations_to_best * len(phase.chains)
        effort = effort.then(phase.effort)
    covered = tuple((spent, -cost) for spent, cost in effort.history)
    bound = best.bound if isinstance(best, Tree) else np.inf
    return Found(best.choice, best.covered, bound, replace(effort, history=covered), to_best)
