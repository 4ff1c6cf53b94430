"""Speed, each figure beside a baseline that is measured in the same run."""

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import osmium
import osmnx as ox
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import (
    DATA,
    area_of,
    fresh_stages,
    header,
    pipeline_file,
    row,
    run_parts,
    seconds,
    title,
)
from geotransit.compute.threads import cores, using_cores
from geotransit.designs.bus.annealing.layout import prepare
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.searching import run_chains
from geotransit.scoring.assignment import assign
from geotransit.scoring.grid import build_runs, empty_labels
from geotransit.scoring.kernel import score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from tests.reference import expanded_graph, hyperpaths

PORTO_ALEGRE = DATA / "cities/porto_alegre/porto_alegre.osm.pbf"
SAMPLE = 12
TITLES = "What", "Beside", "Ours", "Theirs", "Times as fast"
NOT_DRIVEN = {"footway", "path", "pedestrian", "steps", "cycleway", "track", "service", "platform"}


def compare(what, beside, ours, theirs, unit="s"):
    row(
        what,
        beside,
        *(f"{float(f'{x:.3g}'):,.10g} {unit}" for x in (ours, theirs)),
        f"{theirs / ours:,.1f}",
    )


def bus_search(name, design, evaluations):
    designs, area = area_of(pipeline_file(name))
    problem = bus_problem(BUS.brief(area, designs[design]))
    annealing, budgets = prepare(problem, by_travel_time=True), (problem.fleet or np.inf,) * 2

    def on(count):
        with using_cores(count):
            search = Search(1, evaluations, chains=2, workers=LocalWorkers(count))
            return run_chains(annealing, search, 0, budgets)

    one, two, name = on(1), on(2), title(name)
    network = problem.network(one.chains[0].state.best) + problem.kept
    graph, origins = expanded_graph(area.searched, network), range(len(area.searched.origins))
    baseline = 1e6 * seconds(lambda: dijkstra(graph, indices=origins), 5)
    grid = annealing.task.grid
    runs = build_runs(network.patterns, area.searched.model, problem.clock)
    labels, times = empty_labels(grid.access), grid.direct.copy()
    whole = 1e6 * seconds(lambda: [score(grid, runs, labels, times) for _ in range(50)]) / 50
    compare(f"A whole network scored, {name}", "SciPy's Dijkstra", whole, baseline, "µs")
    scored = sum(chain.value_of("scored") for chain in one.chains)
    compare(
        f"A move scored in the search, {name}",
        "SciPy's Dijkstra",
        1e6 * one.effort.seconds / scored,
        baseline,
        "µs",
    )
    compare(
        f"A new network on two cores, {name}", "One core", two.effort.seconds, one.effort.seconds
    )


def plain_osmnx(path, stages):
    """Time the streets and the bus, walk and car times, from a sample of origins."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        xml = Path(scratch, "city.osm")
        write_streets(path, xml)
        started = time.perf_counter()
        walk = ox.project_graph(ox.graph_from_xml(xml, bidirectional=True))
        drive = ox.graph_from_xml(xml, retain_all=True, simplify=False)
        drive.remove_edges_from(
            [e[:3] for e in drive.edges(keys=True, data="highway") if e[3] in NOT_DRIVEN]
        )
        drive = ox.simplify_graph(ox.truncate.largest_component(drive, strongly=True))
        drive = ox.add_edge_travel_times(ox.add_edge_speeds(drive, fallback=30))
        total = time.perf_counter() - started
    stops = len(stages.stops.value.stops)
    zones = len(stages.demand.value.zones)
    rng = np.random.default_rng(0)
    for graph, weight, cutoff, origins in (
        (drive, "travel_time", None, stops + zones),
        (walk, "length", 9000, zones),
        (walk, "length", 1000, stops),
    ):
        started = time.perf_counter()
        for node in rng.choice(list(graph), SAMPLE):
            nx.single_source_dijkstra_path_length(graph, node, cutoff, weight)
        total += (time.perf_counter() - started) * origins / SAMPLE
    return total


def write_streets(path, target):
    """Write the whole highways of a file as XML, which is all that osmnx reads."""
    ways = (
        osmium.FileProcessor(str(path))
        .with_locations()
        .with_filter(osmium.filter.KeyFilter("highway"))
    )
    with osmium.BackReferenceWriter(str(target), str(path)) as writer:
        for way in ways:
            if way.is_way() and all(node.location.valid() for node in way.nodes):
                writer.add(way)


def matrices():
    header(*TITLES)
    with fresh_stages(DATA / "cities/monaco/monaco.osm.pbf") as warm_up:
        _ = warm_up.matrices
    for path in (PORTO_ALEGRE, DATA / "cities/milan/milan.osm.pbf"):
        with fresh_stages(path) as stages:
            ours = seconds(lambda stages=stages: stages.matrices, 1)
            compare(
                f"OSM file to matrices, {title(path.parent.name)}",
                "osmnx and networkx",
                ours,
                plain_osmnx(path, stages),
            )


def assignment():
    _, area = area_of(pipeline_file("porto_alegre"))
    # AequilibraE takes square tables, and knows no crowding nor weights on walking and waiting.
    instance = replace(
        area.centres, model=replace(area.centres.model, walk_weight=1, wait_weight=1)
    )
    theirs = hyperpaths(instance, area.today)
    origin, destination = np.nonzero(instance.trips)
    demand = origin, destination + len(instance.origins), instance.trips[origin, destination]
    ours = seconds(lambda: assign(instance, area.today, crowding=False))
    compare(
        "The assignment, Porto Alegre",
        "AequilibraE",
        ours,
        seconds(lambda: theirs.assign(*demand, threads=cores())),
    )


def redesign():
    designs, area = area_of(pipeline_file("porto_alegre"))
    took = []
    # The first run compiles.
    for count, evaluations in ((2, 2000), (1, 60_000), (2, 60_000)):
        with using_cores(count):
            search = Search(1, evaluations, workers=LocalWorkers(count))
            took.append(BUS.design(BUS.brief(area, designs["bus"]), search).effort.seconds)
    compare("A redesign on two cores, Porto Alegre", "One core", took[2], took[1])


def scoring():
    header(*TITLES)
    bus_search("mumford3", "passenger", 1_000_000)
    bus_search("porto_alegre", "bus", 100_000)
    redesign()
    assignment()


if __name__ == "__main__":
    run_parts(scoring, matrices)
