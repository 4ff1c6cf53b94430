"""Speed, each figure beside a baseline that is measured in the same run."""

import argparse
import json
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import osmnx as ox
from scipy.sparse.csgraph import dijkstra

import geotransit
from benchmarks.common import (
    DATA,
    area_of,
    fresh_stages,
    header,
    pipeline_file,
    row,
    seconds,
    watched,
)
from geotransit.compute.threads import cores
from geotransit.designs.bus.annealing.layout import prepare
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.searching import run_chains
from geotransit.editor.requests import Edit, NewScenario
from geotransit.editor.workbench import FOLDER, Workbench
from geotransit.runtime.home import cache_home
from geotransit.scoring.assignment import assign
from geotransit.scoring.grid import build_runs, empty_labels
from geotransit.scoring.kernel import score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from tests.reference import expanded_graph, hyperpaths

PORTO_ALEGRE = DATA / "cities/porto_alegre/porto_alegre.osm.pbf"
SAMPLE = 12
NOT_DRIVEN = {"footway", "path", "pedestrian", "steps", "cycleway", "track", "service", "platform"}


def compare(what, beside, ours, theirs, unit="s"):
    row(what, beside, f"{ours:.3g} {unit}", f"{theirs:.3g} {unit}", f"{theirs / ours:,.1f}")


def bus_search(name, design, evaluations):
    designs, area = area_of(pipeline_file(name))
    problem = bus_problem(BUS.brief(area, designs[design]))
    annealing, budgets = prepare(problem, by_travel_time=True), (problem.fleet or np.inf,) * 2
    one, two = (
        run_chains(annealing, Search(1, evaluations, chains=2, workers=LocalWorkers(n)), 0, budgets)
        for n in (1, 2)
    )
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
    compare(f"The search on two cores, {name}", "one core", two.effort.seconds, one.effort.seconds)


def searches():
    bus_search("mumford3", "passenger", 1_000_000)
    bus_search("porto_alegre", "bus", 100_000)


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
    with fresh_stages(DATA / "cities/monaco/monaco.osm.pbf") as warm_up:
        _ = warm_up.matrices
    for path in (PORTO_ALEGRE, DATA / "cities/milan/milan.osm.pbf"):
        with fresh_stages(path) as stages:
            ours = seconds(lambda stages=stages: stages.matrices, 1)
            compare(
                f"OSM file to matrices, {path.parent.name}",
                "osmnx and networkx",
                ours,
                plain_osmnx(path, stages),
            )


def assignment():
    _, area = area_of(pipeline_file("porto_alegre"))
    # AequilibraE knows no weights on walking and waiting, and takes square tables of trips.
    instance = replace(
        area.centres, model=replace(area.centres.model, walk_weight=1, wait_weight=1)
    )
    theirs = hyperpaths(instance, area.today)
    origin, destination = np.nonzero(instance.trips)
    demand = origin, destination + len(instance.origins), instance.trips[origin, destination]
    ours = seconds(lambda: assign(instance, area.today))
    compare(
        "The assignment, porto_alegre",
        "AequilibraE",
        ours,
        seconds(lambda: theirs.assign(*demand, threads=cores())),
    )


def editing():
    """Time an edit to its figures, beside a cached run that scores the same lines."""
    source = pipeline_file("porto_alegre")
    city = geotransit.load(source)
    with tempfile.TemporaryDirectory() as out:
        Path(out, FOLDER).mkdir()
        bench = Workbench(city, Path(out))
        name = bench.create(NewScenario(name="a", start="today"))["id"]
        stops, lines = bench.views.city()["stops"], iter(bench.state(name)["lines"][:20:4])

        def drag():
            line, revision = next(lines), bench.scenario(name).revision
            ends = [stops[line["stops"][at]]["at"] for at in (0, len(line["stops"]) // 3)]
            edit = Edit(revision=revision, action="move_end", line=line["id"], points=ends)
            json.dumps([bench.edit(name, edit), bench.figures(name)])

        in_editor = seconds(drag, 4)
        path = Path(bench.export(name)["folder"], "lines.geojson")
        keys = ["--set", "designs.drawn.kind=drawn", "--set", f"designs.drawn.lines={path}"]
        run = Path(out, "cache"), "run", source, *keys, "--design", "drawn"
        theirs = min(watched(*run, compiled=cache_home() / "compiled") for _ in range(3)).seconds
        layer = gpd.read_file(path)
    compare("An edit in the editor, saved and scored", "A cached run", in_editor, theirs)
    compare(
        "Edited lines scored from Python",
        "A cached run",
        seconds(lambda: city.score(layer).summary),
        theirs,
    )


PARTS = {part.__name__: part for part in (searches, matrices, assignment, editing)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    header("What", "Beside", "Ours", "Theirs", "Times as fast")
    for part in parser.parse_args().only:
        PARTS[part]()
