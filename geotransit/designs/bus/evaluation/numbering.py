"""Give new lines the numbers of those that they follow."""

from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import product

import numpy as np
import scipy
from scipy.spatial import cKDTree

from geotransit.designs.lines import numbered
from geotransit.model import Array, Line, Network

_BESIDE_M = 250.0
# A line follows another if this share of its stops lie along it, and the second share the reverse.
_OWN_SHARE, _OTHER_SHARE = 0.6, 0.4


def numbered_like(
    lines: Sequence[Line], former: Network, kept: Network, xy: Array, unlent: Set[str] = frozenset()
) -> Network:
    """Count lines from 1, but let each that mostly follows one of `former` take its id.

    The ids `unlent` are never taken.
    """
    staying = {line.id for line in kept} | unlent
    gone = [line for line in former.buses if line.id not in staying]
    trees = [[cKDTree(xy[list(line.stops)]) for line in group] for group in (lines, gone)]
    likeness = np.zeros((len(lines), len(gone)))
    for (new, one), (old, other) in product(*map(enumerate, trees)):
        own, theirs = (
            np.mean(b.query(a.data)[0] <= _BESIDE_M) for a, b in ((one, other), (other, one))
        )
        likeness[new, old] = (own + theirs) * (own >= _OWN_SHARE and theirs >= _OTHER_SHARE)
    pairs = zip(*scipy.optimize.linear_sum_assignment(likeness, maximize=True), strict=True)
    heirs = {new: replace(lines[new], id=gone[old].id) for new, old in pairs if likeness[new, old]}
    others = iter(
        numbered([line for at, line in enumerate(lines) if at not in heirs], "", former + kept)
    )
    return Network(tuple(heirs.get(at) or next(others) for at in range(len(lines))))
