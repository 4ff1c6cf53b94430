"""Made-up towns, feeds and networks whose right answers can be worked out by hand."""

import csv
import io
import zipfile
from itertools import count, product
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np

from geotransit.city.streets.frame import Frame
from geotransit.pipeline.building import build
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.settings import load_pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.runtime.progress import Progress

HOME = Frame(10.0, 50.0)
BLOCK = 250
COLUMNS, ROWS = 21, 13
RIVER_Y = 7.5 * BLOCK
BRIDGES = (4, 16)
AWKWARD_NAMES = (
    "{{7*7}}",
    "</script><b>",
    "${x}",
    "=1+1",
    "תחנה מרכזית",
    "東京駅",
    "{% raw",
    '<img src=x onerror="alert(1)">',
)


class Map:
    """An OpenStreetMap file, drawn in metres."""

    def __init__(self, frame=HOME):
        self.frame = frame
        self.ids = count(1)
        self.at = {}
        self.parts = []

    def node(self, x, y, **tags):
        if tags or (x, y) not in self.at:
            number = next(self.ids)
            self.at.setdefault((x, y), number)
            lon, lat = self.frame.to_lonlat(np.array([x, y], float))[0]
            self.parts.append(
                f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}">{_tags(tags)}</node>'
            )
            return number
        return self.at[x, y]

    def way(self, points, **tags):
        nodes = "".join(
            f'<nd ref="{point if isinstance(point, int) else self.node(*point)}"/>'
            for point in points
        )
        self.parts.append(f'<way id="{(number := next(self.ids))}">{nodes}{_tags(tags)}</way>')
        return number

    def relation(self, members, **tags):
        listed = "".join(
            f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members
        )
        self.parts.append(f'<relation id="{next(self.ids)}">{listed}{_tags(tags)}</relation>')

    def grid(self, columns=5, rows=5, **tags):
        """Draw a grid, and return its ways from west to east and from south to north."""
        tags = {"highway": "tertiary"} | tags
        across = [
            self.way([(x * BLOCK, y * BLOCK) for x in range(columns)], **tags) for y in range(rows)
        ]
        return across, [
            self.way([(x * BLOCK, y * BLOCK) for y in range(rows)], **tags) for x in range(columns)
        ]

    def save(self, path):
        path.write_text(
            '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(self.parts) + "\n</osm>",
            "utf-8",
        )
        return path


# The keys of a new bus network that owes nothing to today's.
FROM_SCRATCH = {
    "from_scratch": True,
    "people_near_stop": 0,
    "max_riders_losing": 1,
    "max_riders_stranded": 1,
}


def _tags(tags):
    return "".join(
        f"<tag k={quoteattr(key.replace('__', ':'))} v={quoteattr(value)}/>"
        for key, value in tags.items()
    )


def stop_name(column, row):
    """Name the stop that lies east of a junction. Those of the main street are awkward."""
    return AWKWARD_NAMES[column // 2 % len(AWKWARD_NAMES)] if row == 4 else f"Stop {column}/{row}"


def town_map(frame=HOME):
    """Draw 5 by 3 km of streets, with main roads every kilometre and a river with two bridges."""
    town = Map(frame)
    for row in range(ROWS):
        kind = "residential" if row % 4 else "secondary"
        town.way(
            [(x * BLOCK, row * BLOCK) for x in range(COLUMNS)], highway=kind, name=f"Street {row}"
        )
    for column in range(COLUMNS):
        kind = "residential" if column % 4 else "secondary"
        for rows in [range(ROWS)] if column in BRIDGES else [range(8), range(8, ROWS)]:
            town.way(
                [(column * BLOCK, y * BLOCK) for y in rows], highway=kind, name=f"Avenue {column}"
            )
    banks = [(-200, RIVER_Y - 60), (5200, RIVER_Y - 60), (5200, RIVER_Y + 60), (-200, RIVER_Y + 60)]
    town.way([*banks, banks[0]], natural="water")
    for column, row, side in product(range(0, COLUMNS - 1, 2), range(0, ROWS, 4), (-8, 8)):
        town.node(
            column * BLOCK + 125 + side,
            row * BLOCK + side,
            highway="bus_stop",
            name=stop_name(column, row),
        )
    return town


def feed_tables():
    """Return a feed with a bus each way on Streets 4 and 8: every 15 min, 2 min a hop."""
    tables = {
        "agency": [{"agency_id": "a", "agency_timezone": "Europe/Berlin"}],
        "calendar": [
            {"service_id": "week"}
            | dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday"), 1)
            | {"saturday": 0, "sunday": 0, "start_date": 20240101, "end_date": 20241231}
        ],
        "routes": [], "stops": [], "trips": [], "stop_times": [],
    }  # fmt: skip
    for row in (4, 8):
        tables["routes"].append(
            {"route_id": f"r{row}", "route_short_name": f"B{row}", "route_type": 3}
        )
        for column in range(0, COLUMNS - 1, 2):
            lon, lat = HOME.to_lonlat(np.array([column * BLOCK + 125.0, row * BLOCK - 6]))[0]
            tables["stops"].append(
                {
                    "stop_id": f"{row}{column:02d}",
                    "stop_name": stop_name(column, row),
                    "stop_lat": f"{lat:.6f}",
                    "stop_lon": f"{lon:.6f}",
                }
            )
        for way, start in product((1, -1), range(7 * 60, 9 * 60, 15)):
            trip = f"{row}/{way}/{start}"
            tables["trips"].append({"route_id": f"r{row}", "service_id": "week", "trip_id": trip})
            for order, column in enumerate(range(0, COLUMNS - 1, 2)[::way]):
                clock = "{:02d}:{:02d}:00".format(*divmod(start + 2 * order, 60))
                call = {"trip_id": trip, "arrival_time": clock, "departure_time": clock}
                tables["stop_times"].append(
                    call | {"stop_id": f"{row}{column:02d}", "stop_sequence": order}
                )
    return tables


def feed_running(*runs):
    """Return that feed with other trips: each run is a route, its stops, and when it leaves."""
    tables = feed_tables() | {"trips": [], "stop_times": []}
    tables["routes"] = [{"route_id": r, "route_type": 3} for r in {run[0]: 0 for run in runs}]
    for number, (route, stops, starts) in enumerate(runs):
        for start in starts:
            trip = f"{number}/{start}"
            tables["trips"].append({"route_id": route, "service_id": "week", "trip_id": trip})
            for order, stop in enumerate(stops):
                clock = "{:02d}:{:02d}:00".format(*divmod(start + 2 * order, 60))
                call = {"trip_id": trip, "arrival_time": clock, "departure_time": clock}
                tables["stop_times"].append(call | {"stop_id": stop, "stop_sequence": order})
    return tables


def csv_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def write_feed(path, tables, prefix="", encoding="utf-8"):
    with zipfile.ZipFile(path, "w") as archive:
        for name, rows in tables.items():
            archive.writestr(
                f"{prefix}{name}.txt",
                rows if isinstance(rows, bytes) else csv_text(rows).encode(encoding, "replace"),
            )
    return path


def write_town(folder):
    town_map().save(folder / "town.osm")
    write_feed(folder / "gtfs.zip", feed_tables())
    (folder / "town.toml").write_text("""
[city]
osm = "town.osm"
[existing]
gtfs = "gtfs.zip"
[demand]
max_zones = 64
[search]
evaluations = 6000
[designs.bus]
kind = "bus"
fleet = 20
[designs.brt]
kind = "rapid"
budget = 45
max_pool = 150
[designs.metro]
kind = "metro"
max_km = 5
[designs.pods]
kind = "prt"
stations = 8
cost_per_km = 5
""")
    return folder


def write_layer(path, shapes, **columns):
    """Save shapes, given in the town's metres, as a layer in degrees."""
    gpd.GeoDataFrame(
        columns, geometry=list(HOME.unflatten(np.array(shapes, object))), crs=4326
    ).to_file(path)
    return path


def write_folder(folder, xy, trips, links=None, **node_columns):
    """Save a network folder. `links` maps pairs of stops, from 0, to their columns."""
    folder.mkdir(parents=True, exist_ok=True)
    nodes = [
        {"id": at, "x": x, "y": y} | {k: v[at] for k, v in node_columns.items()}
        for at, (x, y) in enumerate(xy)
    ]
    (folder / "nodes.csv").write_text(csv_text(nodes))
    (folder / "demand.csv").write_text(
        csv_text([{"from": a, "to": b, "demand": trips[a, b]} for a, b in np.argwhere(trips)])
    )
    if links:
        (folder / "links.csv").write_text(
            csv_text([{"from": a, "to": b} | columns for (a, b), columns in links.items()])
        )
    return folder


def random_folder(folder, seed, stops, extra_links=None, **node_columns):
    """Save a random network, with a connected links table if `extra_links` is a number."""
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 5000, (stops, 2))
    trips = rng.integers(1, 30, (stops, stops)) * (1 - np.eye(stops, dtype=int))
    links = None
    if extra_links is not None:
        pairs = {(int(rng.integers(stop)), stop) for stop in range(1, stops)}
        pairs |= {
            tuple(sorted(rng.choice(stops, 2, replace=False).tolist())) for _ in range(extra_links)
        }
        links = {
            pair: {"travel_time": rng.integers(1, 9), "cost": rng.integers(1, 6)}
            for pair in sorted(pairs)
        }
    write_folder(folder, xy, trips, links, **node_columns)
    return xy, trips, links


def stages_of(source, cache, **overrides):
    """Return a city's stages. Keys of `overrides` use __ for a dot."""
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return CityStages(
        "city", load_pipeline(source, [], keys).sections, StageCache(folder=cache / "stages")
    )


def area_of(source, overrides=None):
    """Return a pipeline's designs, and the area that they are made on."""
    pipeline = load_pipeline(source, [], overrides or {})
    return pipeline.designs, build(pipeline, Progress()).area
