"""The stops and routes that OpenStreetMap shows, in each of its tagging styles."""

import re
from dataclasses import dataclass

import numpy as np

from geotransit.city.streets.frame import Frame
from geotransit.compute.geometry import lengths
from geotransit.model import Array
from geotransit.sources.osm.reading import ROUTE_MODES, OsmData, Relation, Tags

_OTHER_MODES = (
    "train",
    "tram",
    "subway",
    "light_rail",
    "ferry",
    "monorail",
    "funicular",
    "aerialway",
)
_MODE = {"share_taxi": "bus", "light_rail": "tram", "monorail": "subway"}
_NOT_LOCAL = {"night", "long_distance", "high_speed", "international", "tourism", "school"}
_NIGHT = re.compile(
    r"\bnight ?(bus|line|link|service|route|owl)|nitelink"
    r"|nacht(bus|linie|lijn|express|netz)|noctil|de nuit"
    r"|nocturn|notturn|noturn|natt?(bus|linje)|\bnocn|nitbus|\bbúho"
)
_LONGEST_GAP_M = 800


@dataclass(frozen=True)
class Kerbs:
    """Platforms, poles and stop positions, most important first. `is_bus` is off for rail."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    xy: Array
    is_bus: Array

    def __len__(self) -> int:
        return len(self.ids)

    def __add__(self, other: "Kerbs") -> "Kerbs":
        xy, is_bus = np.vstack([self.xy, other.xy]), np.append(self.is_bus, other.is_bus)
        return Kerbs(self.ids + other.ids, self.names + other.names, xy, is_bus)

    def select(self, rows: Array) -> "Kerbs":
        """Return some rows.

        Parameters
        ----------
        rows
            Their numbers.
        """
        ids, names = (tuple(texts[row] for row in rows) for texts in (self.ids, self.names))
        return Kerbs(ids, names, self.xy[rows], self.is_bus[rows])


@dataclass(frozen=True)
class OsmRoute:
    """A route relation: its unbroken paths, and the positions of its stop members.

    It `is_local` if it runs by day for local passengers.
    """

    line: str
    name: str
    mode: str
    headway_min: float
    paths: tuple[Array, ...]
    stops: Array
    is_local: bool


def osm_kerbs(osm: OsmData, frame: Frame) -> Kerbs:
    """Collect stops, with stations and named ones first so that they lead when stops merge."""
    found = {}
    for prefix, features in (
        ("n", osm.nodes),
        ("w", osm.highways),
        ("w", osm.other_ways),
        ("r", osm.multipolygons),
    ):
        for feature in features:
            tags = feature.tags
            is_bus = _is_bus_stop(tags)
            is_station = tags.get("railway") in {"station", "halt", "tram_stop"}
            if is_bus or is_station or tags.get("amenity") == "ferry_terminal":
                rank = ("name" not in tags, is_bus, tags.get("highway") != "bus_stop", feature.id)
                position = feature.lonlat.mean(axis=0)
                found[f"{prefix}{feature.id}"] = rank, tags.get("name", ""), position, is_bus
    ids = sorted(found, key=lambda key: found[key][0])
    return Kerbs(
        ids=tuple(ids),
        names=tuple(found[key][1] for key in ids),
        xy=frame.to_xy(np.array([found[key][2] for key in ids])),
        is_bus=np.array([found[key][3] for key in ids], bool),
    )


def _is_bus_stop(tags: Tags) -> bool:
    if tags.get("highway") == "bus_stop" or tags.get("amenity") == "bus_station":
        return True
    if tags.get("public_transport") not in {"platform", "stop_position"}:
        return tags.get("highway") == "platform"
    if "yes" in (tags.get("bus"), tags.get("trolleybus"), tags.get("share_taxi")):
        return True
    return not (
        {"railway", "amenity", "bus", "aerialway", "station"} & tags.keys()
        or "yes" in map(tags.get, _OTHER_MODES)
    )


def osm_routes(osm: OsmData, frame: Frame) -> tuple[OsmRoute, ...]:
    """Collect the routes."""
    relations = [r for r in osm.relations if r.tags.get("route") in ROUTE_MODES]
    return tuple(_route(relation, osm, frame) for relation in relations)


def _is_local(tags: Tags) -> bool:
    return not (
        _NOT_LOCAL & {tags.get("service"), tags.get("bus")}
        or tags.get("by_night") == "only"
        or "flix" in tags.get("network", "").lower()
        or _runs_at_night(tags)
    )


def _runs_at_night(tags: Tags) -> bool:
    """Go by a route's hours, or else by its words. An N before its number proves nothing."""
    spans = re.findall(r"(\d\d?):\d\d\s*-\s*(\d\d?):\d\d", tags.get("opening_hours", ""))
    if spans:
        return all(
            not 5 <= int(first) < 20 and not 8 <= int(last) < 22 and (first, last) != ("00", "24")
            for first, last in spans
        )
    words = " ".join(tags.get(key, "") for key in ("name", "network", "description", "note"))
    return bool(_NIGHT.search(words.lower()))


def _route(relation: Relation, osm: OsmData, frame: Frame) -> OsmRoute:
    stops, ways = [], []
    for kind, ref, role in relation.members:
        parts = osm.member_ways.get(ref, []) if kind == "w" else []
        if kind == "n" and ref in osm.member_nodes:
            stops.append(osm.member_nodes[ref])
        elif role.startswith("platform"):
            stops += [part.lonlat.mean(axis=0) for part in parts]
        else:
            ways += parts
    tags = relation.tags
    one_way = [way.tags.get("oneway") == "yes" for way in ways]
    return OsmRoute(
        line=tags.get("ref") or tags.get("name") or f"r{relation.id}",
        name=tags.get("name", ""),
        mode=_MODE.get(tags["route"], tags["route"]),
        headway_min=_interval(tags.get("interval", "")),
        paths=chain_ways([frame.to_xy(way.lonlat) for way in ways], one_way),
        stops=frame.to_xy(np.array(stops)),
        is_local=_is_local(tags),
    )


def _interval(text: str) -> float:
    """Read `10`, `00:10` or `00:10:00` as minutes, or return NaN."""
    if not re.fullmatch(r"\d{1,3}(:\d\d){0,2}", text):
        return np.nan
    parts = [int(part) for part in text.split(":")]
    minutes = parts[0] if len(parts) == 1 else 60 * parts[0] + parts[1] + sum(parts[2:]) / 60
    return float(minutes) if 1 <= minutes <= 240 else np.nan


def chain_ways(ways: list[Array], one_way: list[bool]) -> tuple[Array, ...]:
    """Join a relation's ways end to end, whatever their order, and split at wide gaps."""
    # Whole roundabouts have no ends. The path simply steps across them.
    kept = [at for at, way in enumerate(ways) if (way[0] != way[-1]).any()]
    if not kept:
        return ()
    ends = np.array([ways[at][[0, -1]] for at in kept])
    left, here = np.ones(len(kept), bool), _first_end(ends)
    paths: list[list[Array]] = [[]]
    with_traffic, previous = 0, -1
    for _ in kept:
        gaps = np.where(left[:, None], np.hypot(*(ends - here).transpose(2, 0, 1)), np.inf)
        # Among equally near ways, the next member goes first.
        order = (np.arange(len(kept)) - previous - 1) % len(kept)
        number, end = divmod(
            int((gaps + np.where(order, 60, 0)[:, None] + order[:, None] * 1e-3).argmin()), 2
        )
        if gaps[number, end] > _LONGEST_GAP_M:
            paths.append([])
        paths[-1].append(ways[kept[number]][:: -1 if end else 1])
        with_traffic += one_way[kept[number]] * (-1 if end else 1)
        left[number], here, previous = False, ends[number, 1 - end], number
    joined = [np.vstack(path)[:: 1 if with_traffic >= 0 else -1] for path in paths if path]
    return tuple(path for path in joined if lengths(path).sum() > 300)


def _first_end(ends: Array) -> Array:
    """Begin at the first member if they are in order, and else at the outermost loose end."""
    touching = (ends[:-1, :, None] == ends[1:, None]).all(axis=3)
    if len(touching) and touching.any(axis=(1, 2)).mean() > 0.8:
        return np.asarray(ends[0, int(touching[0, 0].any())])
    points, uses = np.unique(ends.reshape(-1, 2), axis=0, return_counts=True)
    loose = points[uses == 1] if (uses == 1).any() else points
    return np.asarray(loose[np.hypot(*(loose - points.mean(axis=0)).T).argmax()])
