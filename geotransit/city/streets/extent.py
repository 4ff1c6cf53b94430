"""The study area of an OpenStreetMap file that comes without one."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from geotransit.model import Array

_CELL_M = 400.0
_TOWN_KM_PER_KM2 = 6.0
_GAP_M = 1500.0


def built_up_area(middles: Array, metres: Array) -> Any:
    """Outline where the streets are dense, given the middle and length of each step of them.

    An extract's box says little: one long road or ferry can make it many times the town's size.
    """
    cells, owner = np.unique(np.floor(middles / _CELL_M) @ [1, 1j], return_inverse=True)
    density = np.bincount(owner, np.minimum(metres, _CELL_M)) / 1000 / (_CELL_M / 1000) ** 2
    dense = density >= min(_TOWN_KM_PER_KM2, 0.4 * np.quantile(density, 0.98))
    centres = (np.column_stack([cells.real, cells.imag])[dense] + 0.5) * _CELL_M
    tree = cKDTree(centres)
    _, town = connected_components(tree.sparse_distance_matrix(tree, _GAP_M).tocsr())
    size = np.bincount(town, density[dense])
    points = shapely.multipoints(centres[size[town] >= 0.15 * size.max()])
    outline = shapely.concave_hull(points, ratio=0.3)
    return outline.buffer(1.5 * _CELL_M, quad_segs=3)
