"""Shapes as pages take them: steps of 1e-5 degrees, latitude first."""

from itertools import pairwise

import numpy as np
import shapely

from geotransit.model import Array
from geotransit.study.area import StudyArea


def degrees(area: StudyArea, xy: Array) -> Array:
    """Return latitude and longitude, the latter going on past 180 so that no line wraps round.

    Parameters
    ----------
    area
        The study area.
    xy
        Positions in metres, a row each.
    """
    lon, lat = area.frame.to_lonlat(xy).T
    return np.column_stack([lat, (lon - area.frame.lon + 180) % 360 - 180 + area.frame.lon])


def packed_paths(area: StudyArea, lines: Array) -> list[list[int]]:
    """Return some lines.

    Parameters
    ----------
    area
        The study area.
    lines
        Their shapes, in metres.
    """
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    points = np.rint(degrees(area, xy) * 1e5).astype(np.int64)
    first = np.diff(owner, prepend=-1) > 0
    steps = (
        np.where(first[:, None], points, np.diff(points, axis=0, prepend=points[:1]))
        .ravel()
        .tolist()
    )
    cuts = np.append(2 * np.flatnonzero(first), len(steps)).tolist()
    return [steps[a:b] for a, b in pairwise(cuts)]


def packed_rings(area: StudyArea, polygons: Array) -> list[list[list[int]]]:
    """Return the rings of some polygons."""
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    grouped: list[list[list[int]]] = [[] for _ in polygons]
    for polygon, path in zip(owner[part], packed_paths(area, rings), strict=True):
        grouped[polygon].append(path)
    return grouped
