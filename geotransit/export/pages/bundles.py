"""Draw lines that share a street side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.spatial import cKDTree

from geotransit.compute.geometry import lengths, unit
from geotransit.model import Array, Guideway, Network

_STEP_M = 25.0
_MOST_POINTS = 60_000
_GAP_PX = 0.7
_WIDEST_BUNDLE_PX = 22.0


class Strand(NamedTuple):
    """A line's path, and by how many pixels to shift each point to its right."""

    path: Array
    offset: Array
    width: float


def line_widths(network: Network) -> list[float]:
    """Return pixels that grow with frequency. A few lines can afford to be bolder."""
    boldness = float(np.clip(2.1 - 0.3 * np.log(max(len(network), 1)), 0.8, 2))
    return [
        boldness * float(np.clip(6.5 / np.sqrt(line.headway_min), 1.3, 3.6)) for line in network
    ]


def strands(network: Network) -> list[Strand]:
    """Shift each line past the earlier ones that run beside it, and centre the whole bundle."""
    if not network:
        return []
    paths, widths = [line.main.path for line in network], np.array(line_widths(network))
    step = max(_STEP_M, sum(lengths(path).sum() for path in paths) / _MOST_POINTS)
    points = [_resampled(path, step) for path in paths]
    owner = np.repeat(np.arange(len(paths)), [len(part) for part in points])
    heading = np.vstack(
        [unit(np.gradient(uniform_filter1d(part, 3, axis=0), axis=0)) for part in points]
    )
    xy, room = np.vstack(points), widths + _GAP_PX
    tree = cKDTree(xy)
    pairs = tree.sparse_distance_matrix(tree, 1.6 * step, output_type="ndarray")
    cosine = (heading[pairs["i"]] * heading[pairs["j"]]).sum(axis=1)
    beside = np.abs(cosine) > 0.85
    here, other, cosine = pairs["i"][beside], owner[pairs["j"][beside]], cosine[beside]
    first = np.unique(here * len(paths) + other, return_index=True)[1]
    here, other, cosine = here[first], other[first], cosine[first]
    shift = np.bincount(here, np.sign(owner[here] - other) * room[other] / 2, len(xy))
    shift *= np.minimum(
        _WIDEST_BUNDLE_PX / np.maximum(np.bincount(here, room[other], len(xy)), 1e-9), 1
    )
    # The bundle's first line says which side is right, whichever way the others run.
    leading = np.unique(here, return_index=True)[1]
    shift[here[leading]] *= np.sign(cosine[leading])
    return [_thinned(part, shift[owner == line], widths[line]) for line, part in enumerate(points)]


def _resampled(path: Array, step: float) -> Array:
    along = np.append(0, np.cumsum(lengths(path)))
    at = np.linspace(0, along[-1], max(int(along[-1] / step), 2) + 1)
    return np.column_stack([np.interp(at, along, axis) for axis in path.T])


def _thinned(points: Array, offset: Array, width: float) -> Strand:
    """Smooth the offsets, and keep only the points that shape the path or change its offset."""
    offset = np.round(uniform_filter1d(median_filter(offset, 7), 3), 1)
    numbered = shapely.LineString(np.column_stack([points, np.arange(len(points))]))
    corners = shapely.get_coordinates(
        numbered.simplify(3, preserve_topology=False), include_z=True
    )[:, 2]
    changes = np.flatnonzero(np.diff(offset))
    keep = np.unique(np.concatenate([corners, changes, changes + 1, [0, len(points) - 1]])).astype(
        int
    )
    return Strand(points[keep], offset[keep], float(width))


def guideway_strands(guideways: Sequence[Guideway]) -> list[Strand]:
    """Return guideways as wide as their flow, those of a two-way pair each on its own side."""
    flows = np.array([link.figures["passengers"] for link in guideways])
    widths = 1.5 + 7 * flows / max(flows.max(initial=0), 1e-9)
    built, drawn = {(link.tail, link.head) for link in guideways}, []
    for link, width in zip(guideways, widths, strict=True):
        path = shapely.get_coordinates(shapely.LineString(link.path).simplify(2))
        aside = ((link.head, link.tail) in built) * (width / 2 + 1)
        drawn.append(Strand(path, np.full(len(path), aside), width))
    return drawn
