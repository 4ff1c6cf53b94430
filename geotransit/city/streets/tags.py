"""What OpenStreetMap's tags say about who may use a street, in which direction and how fast."""

import re
from typing import NamedTuple

from geotransit.sources.osm_file import Tags


class RoadClass(NamedTuple):
    """Running speeds between stops, and how much a planner dislikes routing a bus there."""

    name: str
    bus_kmh: float
    car_kmh: float
    reluctance: float


ROAD_CLASSES = (
    RoadClass("motorway", 65, 100, 1.15),
    RoadClass("trunk", 42, 70, 1.0),
    RoadClass("primary", 32, 50, 1.0),
    RoadClass("secondary", 29, 50, 1.0),
    RoadClass("tertiary", 26, 40, 1.05),
    RoadClass("busway", 28, 30, 1.0),
    RoadClass("unclassified", 21, 35, 1.25),
    RoadClass("residential", 17, 30, 1.4),
    RoadClass("living_street", 10, 10, 1.8),
    RoadClass("service", 12, 15, 2.0),
    RoadClass("path", 10, 10, 2.0),
)
CLASS = {road.name: number for number, road in enumerate(ROAD_CLASSES)}
_SYNONYMS = {"road": "unclassified", "bus_guideway": "busway"}
_PATHS = {"footway", "path", "pedestrian", "steps", "cycleway", "track", "corridor", "bridleway"}
_PRIVATE_SERVICE = {"parking_aisle", "driveway", "drive-through", "emergency_access", "parking"}
_ALLOWED = {"yes", "designated", "permissive", "destination", "official"}
_BARRED = {"no", "private", "agricultural", "forestry", "delivery", "customers", "emergency"}
# From the most specific key to the least.
_BUS_KEYS = ("bus", "psv", "motor_vehicle", "vehicle", "access")
_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ZONE_KMH = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "living_street": 10} | {
    "walk": 6, "none": 130, "nsl_single": 96, "nsl_dual": 112,
}  # fmt: skip
_ONE_WAY = dict.fromkeys(("yes", "true", "1"), (True, False)) | {
    "-1": (False, True), "reverse": (False, True), "no": (True, True), "false": (True, True),
    "0": (True, True), "reversible": (False, False),
}  # fmt: skip


class WayRules(NamedTuple):
    """Who may use a way, as (forward, backward) for vehicles."""

    road_class: int
    bus: tuple[bool, bool]
    car: tuple[bool, bool]
    walk: bool
    may_stop: bool


def street_rules(tags: Tags, *, has_bus_route: bool = False) -> WayRules | None:
    """Read a way's tags, or return None if it is no street or path."""
    highway = tags["highway"].removesuffix("_link")
    highway = (
        "path" if highway in _PATHS or highway == "platform" else _SYNONYMS.get(highway, highway)
    )
    if highway not in CLASS:
        return None
    for_cars = highway not in {"path", "busway"} and tags.get("service") not in _PRIVATE_SERVICE
    for_buses = _permits(tags, _BUS_KEYS[:2], default=has_bus_route) and tags["highway"] not in {
        "platform", "steps", "footway",
    }  # fmt: skip
    drivable = tags.get("area") != "yes"
    bus = drivable and (
        for_buses
        or (highway == "busway" and _permits(tags, _BUS_KEYS[:2]))
        or (for_cars and _permits(tags, _BUS_KEYS))
    )
    car = drivable and for_cars and _permits(tags, _CAR_KEYS)
    fast = highway == "motorway" or tags.get("motorroad") == "yes"
    walk = _permits(tags, ("foot",), default=not fast and (bus or _permits(tags, ("access",))))
    general = _directions(tags, highway)
    if bus and for_buses and highway in {"path", "service"}:
        highway = "unclassified"
    return WayRules(
        road_class=CLASS[highway],
        bus=_bus_directions(tags, general) if bus else (False, False),
        car=general if car else (False, False),
        walk=walk,
        may_stop=not fast and tags.get("tunnel", "no") in {"no", "building_passage"},
    )


def speed_limit(text: str) -> float | None:
    """Return a `maxspeed` in km/h, the lowest of several, or None if it makes no sense."""
    speeds = []
    for part in re.split(r"[;|]", text.strip().lower()):
        number = re.fullmatch(
            r"\s*(?:[a-z]{2}:(?:zone:?)?)?(\d+(?:\.\d+)?)\s*(mph|km/?h|kph)?\s*", part
        )
        if number:
            speeds.append(float(number[1]) * (1.609344 if number[2] == "mph" else 1))
        elif (zone := part.strip().rpartition(":")[2]) in _ZONE_KMH:
            speeds.append(_ZONE_KMH[zone])
    sensible = [speed for speed in speeds if 5 <= speed <= 150]
    return min(sensible, default=None)


def _permits(tags: Tags, keys: tuple[str, ...], *, default: bool = True) -> bool:
    for key in keys:
        value = tags.get(key)
        if value in _ALLOWED or value in _BARRED:
            return value in _ALLOWED
    return default


def _directions(tags: Tags, highway: str) -> tuple[bool, bool]:
    implied = highway == "motorway" or tags.get("junction") in {"roundabout", "circular"}
    return _ONE_WAY.get(tags.get("oneway", ""), (True, not implied))


def _bus_directions(tags: Tags, general: tuple[bool, bool]) -> tuple[bool, bool]:
    for key in ("oneway:bus", "oneway:psv"):
        if tags.get(key) in _ONE_WAY:
            return _ONE_WAY[tags[key]]
    contraflow = any(
        tags.get(key, "").startswith("opposite")
        for key in ("busway", "busway:left", "busway:right")
    ) or any(
        tags.get(key, "no") not in {"no", "0"}
        for key in ("lanes:bus:backward", "lanes:psv:backward", "bus:backward", "psv:backward")
    )
    return (True, True) if contraflow else general
