"""The rapid methods on Marín's network, and on pools of 56 and 10,000 routes in Porto Alegre."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.common import area_of, header, pipeline_file, row
from geotransit.compute.threads import cores
from geotransit.designs.rapid.brief import rapid_problem
from geotransit.designs.rapid.design import RAPID
from geotransit.designs.rapid.solve import solve
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers

HEURISTICS = ("swarm", "annealing", "hybrid")
PATIENCE = 6000


def marin():
    designs, area = area_of(pipeline_file("marin9"))
    header(
        "Design",
        "`exact`",
        "Default, worst of 20 seeds",
        "`annealing`, mean of 20 at 900 evaluations",
    )
    for name, settings in designs.items():
        problem = rapid_problem(RAPID.brief(area, settings))

        def covered(method, problem=problem, **effort):
            return [
                solve(method, problem, problem.pool, Search(seed, **effort)).covered
                for seed in range(1, 2 if method == "exact" else 21)
            ]

        row(
            name,
            f"{covered('exact')[0]:g}",
            f"{min(covered('hybrid')):g}",
            f"{np.mean(covered('annealing', evaluations=900, chains=1)):.0f}",
        )


def to_reach(problem, pool, method, optimum):
    """Return the median evaluations to the optimum over ten seeds, and the table's cell."""
    effort = (
        4 * PATIENCE if method == "hybrid" else PATIENCE
    )  # three quarters of a hybrid's go to its proof
    runs = [
        solve(method, problem, pool, Search(seed, effort, chains=1, workers=WORKERS))
        for seed in range(1, 11)
    ]
    counts = [run.evaluations_to_best if run.covered >= optimum - 1e-3 else np.inf for run in runs]
    return np.median(counts), f"{np.median(counts):,.0f} ({np.isfinite(counts).sum()}/10)".replace(
        "inf", "not reached"
    )


def small_pool(area, settings):
    problem = rapid_problem(RAPID.brief(area, settings.model_copy(update={"max_pool": 56})))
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
        reached = [to_reach(problem, pool, method, exact.covered) for method in HEURISTICS]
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


def large_pool(area, settings):
    started = time.perf_counter()
    # The default limits leave fewer than 10,000 routes here.
    wider = settings.model_copy(update={"max_detour": 1.7, "max_pool": 16_000})
    problem = rapid_problem(RAPID.brief(area, wider))
    built = time.perf_counter() - started
    found = solve("hybrid", problem, problem.pool, Search(workers=WORKERS))
    header("Routes", "Seconds to build", "Seconds to search", "Trips covered")
    row(
        f"{len(problem.pool):,}",
        f"{built:.0f}",
        f"{found.effort.seconds:.0f}",
        f"{found.covered:,.0f}",
    )


WORKERS = LocalWorkers(cores())

if __name__ == "__main__":
    city_designs, city = area_of(pipeline_file("porto_alegre"))
    large_pool(city, city_designs["brt"])
    small_pool(city, city_designs["brt"])
    marin()
