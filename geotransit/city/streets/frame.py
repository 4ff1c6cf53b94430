"""The flat map, in metres, on which a study is worked out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer

from geotransit.model import Array


@dataclass(frozen=True)
class Frame:
    """A transverse Mercator projection centred on the study, so it works across 180 degrees."""

    lon: float
    lat: float

    @staticmethod
    def around(lonlat: Array) -> "Frame":
        """Centre a frame on some points.

        Parameters
        ----------
        lonlat
            Longitudes and latitudes, a row each.

        Returns
        -------
        Frame
            The frame.
        """
        east = np.angle(np.exp(1j * np.radians(lonlat[:, 0])).mean(), deg=True)
        return Frame(round(float(east), 3), round(float(np.median(lonlat[:, 1])), 3))

    @cached_property
    def _projection(self) -> Any:
        flat = f"+proj=tmerc +lon_0={self.lon} +lat_0={self.lat} +ellps=WGS84"
        return Transformer.from_pipeline(flat)

    def to_xy(self, lonlat: Array) -> Array:
        """Project longitudes and latitudes. What is too far away to project lands far away.

        Parameters
        ----------
        lonlat
            Longitudes and latitudes, a row each.

        Returns
        -------
        Array
            Metres east and north, a row each.
        """
        xy = np.column_stack(self._projection.transform(*_columns(lonlat)))
        return np.where(np.isinf(xy), 1e8, xy)

    def to_lonlat(self, xy: Array) -> Array:
        """Undo `to_xy`.

        Parameters
        ----------
        xy
            Positions in metres, a row each.

        Returns
        -------
        Array
            Longitudes and latitudes, a row each.
        """
        return np.column_stack(self._projection.transform(*_columns(xy), direction="INVERSE"))

    def flatten(self, shapes: Any) -> Any:
        """Project shapes.

        Parameters
        ----------
        shapes
            One or many, in degrees.

        Returns
        -------
        Any
            The same, in metres.
        """
        return shapely.transform(shapes, self.to_xy)

    def unflatten(self, shapes: Any) -> Any:
        """Undo `flatten`.

        Parameters
        ----------
        shapes
            One or many, in metres.

        Returns
        -------
        Any
            The same, in degrees.
        """
        return shapely.transform(shapes, self.to_lonlat)

    def bounds(self, shape: Any) -> tuple[float, float, float, float]:
        """Return west, south, east and north of a flat shape. Across 180, west is the greater.

        Parameters
        ----------
        shape
            Any shape, in metres.
        """
        lonlat = self.to_lonlat(shapely.get_coordinates(shapely.segmentize(shape.envelope, 2000)))
        east_of_centre = (lonlat[:, 0] - self.lon + 180) % 360 - 180
        west, east = lonlat[[east_of_centre.argmin(), east_of_centre.argmax()], 0]
        return float(west), float(lonlat[:, 1].min()), float(east), float(lonlat[:, 1].max())


def _columns(points: Array) -> Any:
    """Return x and y apart. pyproj would mistake arrays of one point for numbers."""
    columns = points.reshape(-1, 2).T
    return columns if columns.shape[1] > 1 else columns.tolist()


def box_in_degrees(box: tuple[float, float, float, float]) -> Any:
    """Return a box as a shape, in two parts if it crosses 180 degrees.

    Parameters
    ----------
    box
        West, south, east and north.
    """
    west, south, east, north = box
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    return shapely.MultiPolygon([shapely.box(left, south, right, north) for left, right in spans])


def polylines(parts: list[Array]) -> Array:
    """Turn arrays of points into line shapes.

    Parameters
    ----------
    parts
        The points of each line.

    Returns
    -------
    Array
        An array of shapes.
    """
    if not parts:
        return np.zeros(0, object)
    owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return np.asarray(shapely.linestrings(np.concatenate(parts), indices=owner))
