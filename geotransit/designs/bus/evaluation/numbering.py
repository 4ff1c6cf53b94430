"""Give new lines the numbers of those that they follow."""

import re
from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import product
from string import ascii_uppercase

import numpy as np
import scipy
from scipy.spatial import cKDTree

from geotransit.designs.lines import numbered
from geotransit.model import Array, Line, Network

_BESIDE_M = 250.0
# A line follows another if this share of its stops lie along it, and the second share the reverse.
_OWN_SHARE, _OTHER_SHARE = 0.6, 0.4
# Two lines are branches of one if each calls at this share of the other's stops.
_TRUNK_SHARE = 0.7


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


def with_branches_lettered(lines: Network, known: Set[str]) -> Network:
    """Let a line with a new number take that of one whose stops it mostly shares, with a letter.

    The ids that riders know stay, and are given to no other line. Among new numbers, that of the
    line with most buses is lent.
    """
    taken = {name.casefold() for name in (*known, *(line.id for line in lines))}
    trunks, ids = list[tuple[str, set[int]]](), dict[str, str]()
    for line in sorted(lines, key=lambda own: (own.id not in known, -own.vehicles)):
        stops = set(line.stops)
        lettered = (
            number + letter
            for number, theirs in trunks
            if len(stops & theirs) >= _TRUNK_SHARE * max(len(stops), len(theirs))
            for letter in ascii_uppercase
            if (number + letter).casefold() not in taken
        )
        if line.id not in known and (found := next(lettered, None)):
            ids[line.id] = found
            taken.add(found.casefold())
        elif stem := re.fullmatch(r"(.*\d)[A-Za-z]?", line.id):
            trunks.append((stem[1], stops))
    return Network(tuple(replace(line, id=ids.get(line.id, line.id)) for line in lines))
