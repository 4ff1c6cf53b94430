"""The rapid methods on Marín's network, and on small and large pools of routes in Porto Alegre."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.common import area_of, header, pipeline_file, row, run_parts
from geotransit.compute.threads import cores
from geotransit.designs.rapid.annealing import RapidAnnealer
from geotransit.designs.rapid.brief import rapid_problem
from geotransit.designs.rapid.design import RAPID
from geotransit.designs.rapid.rebuilding import Rebuilder
from geotransit.designs.rapid.solve import solve
from geotransit.designs.rapid.swarm import Swarm
from geotransit.search.chains import Search, Step
from geotransit.search.workers import LocalWorkers

HEURISTICS = {"swarm": Swarm, "annealing": RapidAnnealer, "hybrid": Rebuilder}
PATIENCE = 6000
WORKERS = LocalWorkers(cores())


def marin():
    designs, area = area_of(pipeline_file("marin9"))
    header("Trips covered", *designs)

    def covered(settings, method, seeds, **effort):
        problem = rapid_problem(RAPID.brief(area, settings))
        return [solve(method, problem, problem.pool, Search(seed, **effort)) for seed in seeds]

    best = [covered(settings, "exact", [1])[0] for settings in designs.values()]
    row("`exact`", *(f"{found.covered:g}" for found in best))
    runs = (covered(settings, "hybrid", range(1, 6)) for settings in designs.values())
    row("The default, worst of 5 seeds", *(f"{min(f.covered for f in found):g}" for found in runs))
    for name, keys in (
        ("`annealing`", lambda _: {}),
        ("With `enter_by_likeness = 0`", lambda _: {"enter_by_likeness": 0}),
        (
            "And the optimum's `lines`",
            lambda found: {"enter_by_likeness": 0, "lines": len(found.lines)},
        ),
    ):
        chosen = (
            settings.model_copy(update={"moves_per_stage": 30} | keys(found))
            for settings, found in zip(designs.values(), best, strict=True)
        )
        runs = (covered(settings, "annealing", range(1, 21)) for settings in chosen)
        row(name, *(f"{np.mean([f.covered for f in found]):.0f}" for found in runs))


def to_reach(pool, method, optimum):
    """Return the median evaluations to the optimum over ten seeds, and the table's cell."""
    counts = []
    for seed in range(1, 11):
        chain = HEURISTICS[method](pool, (seed, 0))
        while chain.covered < optimum - 1e-3 and chain.evaluations < PATIENCE:
            if not chain.advance(pool, Step(chain.evaluations / PATIENCE, 30, PATIENCE)):
                break
        counts.append(chain.evaluations_to_best if chain.covered >= optimum - 1e-3 else np.inf)
    median = f"{np.median(counts):,.0f}".replace("inf", "not reached")
    return np.median(counts), f"{median} ({np.isfinite(counts).sum()}/10)"


def small_pool():
    designs, area = area_of(pipeline_file("porto_alegre"))
    settings = designs["brt"]
    as_in_paper = settings.model_copy(update={"max_pool": 56, "shared_track": False})
    problem = rapid_problem(RAPID.brief(area, as_in_paper))
    header(
        "Budget",
        "Enumeration",
        "`exact` finds",
        "`exact` proves",
        *(f"`{m}`" for m in HEURISTICS),
        "Enumeration over the default",
    )
    for budget in (30, 60, 90, 130):
        pool = replace(problem.pool, budget=budget)
        everything, exact = (
            solve(method, problem, pool, Search(evaluations=10**7))
            for method in ("enumeration", "exact")
        )
        if not np.isclose(everything.covered, exact.covered):
            raise SystemExit(f"exact and enumeration disagree at budget {budget}")
        reached = [to_reach(pool, method, exact.covered) for method in HEURISTICS]
        counts = (
            f"{count:,}"
            for count in (
                everything.effort.evaluations,
                exact.evaluations_to_best,
                exact.effort.evaluations,
            )
        )
        row(
            budget,
            *counts,
            *(text for _, text in reached),
            f"{everything.effort.evaluations / reached[-1][0]:,.0f}",
        )
    swarm_experiments(pool, exact)


def swarm_experiments(pool, best):
    """Repeat the paper's trials of the swarm's size and of its pulls, at the largest budget."""
    header("Swarm", "Evaluations to the optimum")
    trials = [{"particles": size} for size in (10, 30, 60, 90)]
    trials += [{"pulls": (c1, 4.0 - c1)} for c1 in (0.0, 1.0, 3.0, 4.0)]
    options = {
        "`{} = {}`".format(*next(iter(keys.items()))): replace(
            pool.params, swarm=replace(pool.params.swarm, **keys)
        )
        for keys in trials
    }
    for name, params in (
        options | {"The optimum's lines": replace(pool.params, lines=len(best.lines))}
    ).items():
        row(name, to_reach(replace(pool, params=params), "swarm", best.covered)[1])


def large_pool():
    """Search a sample of the routes, and then all of them."""
    designs, area = area_of(pipeline_file("porto_alegre"))
    settings = designs["brt"]
    header("Routes", "All there are", "Seconds to build", "Seconds to search", "Trips covered")
    for most in (2000, 100_000):
        started = time.perf_counter()
        problem = rapid_problem(RAPID.brief(area, settings.model_copy(update={"max_pool": most})))
        built = time.perf_counter() - started
        found = solve("hybrid", problem, problem.pool, Search(workers=WORKERS))
        row(
            f"{len(problem.pool):,}",
            "yes" if problem.is_complete else "no",
            f"{built:.0f}",
            f"{found.effort.seconds:.0f}",
            f"{found.covered:,.0f}",
        )


if __name__ == "__main__":
    run_parts(marin, small_pool, large_pool)
