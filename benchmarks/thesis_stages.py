"""The thesis's three stages beside the default method, on 10 and 30 stops of Newport."""

from itertools import combinations

import numpy as np

from benchmarks.common import OUT, area_of, header, pipeline_file, row
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.bus.thesis.costing import price
from geotransit.designs.bus.thesis.design import thesis_roads
from geotransit.designs.stations import catchments, spaced_stations
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from tests.towns import write_folder


def chapter_5_area(city, count):
    """Take driving times plus 0.5 min, and 20 to 40 trips a pair or 40 to 60 to the centre."""
    instance, rng = city.instance, np.random.default_rng(count)
    stops = spaced_stations(instance, np.diff(instance.links.start) > 0, count=count)
    minutes, km = city.rides(stops)
    trips = rng.integers(20, 41, (count, count))
    trips[:, catchments(instance)[stops].argmax()] += 20
    links = {
        (a, b): {"travel_time": minutes[a, b], "length_km": km[a, b]}
        for pair in combinations(range(count), 2)
        for a, b in (pair, pair[::-1])
    }
    folder = write_folder(
        OUT / f"newport{count}", instance.stops.xy[stops], trips * (1 - np.eye(count)), links
    )
    return area_of(
        folder, {"model.dwell_min": 0.5, "model.bus_capacity": 80, "model.transfer_min": 3}
    )[1]


def main():
    _, city = area_of(pipeline_file("newport"))
    header("Stops", "Stage", "Lines", "Thesis's cost", "Ride (min)", "Buses", "Door to door (min)")
    for count, cycles, evaluations in ((10, 10, 20_000), (30, 4, 10_000)):
        area, settings = (
            chapter_5_area(city, count),
            BusSettings(kind="bus", method="thesis", cycles=cycles),
        )
        thesis = BUS.design(BUS.brief(area, settings), Search(evaluations=evaluations))
        for stage in thesis.details["stages"]:
            last = (
                [f"{thesis.network.vehicles:g}", f"{thesis.objective:.1f}"]
                if stage["stage"] == "all cycles"
                else ["", ""]
            )
            row(
                count,
                stage["stage"],
                stage["line_count"],
                f"{stage['line_cost']:.1f}",
                f"{stage['mean_ride_min']:.1f}",
                *last,
            )
        same_buses = BusSettings(kind="bus", fleet=int(thesis.network.vehicles), loops=True)
        default = BUS.design(BUS.brief(area, same_buses), Search())
        walks = [p.stops for line in default.network if line.main.loop for p in line.patterns]
        walks += [
            line.stops + line.stops[-2:0:-1] for line in default.network if not line.main.loop
        ]
        priced = price(
            thesis_roads(BUS.brief(area, settings), bus_problem(BUS.brief(area, settings)))[1],
            tuple(walks),
        )
        door = Score.of(area.instance, default.network).mean_trip_min
        row(
            count,
            "default method",
            len(default.network),
            f"{priced.cost:.1f}",
            f"{priced.ride_min:.1f}",
            f"{default.network.vehicles:g}",
            f"{door:.1f}",
        )


if __name__ == "__main__":
    main()
