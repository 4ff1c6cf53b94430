"""OpenStreetMap's rules of access: by mode and direction, by size, and at barriers."""

import re

from geotransit.sources.osm.reading import Tags

Directions = tuple[bool, bool]

# From the most specific mode to the least.
BUS = ("bus", "psv", "motor_vehicle", "vehicle", "access")
CAR = ("motorcar", "motor_vehicle", "vehicle", "access")
_ALLOWED = {"yes", "designated", "permissive", "destination", "official", "discouraged"}
_BARRED = {
    "no", "private", "agricultural", "forestry", "delivery", "customers", "emergency", "military",
    "permit", "residents", "bus", "psv",
}  # fmt: skip
_ONE_WAY = dict.fromkeys(("yes", "true", "1"), (True, False)) | {
    "-1": (False, True), "reverse": (False, True), "no": (True, True), "false": (True, True),
    "0": (True, True), "alternating": (True, True), "reversible": (False, False),
}  # fmt: skip
# A single-deck city bus with its riders, in metres and tonnes.
_BUS_SIZE = {
    "maxheight": 3.2,
    "maxwidth": 2.5,
    "maxlength": 12,
    "maxweight": 15,
    "maxweightrating": 15,
}
_UNITS = {
    "": 1,
    "m": 1,
    "t": 1,
    "kg": 0.001,
    "st": 0.907,
    "lt": 1.016,
    "lbs": 0.000454,
    "ft": 0.3048,
}
_OPEN_BARRIERS = {
    "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "cattle_grid", "toll_booth",
    "border_control", "entrance", "sally_port", "height_restrictor", "kerb", "arch", "no",
    "checkpoint",
}  # fmt: skip
_FOR_BUSES = {"bus_trap", "sump_buster"}


def permits(tags: Tags, modes: tuple[str, ...], way: str = "") -> bool | None:
    """Return what the most specific tag says of a mode, in one direction or both, if any does."""
    for mode in modes:
        for key in (f"{mode}:{way}", mode) if way else (mode,):
            if key not in tags:
                continue
            values = {value.strip() for value in tags[key].lower().split(";")}
            if values & (_ALLOWED | {*modes}):
                return True
            if values & _BARRED:
                return False
    return None


def directions(tags: Tags, modes: tuple[str, ...], *, default: bool) -> Directions:
    """Return whether a mode may go forward and backward. `default` holds where no tag speaks."""
    implied = tags["highway"].startswith("motorway") or tags.get("junction") in {
        "roundabout",
        "circular",
    }
    keys = [
        key
        for key in (*(f"oneway:{mode}" for mode in modes), "oneway")
        if tags.get(key) in _ONE_WAY
    ]
    ways = _ONE_WAY[tags[keys[0]]] if keys else (True, not implied)
    own_rule = bool(keys) and keys[0] in {"oneway:bus", "oneway:psv"}
    found = []
    for way, is_open in zip(("forward", "backward"), ways, strict=True):
        against = not (is_open or own_rule) and modes == BUS and _has_bus_lane(tags, way)
        allowed = permits(tags, modes, way)
        found.append(against or (is_open and (default if allowed is None else allowed)))
    return found[0], found[1]


def _has_bus_lane(tags: Tags, way: str) -> bool:
    if any(
        tags.get(f"busway{side}", "").startswith("opposite") for side in ("", ":left", ":right")
    ):
        return True
    return any(
        tags.get(f"lanes:{mode}:{way}", "0") not in {"0", "no"}
        or _ALLOWED & {tags.get(f"{mode}:{way}"), *tags.get(f"{mode}:lanes:{way}", "").split("|")}
        for mode in BUS[:2]
    )


def fits_a_bus(tags: Tags) -> bool:
    """Tell whether a way or a node sets no limit that a bus is above."""
    if not any(key.startswith("max") and key[3:6] != "spe" for key in tags) or permits(
        tags, BUS[:2]
    ):
        return True
    for key, size in _BUS_SIZE.items():
        legal = next(
            filter(None, (tags.get(f"{key}:{mode}") for mode in BUS[:2])), tags.get(key, "")
        )
        if re.search(r"none\s*@.*\b(bus|psv)\b", tags.get(f"{key}:conditional", "")):
            legal = ""
        if min(_measure(legal), _measure(tags.get(f"{key}:physical", ""))) < size:
            return False
    return True


def _measure(text: str) -> float:
    """Return a limit in metres or tonnes, or infinity if it is none."""
    if feet := re.fullmatch(r"""\s*(\d+)\s*'\s*(?:(\d+)\s*(?:"|'')?)?\s*""", text):
        return 0.3048 * (int(feet[1]) + int(feet[2] or 0) / 12)
    found = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\s*", text.lower())
    if not found or found[2] not in _UNITS:
        return float("inf")
    return float(found[1].replace(",", ".")) * _UNITS[found[2]] or float("inf")


def passes(node: Tags) -> tuple[bool, bool]:
    """Tell whether buses, and whether cars, get past a node."""
    kind = node.get("barrier", "no")
    is_open = kind in _OPEN_BARRIERS or node.get("bollard") == "rising"
    is_open &= node.get("locked") != "yes"
    bus, car = (permits(node, modes) if "barrier" in node else None for modes in (BUS, CAR))
    # A bus trap's tags often bar motor vehicles as a whole.
    bus = permits(node, BUS[:2]) is not False if kind in _FOR_BUSES else bus
    return (is_open if bus is None else bus) and fits_a_bus(node), is_open if car is None else car
