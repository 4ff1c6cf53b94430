"""The names of towns, districts and landmarks, by which people find their way."""

from dataclasses import dataclass

import numpy as np

from geotransit.city.streets.frame import Frame
from geotransit.city.streets.land import LANDMARKS
from geotransit.model import Array
from geotransit.sources.osm.reading import OsmData, Tags

TOWN, DISTRICT, QUARTER, LANDMARK, STREET = range(5)
_PLACES = {
    "city": TOWN, "town": TOWN, "borough": DISTRICT, "suburb": DISTRICT, "village": DISTRICT,
    "quarter": QUARTER, "neighbourhood": QUARTER, "hamlet": QUARTER,
}  # fmt: skip
_LANDMARKS = {*LANDMARKS, ("shop", "mall")}
# How far a name reaches, for a line that ends there.
_REACH_M = np.array([600.0, 1200.0, 700.0, 300.0, 0.0])


@dataclass(frozen=True)
class PlaceNames:
    """Names, each with its position and its rank."""

    names: tuple[str, ...]
    xy: Array
    rank: Array

    def around(self, point: Array) -> str:
        """Return the name of the landmark or district at a point, or nothing.

        Parameters
        ----------
        point
            A position in metres.
        """
        nearness = np.hypot(*(self.xy - point).T) / np.maximum(_REACH_M[self.rank], 1e-9)
        order = np.lexsort((nearness, self.rank != LANDMARK))
        return next((self.names[at] for at in order if nearness[at] <= 1), "")


def place_names(osm: OsmData, frame: Frame) -> PlaceNames:
    """Read the names of a map."""
    found = {
        (feature.tags["name"], rank): feature.lonlat.mean(axis=0)
        for feature in osm.sites
        if "name" in feature.tags and (rank := _rank(feature.tags)) is not None
    }
    xy = frame.to_xy(np.reshape(list(found.values()), (-1, 2)))
    return PlaceNames(
        tuple(name for name, _ in found), xy, np.array([rank for _, rank in found], int)
    )


def _rank(tags: Tags) -> int | None:
    if tags.get("place") in _PLACES:
        return _PLACES[tags["place"]]
    return None if _LANDMARKS.isdisjoint(tags.items()) else LANDMARK
