"""Tell from the words around a figure whether it is a density of people, and in what unit."""

import re

import numpy as np
import shapely

from geotransit.model import Array

KM2 = {"people": 0.0, "per_km2": 1.0, "per_ha": 0.01, "per_sq_mile": 2.589988}
_UNITS = {
    "per_ha": r"(per|/)[\W_]*(ha|hectares?)(?![a-z])|(?<![a-z])pph(?![a-z])",
    "per_sq_mile": r"(per|/)[\W_]*(sq(uare)?[\W_]*mi|mi(le)?[\W_]*[2\u00b2])|ppsm",
    "per_km2": r"(per|/|_)[\W_]*(sq(uare)?[\W_]*k|km[\W_]*[2\u00b2])|km[\s^]*-2|dens|(?<![a-z])pd_",
}
_COUNT = re.compile(r"(per|/)[\W_]*(pixel|cell)|count", re.IGNORECASE)


def stated_unit(*texts: str | None) -> str | None:
    """Return the key of `KM2` that the first of some texts to name a unit names."""
    for text in filter(None, texts):
        if _COUNT.search(text):
            return "people"
        if unit := next(
            (key for key, words in _UNITS.items() if re.search(words, text.lower())), None
        ):
            return unit
    return None


def square_km(shapes: Array) -> Array:
    """Return the areas of some small shapes in degrees."""
    latitude = np.radians(shapely.bounds(shapes)[:, 1::2].mean(axis=1))
    # The ellipsoid's two radii of curvature, times each other.
    radii = 6356.752**2 / (1 - 0.00669438 * np.sin(latitude) ** 2) ** 2
    return np.asarray(shapely.area(shapes) * np.radians(1) ** 2 * radii * np.cos(latitude))
