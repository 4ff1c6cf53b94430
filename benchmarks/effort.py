"""Whether the default effort of the bus search is enough in a city, and whether seeds agree."""

import argparse
from statistics import mean

from benchmarks.common import CITIES, header, row, stages_of, title
from geotransit.compute.threads import cores
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.running import run_design
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers


def designed(area, seed, evaluations=None):
    search = Search(seed, evaluations, workers=LocalWorkers(cores()))
    found = run_design(area, "bus", BusSettings(kind="bus", fleet="existing"), search)
    return found.result.effort.evaluations, found.cautious.shift.gain


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=CITIES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--times", type=int, default=10, help="the effort of the long runs")
    parser.add_argument("--long-seeds", type=int, default=1, help="how many of those")
    given = parser.parse_args()
    header(
        "City",
        f"Cautious gain of {given.seeds} seeds",
        "Their mean",
        f"With {given.times} times the effort",
    )
    for city in given.only:
        place = stages_of(city).area
        effort, gains = zip(
            *(designed(place, seed + 1) for seed in range(given.seeds)), strict=True
        )
        long = [
            designed(place, seed + 1, given.times * effort[0])[1]
            for seed in range(given.long_seeds)
        ]
        row(
            title(city),
            f"{min(gains):.1%} to {max(gains):.1%}",
            f"{mean(gains):.1%}",
            f"{mean(long):.1%}" if long else "Not measured",
        )
