"""Draw the demo's starting network by a plain rule. It is not the city's service.

Run it from the checkout: python data/draw_illustration.py

1. One centre lies in the north of the area and one in the south, each where most people live.
2. Line 1 joins them by the main roads.
3. Each further line runs from a centre by the main roads to the end that brings most people near a
   stop for its length, until there are 16. Every second one runs to the further centre.
4. All run daily from 06:00 to 22:00. The first eight run every 7.5 minutes, and the rest every 20.
"""

import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree
from shapely import LineString

import geotransit
from geotransit.model import Array
from geotransit.pipeline.city import parts_of
from geotransit.study.area import StudyArea

FOLDER = Path(__file__).with_name("coquimbo")
CENTRE_M, LINES, SIDE_STREET_WEIGHT = 2500, 16, 4
# A line's length counts as so many minutes more, or the shortest stubs would always win.
FIXED_MIN = 15


def centres(area: StudyArea, usable: Array) -> list[int]:
    """Return the stop with most people around it, in each half of the area."""
    places = area.places
    around = cKDTree(places.xy).query_ball_point(area.xy, CENTRE_M)
    people = np.array([places.people[own].sum() for own in around]) * usable
    along = area.xy @ [1, 1]
    is_north = along > np.average(places.xy @ [1, 1], weights=places.people)
    return [int((people * half).argmax()) for half in (is_north, ~is_north)]


def routes(area: StudyArea) -> list[list[int]]:
    """Return the stops of each line."""
    instance, count = area.instance, len(area.xy)
    links = instance.links
    awkward = np.minimum.reduceat(links.ways.awkward_min, links.ways.start[: len(links.head)])
    effort = links.minutes + SIDE_STREET_WEIGHT * awkward
    graph = csr_array((effort, links.head, links.start), (count, count))
    hubs = centres(area, np.diff(links.start) > 0)
    minutes, before = dijkstra(graph, indices=hubs, return_predecessors=True)

    def way(hub: int, stop: int) -> list[int]:
        stops = [stop]
        while stops[-1] != hubs[hub]:
            stops.append(int(before[hub, stops[-1]]))
        return stops

    def reach(lines: list[list[int]]) -> float:
        return instance.people_near(np.isin(range(count), np.concatenate(lines)))

    found, nearest = [way(1, hubs[0])], minutes.argmin(axis=0)
    ends = np.flatnonzero(np.isfinite(minutes.min(axis=0))).tolist()
    while len(found) < LINES:
        reached = reach(found)
        gains = [
            (reach([*found, way(nearest[end], end)]) - reached)
            / (FIXED_MIN + minutes[nearest[end], end])
            for end in ends
        ]
        end = ends[int(np.argmax(gains))]
        found.append(way(nearest[end], end) if len(found) % 2 else way(1 - nearest[end], end))
    return found


def main() -> None:
    """Write the lines as a GTFS feed."""
    keys = {"demand.zones": FOLDER / "zones.geojson", "demand.population": "population"}
    city = geotransit.load(FOLDER / "coquimbo.osm.pbf", settings=keys)
    area = parts_of(city)[0]
    lines, ids = routes(area), np.array(area.instance.stops.ids)
    layer = GeoDataFrame(
        {
            "line": [str(number + 1) for number in range(len(lines))],
            "stops": ["|".join(ids[stops]) for stops in lines],
            "headway_min": [7.5] * 8 + [20] * (LINES - 8),
        },
        geometry=[LineString(area.frame.to_lonlat(area.xy[stops])) for stops in lines],
        crs="EPSG:4326",
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(city.score(layer).save(folder) / "gtfs.zip") as feed,
    ):
        tables = {name: pd.read_csv(feed.open(name), dtype=str) for name in feed.namelist()}
    tables["agency.txt"]["agency_name"] = "An illustration, not the city's service"
    tables["frequencies.txt"][["start_time", "end_time", "exact_times"]] = "06:00:00", "22:00:00", 1
    with zipfile.ZipFile(FOLDER / "illustration.zip", "w") as feed:
        for name, table in tables.items():
            feed.writestr(zipfile.ZipInfo(name), table.to_csv(index=False), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
