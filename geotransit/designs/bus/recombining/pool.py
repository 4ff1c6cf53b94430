"""The distinct lines that a chain has met, each with its savings."""

import numpy as np

from geotransit.model import Array


class LinePool:
    """Lines as rows of a plan, and their `rows` of savings. Lines that save alike count as one."""

    def __init__(self, width: int, columns: int) -> None:
        self.lines = np.zeros((0, width), np.int32)
        self.rows = np.zeros((0, columns), np.uint8)
        self._keys = np.zeros(0, np.uint64)
        self._mixer = np.random.default_rng(0).integers(1 << 63, size=columns // 4, dtype=np.uint64)

    def add(self, lines: Array, rows: Array) -> Array:
        """Take in the lines that are new, and return the place of each."""
        keys = rows.view(np.uint32) @ self._mixer
        new = np.unique(keys, return_index=True)[1]
        new = new[~np.isin(keys[new], self._keys)]
        self.lines = np.vstack([self.lines, lines[new]])
        self.rows = np.vstack([self.rows, rows[new]])
        self._keys = np.append(self._keys, keys[new])
        order = np.argsort(self._keys)
        return order[np.searchsorted(self._keys, keys, sorter=order)]

    def keep(self, places: Array) -> None:
        """Forget all lines but some."""
        self.lines = self.lines[places]
        self.rows = self.rows[places]
        self._keys = self._keys[places]
