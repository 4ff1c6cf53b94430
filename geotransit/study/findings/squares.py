"""Gather points in the squares of a grid."""

import numpy as np

from geotransit.model import Array


def in_squares(xy: Array, side_m: float, *amounts: Array) -> tuple[Array, list[Array]]:
    """Return the middle of each square that holds a point, and its total of each amount.

    Parameters
    ----------
    xy
        Positions in metres, a row each.
    side_m
        The side of a square.
    *amounts
        Arrays with a value for each point.
    """
    corners, square = np.unique(xy // side_m, axis=0, return_inverse=True)
    totals = [np.bincount(square.ravel(), own, len(corners)) for own in amounts]
    return (corners + 0.5) * side_m, totals
