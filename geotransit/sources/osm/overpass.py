"""Download a city from Overpass as an OpenStreetMap file, a part at a time."""

import gzip
import math
import re
from collections.abc import Iterator
from itertools import compress, pairwise, product
from pathlib import Path
from typing import IO

import ijson
import numpy as np

from geotransit.runtime.notes import RUN, note
from geotransit.settings.base import Box
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.osm.reading import ROUTE_MODES
from geotransit.sources.osm.web import BusyError, RateLimit, cached, download, gave_up, is_cached
from geotransit.sources.osm.writing import HEAD, write_osm_gz, xml_line
from geotransit.words import tr

# Relations among these are multipolygons, which come with their ways.
WANTED = (
    "way[highway]",
    "wr[building]",
    "node[highway~^(bus_stop|platform)$]",
    "nwr[railway~^(station|halt|tram_stop|stop)$]",
    "way[railway~^(rail|tram|light_rail|subway|monorail|narrow_gauge)$]",
    "nwr[place~^(city|town|borough|suburb|village|quarter|neighbourhood|hamlet)$]",
    "nwr[public_transport]",
    "nwr[amenity]",
    "nwr[shop]",
    "nwr[office]",
    "nwr[aeroway=terminal]",
    "wr[landuse]",
    "wr[natural~^(water|wood|coastline)$]",
    "wr[leisure~^(park|garden|golf_course|nature_reserve|recreation_ground)$]",
    "wr[waterway~^(river|canal|riverbank|dock)$]",
)
# A dense square km is about 2.5 MB.
_PART_KM = 10.0
_MOST_HALVINGS = 3
_MANNERS = RateLimit(after_429_s=30)
_ID = re.compile(rb'<(.)\w+ id="(-?\d+)"')


class _TooLargeError(Exception):
    """The server ran out of memory."""


def download_osm(box: Box, settings: DownloadSettings) -> Path:
    """Return a file of the features in a box (west, south, east, north).

    Parameters
    ----------
    box
        Its bounds, in degrees.
    settings
        The keys of `[download]`.

    Raises
    ------
    ServerError
        Overpass gave no usable answer.
    """
    west, south, east, north = box
    km = 111.2 * np.array(
        [(east - west) % 360 * math.cos(math.radians((south + north) / 2)), north - south]
    )
    counts = np.ceil(km / _PART_KM).astype(int) if km.prod() > _PART_KM**2 else (1, 1)
    parts = _parts(box, *counts)
    if len(parts) > 1:
        note(
            RUN,
            tr(
                "The map is fetched in {count} parts. A run that fails goes on where it stopped.",
                count=len(parts),
            ),
        )
    files = [file for part in parts for file in _fetched(part, settings, 0)]
    if len(files) == 1:
        return files[0]
    return cached([file.name for file in files], ".osm.gz", lambda path: _merge(files, path))


def query(box: Box, timeout_s: float) -> str:
    """Return the query for a box."""
    west, south, east, north = box
    within = f"({south:.6f},{west:.6f},{north:.6f},{east:.6f})"
    selectors = []
    for wanted in WANTED:
        kinds, test = re.sub(r"~(.*)\]", r'~"\1"]', wanted).split("[")
        kinds = {"wr": "way rel", "nwr": "nw rel"}.get(kinds, kinds)
        selectors += [
            f"{kind}{'[type=multipolygon]' * (kind == 'rel')}[{test}" for kind in kinds.split()
        ]
    features = "".join(f"{selector}{within};" for selector in selectors)
    # Routes come without their members, or one train would bring half a country along.
    routes = f'rel[route~"^({"|".join(ROUTE_MODES)})$"]{within};rel[type~"^restriction"]{within};'
    return f"[out:json][timeout:{timeout_s:.0f}];({features});(._;>;{routes});out body;"


def _parts(box: Box, across: int, up: int) -> list[Box]:
    west, south, east, north = box
    x = np.linspace(west, west + (east - west) % 360, across + 1)
    x, y = np.where(x > 180, x - 360, x).tolist(), np.linspace(south, north, up + 1).tolist()
    return [(a, c, b, d) for (c, d), (a, b) in product(pairwise(y), pairwise(x))]


def _fetched(box: Box, settings: DownloadSettings, halvings: int) -> list[Path]:
    url = f"{settings.overpass_url.rstrip('/').removesuffix('/interpreter')}/interpreter"
    request = {"data": {"data": query(box, settings.timeout_s)}}
    if not is_cached([url, request], ".split"):
        try:
            return [download(url, request, ".osm.gz", _save, settings, _MANNERS)]
        except _TooLargeError as error:
            if halvings == _MOST_HALVINGS:
                raise gave_up(url, error) from error
            note(
                RUN, tr("{url}: {error}. Its area is fetched in four parts.", url=url, error=error)
            )
            cached([url, request], ".split", Path.touch)
    return [file for part in _parts(box, 2, 2) for file in _fetched(part, settings, halvings + 1)]


def _save(reply: IO[bytes], path: Path) -> None:
    try:
        if not next((True for prefix, _, _ in ijson.parse(reply) if prefix == "elements"), False):
            raise BusyError("the answer is not from Overpass")
        reply.seek(0)
        # A timeout arrives as HTTP 200 with a remark and part of the data.
        for remark in filter(None, ijson.items(reply, "remark")):
            failure = _TooLargeError if "out of memory" in str(remark) else BusyError
            raise failure(f"the answer is incomplete ({remark})")
        reply.seek(0)
        with path.open("wb") as file:
            write_osm_gz(file, map(xml_line, ijson.items(reply, "elements.item", use_float=True)))
    except ijson.JSONError as error:
        raise BusyError("the answer is not JSON") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise BusyError("the answer is damaged") from error


def _merge(files: list[Path], path: Path) -> None:
    """Write the objects of all parts, each once."""

    def lines() -> Iterator[bytes]:
        seen = np.zeros(0, np.int64)
        for part in files:
            with gzip.open(part) as file:
                ids = filter(None, map(_ID.match, file))
                keys = np.fromiter((256 * int(found[2]) + found[1][0] for found in ids), np.int64)
                file.seek(len(HEAD))
                yield from compress(file, ~np.isin(keys, seen))
            seen = np.append(seen, keys)

    with path.open("wb") as whole:
        write_osm_gz(whole, lines())
