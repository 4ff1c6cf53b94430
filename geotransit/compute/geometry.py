"""Plane geometry on arrays of points, for the city and the designs alike."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, QhullError

from geotransit.compute.compiled import inlined
from geotransit.model import Array

# Points nearer than this, in the units of the coordinates, touch.
_TOUCHING = 1e-7


def delaunay_pairs(xy: Array, distance: int = 1) -> Array:
    """Return the pairs (a < b) at most `distance` edges apart in a Delaunay triangulation.

    Points in a row, or on top of each other, are joined too.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    distance
        How many edges apart two points may be.
    """
    count = len(xy)
    try:
        corners = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").simplices
        tail, head = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    except (QhullError, ValueError):
        tail, head = np.triu_indices(count, 1)
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    graph = graph + graph.T
    pairs = np.column_stack((graph + graph @ graph if distance == 2 else graph).nonzero())
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def crow_km(xy: Array, pairs: Array) -> Array:
    """Return the straight distance between the two points of each pair.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    pairs
        Two rows of `xy` in each row.
    """
    return np.asarray(np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T) / 1000)


@inlined
def side_of(xy: Array, first: int, last: int, point: int) -> float:
    """Return how far left of the line through two points a third lies, times their distance."""
    dx, dy = xy[last, 0] - xy[first, 0], xy[last, 1] - xy[first, 1]
    return float(dx * (xy[point, 1] - xy[first, 1]) - dy * (xy[point, 0] - xy[first, 0]))


@inlined
def touches(xy: Array, first: int, last: int, point: int) -> bool:
    """Tell whether a point lies on the segment between two others, its ends included.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    first
        The row of one end.
    last
        That of the other.
    point
        That of the point.
    """
    dx, dy = xy[last, 0] - xy[first, 0], xy[last, 1] - xy[first, 1]
    px, py = xy[point, 0] - xy[first, 0], xy[point, 1] - xy[first, 1]
    share = min(max((px * dx + py * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return bool((px - share * dx) ** 2 + (py - share * dy) ** 2 <= _TOUCHING**2)


@inlined
def segments_meet(xy: Array, a: int, b: int, c: int, d: int) -> bool:
    """Tell whether the segments ab and cd cross or touch.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    a
        The row of the first segment's start.
    b
        That of its end.
    c
        That of the second segment's start.
    d
        That of its end.
    """
    if touches(xy, a, b, c) or touches(xy, a, b, d) or touches(xy, c, d, a) or touches(xy, c, d, b):
        return True
    # Rounding can put points of one straight line on both sides of it, so the sides must be clear.
    astride = (
        side_of(xy, a, b, c) * side_of(xy, a, b, d),
        side_of(xy, c, d, a) * side_of(xy, c, d, b),
    )
    return max(astride) < -(_TOUCHING**3)


def lengths(path: Array) -> Array:
    """Return the length of each step of a path.

    Parameters
    ----------
    path
        Its points, a row each.
    """
    return np.asarray(np.hypot(*np.diff(path, axis=0).T))


def unit(vectors: Array) -> Array:
    """Scale vectors to length one.

    Parameters
    ----------
    vectors
        A row each.

    Returns
    -------
    Array
        Their directions.
    """
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[:, None])


def bends(path: Array) -> Array:
    """Return by how many degrees a path changes direction at each of its inner points.

    Parameters
    ----------
    path
        Its points, a row each.
    """
    steps = np.diff(path, axis=0) @ [1, 1j]
    return np.asarray(np.abs(np.angle(steps[1:] * steps[:-1].conj(), deg=True)))
