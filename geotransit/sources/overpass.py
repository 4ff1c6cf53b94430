"""Download a city from Overpass as an OpenStreetMap file."""

from pathlib import Path
from typing import Any

import osmium

from geotransit.settings.sections import DownloadSettings
from geotransit.sources.osm_file import ROUTE_MODES
from geotransit.sources.web import BusyError, download

_WANTED = (
    "way[highway]",
    'way[railway~"^(rail|tram|light_rail|subway|monorail|narrow_gauge)$"]',
    "way[building]",
    "node[highway=bus_stop]",
    'node[railway~"^(station|halt|tram_stop|stop)$"]',
    "node[place]",
    "nw[public_transport]",
    "nw[amenity]",
    "nw[shop]",
    "nw[office]",
    "nwr[aeroway=terminal]",
    "wr[landuse]",
    'wr[natural~"^(water|wood|coastline)$"]',
    'wr[leisure~"^(park|garden|golf_course|nature_reserve)$"]',
    'way[waterway~"^(river|canal|riverbank)$"]',
)


def download_osm(box: tuple[float, float, float, float], settings: DownloadSettings) -> Path:
    """Return a file of the features in a box (west, south, east, north)."""
    west, south, east, north = box
    within = f"({south:.6f},{west:.6f},{north:.6f},{east:.6f})"
    features = "".join(f"{selector}{within};" for selector in _WANTED)
    # Routes come without their members, or one train would bring half a country along.
    routes = f'rel[route~"^({"|".join(ROUTE_MODES)})$"]{within};rel[type~"^restriction"]{within};'
    query = f"[out:json][timeout:{settings.timeout_s:.0f}];({features});(._;>;{routes});out body;"
    url = f"{settings.overpass_url.rstrip('/').removesuffix('/interpreter')}/interpreter"
    return download(url, {"data": {"data": query}}, ".osm.pbf", _save, settings)


def _save(reply: Any, path: Path) -> None:
    if not isinstance(reply, dict) or "elements" not in reply:
        raise BusyError("the answer is not from Overpass")
    if reply.get("remark"):
        # A timeout arrives as HTTP 200 with a remark and part of the data.
        raise BusyError(f"the answer is incomplete ({reply['remark']})")
    try:
        with osmium.SimpleWriter(str(path), overwrite=True) as writer:
            for element in sorted(reply["elements"], key=_file_order):
                _write(writer, element)
    except (KeyError, TypeError, ValueError) as error:
        raise BusyError("the answer is damaged") from error


def _file_order(element: dict[str, Any]) -> tuple[int, int]:
    return ("node", "way", "relation").index(element["type"]), element["id"]


def _write(writer: Any, element: dict[str, Any]) -> None:
    common = {"id": element["id"], "tags": element.get("tags", {})}
    if element["type"] == "node":
        position = element["lon"], element["lat"]
        writer.add_node(osmium.osm.mutable.Node(location=position, **common))
    elif element["type"] == "way":
        writer.add_way(osmium.osm.mutable.Way(nodes=element["nodes"], **common))
    else:
        members = [(m["type"][0], m["ref"], m["role"]) for m in element["members"]]
        writer.add_relation(osmium.osm.mutable.Relation(members=members, **common))
