"""What OpenStreetMap's tags say about who may use a street, in which direction and how fast."""

import re
from typing import NamedTuple

from geotransit.city.streets.access import BUS, CAR, directions, fits_a_bus, permits
from geotransit.sources.osm.reading import Tags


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
_URBAN_KMH = 65
_ZONE_KMH = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "living_street": 10} | {
    "walk": 6, "none": 130, "nsl_single": 96, "nsl_dual": 112,
}  # fmt: skip


class WayRules(NamedTuple):
    """Who may use a way, as (forward, backward) for vehicles.

    `bus_if_driven` is what holds for buses if today's are seen to pass, whatever its limits.
    On a way that `needs_kerb`, buses stop only where a stop is known to stand right beside it.
    """

    road_class: int
    bus: tuple[bool, bool]
    car: tuple[bool, bool]
    bus_if_driven: tuple[bool, bool]
    walk: bool
    may_stop: bool
    needs_kerb: bool


def street_rules(tags: Tags, *, has_bus_route: bool = False) -> WayRules | None:
    """Read a way's tags, or return None if it is no street or path."""
    highway = tags["highway"].removesuffix("_link")
    highway = (
        "path" if highway in _PATHS or highway == "platform" else _SYNONYMS.get(highway, highway)
    )
    if highway not in CLASS:
        return None
    for_cars = highway not in {"path", "busway"} and tags.get("service") not in _PRIVATE_SERVICE
    named = permits(tags, BUS[:2])
    for_buses = (has_bus_route if named is None else named) or highway == "busway"
    for_buses &= tags["highway"] not in {"platform", "steps", "footway"}
    bus = car = False, False
    if for_cars and tags.get("area") != "yes":
        bus, car = (directions(tags, modes, default=True) for modes in (BUS, CAR))
    if for_buses and tags.get("area") != "yes":
        own = {key: value for key, value in tags.items() if key not in BUS[2:]}
        bus = directions(own, BUS, default=True)
    fast = highway == "motorway" or tags.get("motorroad") == "yes"
    walk = permits(tags, ("foot",))
    if any(bus) and for_buses and highway in {"path", "service"}:
        highway = "unclassified"
    return WayRules(
        road_class=CLASS[highway],
        bus=bus if has_bus_route or fits_a_bus(tags) else (False, False),
        bus_if_driven=bus,
        car=car,
        walk=not fast and (any(bus) or permits(tags, ("access",)) is not False)
        if walk is None
        else walk,
        may_stop=not fast and tags.get("tunnel", "no") in {"no", "building_passage"},
        needs_kerb=_is_apart(tags, one_way=not all(car)),
    )


def _is_apart(tags: Tags, *, one_way: bool) -> bool:
    """Tell whether a way is a ramp, a bridge or an expressway, which nobody steps onto at will."""
    highway, limit = tags["highway"], speed_limit(tags.get("maxspeed", ""))
    if highway == "trunk_link" or tags.get("expressway") == "yes":
        return True
    divided = highway == "trunk" and one_way
    return tags.get("bridge", "no") != "no" or (divided and (limit is None or limit > _URBAN_KMH))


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
