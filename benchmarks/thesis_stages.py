"""The thesis's three stages beside the default method, on 10 and 30 stops."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from benchmarks.common import OUT, area_of, header, pipeline_file, row, run_parts, title
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.thesis.costing import price
from geotransit.designs.bus.thesis.design import thesis_roads
from geotransit.designs.stations import catchments, spaced_stations
from geotransit.search.chains import Search
from geotransit.study.routing.drawing import rides
from tests.towns import write_folder

SEEDS = range(1, 6)
KEYS = "line_count", "line_cost", "mean_ride_min"
# After each of its three stages, in its section 5.2.
PUBLISHED_COSTS = 2636.56, 2862.34, 2177.72


def chapter_5_area(city, count):
    """Take driving times plus 0.5 min, and 20 to 40 trips a pair or 40 to 60 to the centre."""
    instance, rng = city.instance, np.random.default_rng(count)
    stops = spaced_stations(instance, np.diff(instance.links.start) > 0, count=count)
    minutes, km = rides(city, stops)
    trips = rng.integers(20, 41, (count, count))
    trips[:, catchments(instance)[stops].argmax()] += 20
    links = {
        (a, b): {"travel_time": minutes[a, b], "length_km": km[a, b]}
        for pair in combinations(range(count), 2)
        for a, b in (pair, pair[::-1])
    }
    folder = write_folder(
        OUT / f"{city.name}{count}", instance.stops.xy[stops], trips * (1 - np.eye(count)), links
    )
    return area_of(
        folder, {"model.dwell_min": 0.5, "model.bus_capacity": 80, "model.transfer_min": 3}
    )[1]


def stages_compared():
    _, city = area_of(pipeline_file("newport"))
    header("Stops", "Evaluations", "Stage", "Lines", "Thesis's cost", "Ride (min)")
    for count, cycles, each in ((10, 10, 10_000), (30, 4, 2_500)):
        area, found = chapter_5_area(city, count), defaultdict(list)
        for seed in SEEDS:
            search = Search(seed, evaluations=cycles * each)
            for name, figures in stages(area, cycles, search):
                found[name].append([figures[key] for key in KEYS])
        for number, (name, rows) in enumerate(found.items()):
            effort = each if number < 2 else cycles * each
            row(count, f"{effort:,}", name, *(f"{mean:.1f}" for mean in np.mean(rows, axis=0)))


def spread():
    """Set the thesis's one run on 30 stops beside many of ours, in two cities."""
    header(
        "30 stops of",
        "Runs",
        "Cost after the first search",
        "Cut from there",
        "Cut from the first express lines",
    )
    show_cuts("Trondheim, in the thesis", np.array([PUBLISHED_COSTS]))
    for city in ("newport", "chattanooga"):
        area = chapter_5_area(area_of(pipeline_file(city))[1], 30)
        brief = BUS.brief(area, BusSettings(kind="bus", method="thesis", cycles=4))
        runs = [BUS.design(brief, Search(seed, evaluations=10_000)) for seed in range(1, 16)]
        costs = [[stage["line_cost"] for stage in run.details["stages"]] for run in runs]
        show_cuts(title(city), np.array(costs))


def show_cuts(name, costs):
    cuts = (1 - costs[:, 2] / costs[:, start] for start in (0, 1))
    cells = (f"{x.mean():.0%}" + f" ({x.min():.0%} to {x.max():.0%})" * (len(x) > 1) for x in cuts)
    row(name, len(costs), f"{costs[:, 0].mean():,.0f}", *cells)


def stages(area, cycles, search):
    """Yield the thesis's stages, then one long local search and the default at the same effort."""

    def brief(**keys):
        return BUS.brief(area, BusSettings(kind="bus", **keys))

    thesis = BUS.design(own := brief(method="thesis", cycles=cycles), search)
    yield from ((stage["stage"], stage) for stage in thesis.details["stages"])
    one = BUS.design(brief(method="thesis", cycles=1), search)
    yield "one long local search", one.details["stages"][0]
    default = BUS.design(brief(fleet=int(thesis.network.vehicles), loops=True), search).network
    walks = [p.stops for line in default if line.main.loop for p in line.patterns]
    walks += [line.stops + line.stops[-2:0:-1] for line in default if not line.main.loop]
    if priced := price(thesis_roads(own, bus_problem(own))[1], tuple(walks)):
        yield "default method", dict(zip(KEYS, (len(default), *priced[2:]), strict=True))


if __name__ == "__main__":
    run_parts(stages_compared, spread)
