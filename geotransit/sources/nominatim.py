"""Find the boundary of a place by its name."""

import json
from pathlib import Path
from typing import Any

import shapely

from geotransit.errors import InputError, some
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.web import BusyError, download


def find_place(name: str, settings: DownloadSettings) -> tuple[str, Any]:
    """Return the full name and the polygon of the best match that is a place with an area.

    The best match of all is often the town's point, or a building that bears its name.
    """

    def save(matches: Any, path: Path) -> None:
        if not isinstance(matches, list) or not all(isinstance(m, dict) for m in matches):
            raise BusyError("the answer is not a list of places")
        places = [match for match in matches if _is_place_with_area(match)]
        if not places:
            found = some([match.get("display_name", "?") for match in matches], 2) or "nothing"
            raise InputError(
                f"No place with a boundary is called {name!r} (found: {found}). Add the country, "
                "or give city.bbox or city.boundary. If you meant a file, check its path."
            )
        path.write_text(json.dumps(places[0]), "utf-8")

    query = {"q": name, "format": "json", "polygon_geojson": 1, "limit": 20}
    url = f"{settings.nominatim_url.rstrip('/')}/search"
    place = json.loads(download(url, {"params": query}, ".json", save, settings).read_bytes())
    return place.get("display_name", name), shapely.make_valid(
        shapely.geometry.shape(place["geojson"])
    )


def _is_place_with_area(match: dict[str, Any]) -> bool:
    has_area = match.get("geojson", {}).get("type") in {"Polygon", "MultiPolygon"}
    return has_area and match.get("class", match.get("category")) in {"boundary", "place"}
