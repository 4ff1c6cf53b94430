"""Ids that stay with a place, whatever else changes."""

from collections.abc import Iterable

import numpy as np

from geotransit.model import Array

_GEOHASH = np.array(list("0123456789bcdefghjkmnpqrstuvwxyz"))


def place_ids(prefix: str, lonlat: Array) -> tuple[str, ...]:
    """Name points by their geohash of nine letters, which stands for about five metres square."""
    lon = ((lonlat[:, 0] + 180) / 360 % 1 * 2**23).astype(np.int64)
    lat = ((lonlat[:, 1] + 90) / 180 * 2**22).astype(np.int64)
    code = sum(((lon >> bit & 1) | (lat >> bit & 1) << 1) << 2 * bit for bit in range(23))
    letters = _GEOHASH[np.asarray(code)[:, None] >> np.arange(40, -1, -5) & 31]
    return tuple(f"{prefix}_{''.join(row)}" for row in letters)


def distinct_ids(ids: Iterable[str]) -> tuple[str, ...]:
    """Tell apart ids that two sources share. A bar parts ids in our lists, so none holds one.

    Parameters
    ----------
    ids
        The ids, some of which may repeat.
    """
    taken: dict[str, None] = {}
    for given in ids:
        name = given.replace("|", "/")
        while name in taken:
            name += "_"
        taken[name] = None
    return tuple(taken)
