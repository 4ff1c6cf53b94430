"""The metro's fast score, its methods and its pre-selector."""

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.common import OUT, area_of, header, pipeline_file, row, run_parts, seconds
from geotransit.compute.threads import cores
from geotransit.designs.metro.brief import metro_problem
from geotransit.designs.metro.design import METRO
from geotransit.designs.metro.settings import MetroSettings
from geotransit.designs.metro.starts import costs
from geotransit.designs.running import run_design
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from tests.reference import expanded_graph
from tests.towns import random_folder

PAPERS_MOVES = ("add_delete", "exchange")


def papers_size():
    """Return an area with 66 stops, on eight bus lines that radiate from the first."""
    folder = OUT / "stops66"
    folder.parent.mkdir(parents=True, exist_ok=True)
    xy, _, _ = random_folder(folder, 1, 66)
    rays = np.array_split(1 + np.argsort(np.angle((xy[1:] - xy[0]) @ [1, 1j])), 8)
    lines = [[0, *sorted(ray, key=lambda stop: np.hypot(*(xy[stop] - xy[0])))] for ray in rays]
    (folder / "bus.txt").write_text("\n".join("-".join(map(str, line)) for line in lines))
    return area_of(folder, {"existing.lines": folder / "bus.txt", "existing.headway_min": 10})[1]


def fast_score():
    area = papers_size()
    settings = MetroSettings(kind="metro", max_km=10, min_spacing_km=1, alternatives=0)
    problem = metro_problem(METRO.brief(area, settings))
    network = METRO.design(METRO.brief(area, settings), Search()).network
    rows = problem.rows([tuple(np.searchsorted(problem.stops, network.lines[0].stops))] * 1000)
    # The nodes for origins and destinations only repeat the stops here, so they are left out.
    graph = expanded_graph(area.instance, area.today + network)[132:, 132:]
    ours = seconds(lambda: costs(problem, rows)) / 1000
    theirs = seconds(lambda: floyd_warshall(graph))
    header("Fast score", f"Floyd-Warshall on {graph.shape[0]} nodes", "Times as fast")
    row(f"{1e6 * ours:.1f} µs", f"{1e3 * theirs:.1f} ms", f"{theirs / ours:,.0f}")


def methods():
    designs, area = area_of(pipeline_file("porto_alegre"))
    today, workers = Score.of(area.instance, area.today).mean_trip_min, LocalWorkers(cores())

    def saved(seeds, effort, **keys):
        settings = designs["metro"].model_copy(update={"alternatives": 0} | keys)
        runs = [
            METRO.design(METRO.brief(area, settings), Search(seed, workers=workers, **effort))
            for seed in range(1, seeds + 1)
        ]
        return np.array([today - run.objective for run in runs]), np.mean(
            [run.effort.seconds for run in runs]
        )

    long, _ = saved(5, {"seconds": 15})
    header("Least of five seeds of 15 s", "Most", "Spread")
    row(f"{long.min():.4f} min a trip", f"{long.max():.4f}", f"{1 - long.min() / long.max():.2%}")
    header("Method", "Start", "Moves", "Pre-selector", "Evaluations", "Seconds", "Of the best")
    for method, start, moves, preselect, evaluations in (
        ("annealing", "growth", None, None, 60_000),
        ("annealing", "short_lines", None, None, 60_000),
        ("annealing", "short_lines", PAPERS_MOVES, None, 60_000),
        ("annealing", "short_lines", PAPERS_MOVES, "roulette", 60_000),
        ("tabu", "short_lines", PAPERS_MOVES, None, 60_000),
        ("hill_climbing", "short_lines", PAPERS_MOVES, None, 60_000),
        ("hill_climbing", "short_lines", PAPERS_MOVES, 20, 60_000),
        ("hill_climbing", "short_lines", PAPERS_MOVES, None, 10_000),
        ("hill_climbing", "short_lines", PAPERS_MOVES, 20, 10_000),
    ):
        keys = {"method": method, "start": start}
        keys |= {"roulette": True} if preselect == "roulette" else {"preselect": preselect}
        keys |= {"neighbourhoods": moves} if moves else {}
        gains, took = saved(3, {"evaluations": evaluations}, **keys)
        setup = method, start, "the paper's" if moves else "all", preselect or "off"
        row(*setup, f"{evaluations:,}", f"{took:.1f}", f"{gains.mean() / long.max():.1%}")


def feeders():
    designs, area = area_of(pipeline_file("porto_alegre"))
    header("Porto Alegre", "Gain", "Buses", "Benefit over cost")
    for name, fed in (("The line alone", False), ("With feeders", True)):
        settings = designs["metro"].model_copy(update={"feeders": fed, "alternatives": 0})
        found = run_design(area, "metro", settings, Search(workers=LocalWorkers(cores())))
        buses = found.after.network.buses.vehicles
        row(
            name,
            f"{found.comparison.riders.gain:.1%}",
            f"{buses:.0f}",
            f"{found.appraisal.ratio:.2f}",
        )


if __name__ == "__main__":
    run_parts(fast_score, methods, feeders)
