"""Whether the default effort of the bus search is enough in a city, and whether seeds agree."""

import argparse

from benchmarks.common import header, row, stages_of
from geotransit.compute.threads import cores
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.running import run_design
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers


def designed(area, seed, evaluations=None):
    search = Search(seed, evaluations, workers=LocalWorkers(cores()))
    found = run_design(area, "bus", BusSettings(kind="bus", fleet="existing"), search)
    effort, riders = found.result.effort, found.comparison.riders
    row(
        area.name,
        seed,
        found.result.method,
        f"{effort.evaluations:,}",
        f"{effort.seconds:.0f}",
        f"{riders.gain:.2%}",
        f"{riders.losing:.1%}",
    )
    return effort.evaluations


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=("porto_alegre", "winnipeg"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--times", type=int, default=10, help="the long run's effort; 0 for none")
    given = parser.parse_args()
    header("City", "Seed", "Method", "Evaluations", "Seconds", "Gain", "Losing")
    for city in given.only:
        place = stages_of(city).area
        default, *_ = (designed(place, seed) for seed in range(1, given.seeds + 1))
        if given.times:
            designed(place, 1, given.times * default)
