"""Fronts of points that are both to be small."""

import numpy as np

from geotransit.model import Array


def non_dominated(points: Array) -> Array:
    """Return the rows that no other row beats on both columns, by rising first column.

    Parameters
    ----------
    points
        Two costs in each row.
    """
    order: Array = np.lexsort((points[:, 1], points[:, 0]))
    second = points[order, 1]
    return np.asarray(order[second < np.minimum.accumulate(np.append(np.inf, second[:-1])) - 1e-9])
