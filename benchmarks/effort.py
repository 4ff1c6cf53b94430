"""Whether the default effort of the bus search is enough in a city, and whether seeds agree."""

import argparse

from benchmarks.common import CITIES, header, row, stages_of
from geotransit.compute.threads import cores
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.running import run_design
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers


def designed(area, seed, evaluations=None):
    search = Search(seed, evaluations, workers=LocalWorkers(cores()))
    found = run_design(area, "bus", BusSettings(kind="bus", fleet="existing"), search)
    effort, riders = found.result.effort, found.cautious.shift
    row(
        area.name,
        seed,
        f"{effort.evaluations:,}",
        f"{effort.seconds:.0f}",
        f"{riders.gain:.2%}",
        f"{riders.losing:.1%}",
    )
    return effort.evaluations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=CITIES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--times", type=int, default=10, help="the effort of the long runs")
    parser.add_argument("--long-seeds", type=int, default=1, help="how many of those")
    given = parser.parse_args()
    header("City", "Seed", "Evaluations", "Seconds", "Cautious gain", "Losing")
    for city in given.only:
        place = stages_of(city).area
        default, *_ = (designed(place, seed) for seed in range(1, given.seeds + 1))
        for seed in range(1, given.long_seeds + 1):
            designed(place, seed, given.times * default)
