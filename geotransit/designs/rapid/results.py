"""What a planner reads of a rapid design: coverage, the order to build in, and the sweep."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from geotransit.designs.lines import numbered
from geotransit.designs.rapid.evaluator import Choice, Evaluator, cost_of
from geotransit.designs.rapid.problem import Pool, RapidProblem
from geotransit.designs.rapid.solve import Found
from geotransit.model import Network, Result, Row, Variant
from geotransit.model.result import Effort, Investment
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.words import tr


def rapid_result(
    problem: RapidProblem,
    method: str,
    by_budget: dict[float, Found],
    count: Callable[[Network], float],
    *,
    hurry: bool,
) -> Result:
    """Report on the lines found for each budget, given in rising order. `count` gives coverage."""
    pool = problem.pool

    def network(lines: Choice) -> Network:
        return numbered(
            [replace(problem.lines[line], name="") for line in lines], "R", problem.base
        )

    @cache
    def covered(lines: Choice) -> float:
        return count(network(lines) + problem.base)

    best: dict[float, Found] = {}
    for budget, found in by_budget.items():
        # What a smaller budget bought, a larger one can buy too.
        leader = max([found, *best.values()], key=lambda option: option.covered)
        best[budget] = replace(
            found, lines=_in_building_order(pool, leader.lines), covered=leader.covered
        )
    found, lines = best[pool.budget], best[pool.budget].lines
    _explain(problem, found)
    steps = [
        {"line": line.id, "cost": cost_of(pool, lines[: at + 1]) - cost_of(pool, lines[:at])}
        | {
            "trips_added": covered(lines[: at + 1]) - covered(lines[:at]),
            "covered_trips": covered(lines[: at + 1]),
        }
        for at, line in enumerate(() if hurry else network(lines))
    ]
    sweep = tuple(
        Variant(
            {
                "cost": cost_of(pool, option.lines),
                "covered_trips": covered(option.lines),
                "budget": budget,
            },
            network(option.lines),
        )
        for budget, option in best.items()
        if len(best) > 1 and not hurry
    )
    return Result(
        method=method,
        objective=found.covered,
        network=network(lines),
        kept=problem.base,
        details=_details(problem, found) | {"build_order": steps},
        before={"covered_trips": covered(())},
        after={"covered_trips": covered(lines), "cost": cost_of(pool, lines)},
        investment=Investment(cost_of(pool, lines)),
        used=problem.used,
        variants={"sweep": sweep} if sweep else {},
        trade_off=("cost", "covered_trips"),
        tracks=problem.tracks,
        effort=Effort.at_once([option.effort for option in by_budget.values()], found.effort),
    )


def _in_building_order(pool: Pool, lines: Choice) -> Choice:
    """Drop lines that add nothing, and put first the line that adds most for its cost."""
    evaluator = Evaluator()
    for line in sorted(lines, key=lambda line: -pool.line_cost[line]):
        without = tuple(other for other in lines if other != line)
        if evaluator.score(pool, without) >= evaluator.score(pool, lines) - 1e-6:
            lines = without
    order: Choice = ()
    while left := [line for line in lines if line not in order]:
        gains = evaluator.score_each(pool, order, np.array(left)) - evaluator.score(pool, order)
        costs = np.array([cost_of(pool, (*order, line)) for line in left]) - cost_of(pool, order)
        order = (*order, left[int((gains / (costs + 1e-9)).argmax())])
    return order


def _details(problem: RapidProblem, found: Found) -> Row:
    bound = (
        min(max(found.bound, found.covered), float(problem.instance.trips.sum()))
        if np.isfinite(found.bound)
        else None
    )
    gap = None if bound is None else max(bound - found.covered, 0) / max(bound, 1e-9)
    return {
        "budget": problem.pool.budget,
        "pool_size": len(problem.pool),
        "pool_is_complete": problem.is_complete,
        "proven_optimal": gap is not None and gap < 1e-6,
        "bound": bound,
        "gap": gap,
        "most_gain": bound / found.covered - 1 if bound and found.covered else None,
        "evaluations_to_best": found.evaluations_to_best,
    }


def _explain(problem: RapidProblem, found: Found) -> None:
    pool, details = problem.pool, _details(problem, found)
    whole = tr("The pool of {count:,} lines is a sample of the routes within the limits.")
    if problem.is_complete:
        whole = tr("The pool of {count:,} lines holds every route within the limits.")
    note(DESIGN, whole(count=len(pool)))
    if pool.line_cost.min() > pool.budget + 1e-9:
        note(
            DESIGN,
            tr(
                "The budget of {budget:g} buys no line: the cheapest costs {line_cost:.4g}.",
                budget=pool.budget,
                line_cost=pool.line_cost.min(),
            ),
            WARNING,
        )
    elif details["proven_optimal"]:
        note(
            DESIGN,
            tr(
                "No other lines from this pool cover more trips within the budget: the search "
                "proved it."
            ),
        )
    elif details["gap"] is not None:
        more = tr(", which is {share:.0%} more", share=details["bound"] / (found.covered or 1) - 1)
        note(
            DESIGN,
            tr(
                "The proof was cut short. By the search's rule these lines cover {covered:,.0f} "
                "trips, and others from this pool might cover up to {bound:,.0f}{more}.",
                covered=found.covered,
                bound=details["bound"],
                more=more if found.covered else "",
            ),
        )
