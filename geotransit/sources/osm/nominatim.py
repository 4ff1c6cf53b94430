"""Find the boundary of a place by its name."""

import json
from pathlib import Path
from typing import IO, Any

import shapely

from geotransit.errors import InputError, some
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.osm.web import BusyError, RateLimit, download

_PLACES = {"boundary", "place"}
_MANNERS = RateLimit(gap_s=1)


def find_place(name: str, settings: DownloadSettings) -> tuple[str, Any]:
    """Return the full name and the polygon of the best match that is a place.

    That is often only the town's point. Its polygon is then the first one that holds it.

    Parameters
    ----------
    name
        What to look up.
    settings
        The keys of `[download]`.

    Raises
    ------
    InputError
        No place with a boundary has that name.
    ServerError
        Nominatim gave no usable answer.
    """

    def save(reply: IO[bytes], path: Path) -> None:
        try:
            matches = json.load(reply)
            places = [
                match for match in matches if match.get("class", match.get("category")) in _PLACES
            ]
            areas = [place for place in places if _holds(place, places[0])]
        except (
            ValueError,
            TypeError,
            AttributeError,
            KeyError,
            shapely.errors.ShapelyError,
        ) as error:
            raise BusyError("the answer is not a list of places") from error
        if not areas:
            found = some([match.get("display_name", "?") for match in matches], 2) or "nothing"
            raise InputError(
                f"No place with a boundary is called {name!r} (found: {found}). Add the country, "
                "or give city.bbox or city.boundary. If you meant a file, check its path."
            )
        path.write_text(json.dumps(areas[0]), "utf-8")

    request = {"params": {"q": name, "format": "json", "polygon_geojson": 1, "limit": 20}}
    url = f"{settings.nominatim_url.rstrip('/')}/search"
    place = json.loads(download(url, request, ".place.json", save, settings, _MANNERS).read_bytes())
    return place.get("display_name", name), _shape(place)


def _shape(match: dict[str, Any]) -> Any:
    if "geojson" not in match:
        return shapely.Point(float(match["lon"]), float(match["lat"]))
    return shapely.make_valid(shapely.geometry.shape(match["geojson"]))


def _holds(place: dict[str, Any], best: dict[str, Any]) -> bool:
    has_area = place.get("geojson", {}).get("type") in {"Polygon", "MultiPolygon"}
    return has_area and bool(_shape(place).intersects(_shape(best)))
