"""Release 1 numbered proposed stops and zones by their place in a list. Its layers say where."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely

_FORMER_ID = {"stops": re.compile(r"p\d+_*"), "zones": re.compile(r"\d+")}
REMEDY = "Set city.former_study to the output folder of the release 1 study that it comes from"


def is_former_id(layer: str, name: str) -> bool:
    """Tell whether an id has the form that release 1 gave to `stops` or to `zones`.

    Parameters
    ----------
    layer
        `stops` or `zones`.
    name
        The id.
    """
    return bool(_FORMER_ID[layer].fullmatch(name))


def kept_copy(layer: str) -> str:
    """Return where a study keeps a release 1 layer, once a later release has run in its folder.

    Parameters
    ----------
    layer
        `stops` or `zones`.
    """
    return f"city/{layer}.format1.geojson"


def former_layer(folder: Path, layer: str) -> Path | None:
    """Return a study folder's layer of release 1 `stops` or `zones`, if it has one.

    Parameters
    ----------
    folder
        The study's folder.
    layer
        `stops` or `zones`.
    """
    if (folder / kept_copy(layer)).is_file():
        return folder / kept_copy(layer)
    path = folder / "city" / f"{layer}.geojson"
    is_city = path.with_name("streets.geojson").is_file()
    return path if is_city and former_places(path, layer) else None


def former_places(path: Path, layer: str) -> dict[str, Any]:
    """Return the shape, in degrees, of each former id in a layer. A damaged layer has none.

    Parameters
    ----------
    path
        The file to read.
    layer
        `stops` or `zones`.
    """
    with suppress(OSError, ValueError, KeyError, TypeError, shapely.errors.ShapelyError):
        return {
            about["id"]: shapely.geometry.shape(feature["geometry"])
            for feature in json.loads(path.read_bytes())["features"]
            for about in [feature["properties"]]
            if is_former_id(layer, about["id"]) and about.get("proposed", True)
            if feature["geometry"]
        }
    return {}
