"""Array types that compiled code can take."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


class Sparse(NamedTuple):
    """Rows of uneven length: row `i` is `to[start[i]:start[i + 1]]`, with a value for each."""

    start: Array
    to: Array
    value: Array

    @staticmethod
    def from_pairs(rows: ArrayLike, to: ArrayLike, value: ArrayLike, size: int) -> "Sparse":
        """Group entries into `size` rows, keeping their order within a row.

        Parameters
        ----------
        rows
            The row of each entry.
        to
            Its index.
        value
            Its value, or one for all.
        size
            The number of rows.

        Returns
        -------
        Sparse
            The table.
        """
        row = np.asarray(rows, np.int64)
        order = np.argsort(row, kind="stable")
        start = np.searchsorted(row[order], np.arange(size + 1)).astype(np.int64)
        values = np.broadcast_to(np.asarray(value, np.float64), row.shape)
        return Sparse(start, np.asarray(to, np.int32)[order], values[order])

    @staticmethod
    def from_rows(rows: Sequence[Array | Sequence[int]]) -> "Sparse":
        """Store lists of indices, with zero for every value.

        Parameters
        ----------
        rows
            The indices of each row.

        Returns
        -------
        Sparse
            The table.
        """
        start = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        to = np.concatenate([np.zeros(0), *rows]).astype(np.int32)
        return Sparse(start, to, np.zeros(len(to)))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.start) - 1

    def row(self, index: int) -> Array:
        """Return the indices in one row.

        Parameters
        ----------
        index
            The row's number.
        """
        return self.to[self.start[index] : self.start[index + 1]]

    def rows(self) -> Array:
        """Return the row of each entry."""
        return np.repeat(np.arange(self.size), np.diff(self.start))

    def transposed(self, size: int) -> "Sparse":
        """Swap rows and indices.

        Parameters
        ----------
        size
            The number of rows of the result.

        Returns
        -------
        Sparse
            The swapped table.
        """
        return Sparse.from_pairs(self.to, self.rows(), self.value, size)

    def part(self, first: int, end: int) -> "Sparse":
        """Return some rows that follow each other.

        Parameters
        ----------
        first
            The first row.
        end
            The row after the last.
        """
        start = self.start[first : end + 1]
        return Sparse(
            start - start[0], self.to[start[0] : start[-1]], self.value[start[0] : start[-1]]
        )

    def over(self, divisor: float) -> "Sparse":
        """Divide every value.

        Parameters
        ----------
        divisor
            What to divide by.

        Returns
        -------
        Sparse
            A table with the same indices.
        """
        return self._replace(value=self.value / divisor)

    def joined(self, other: "Sparse") -> "Sparse":
        """Return the entries of both, row by row.

        Parameters
        ----------
        other
            Another table.
        """
        rows, size = np.append(self.rows(), other.rows()), max(self.size, other.size)
        return Sparse.from_pairs(
            rows, np.append(self.to, other.to), np.append(self.value, other.value), size
        )

    def where(self, keep: Array) -> "Sparse":
        """Keep only the entries that a mask marks.

        Parameters
        ----------
        keep
            A mask of what to keep.

        Returns
        -------
        Sparse
            A table with as many rows.
        """
        return Sparse.from_pairs(self.rows()[keep], self.to[keep], self.value[keep], self.size)
