"""Write a small mixed-integer program row by row, and solve it with HiGHS."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geotransit.compute.highs import minimise
from geotransit.model import Array


class Program:
    """Variables are known by their number, and none is negative."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._terms: list[tuple[int, int, float]] = []
        self._limits: list[tuple[float, float]] = []

    def variable(self, gain: float = 0.0, *, most: float = 1.0, whole: bool = False) -> int:
        """Add a variable, with what each unit of it gains.

        Parameters
        ----------
        gain
            What a unit adds to the objective.
        most
            Its upper limit.
        whole
            Whether it is a whole number.

        Returns
        -------
        int
            Its number.
        """
        self._variables.append((gain, most, whole))
        return len(self._variables) - 1

    def require(
        self, terms: Mapping[int, float], least: float = -np.inf, most: float = np.inf
    ) -> None:
        """Hold a weighted sum of variables within limits.

        Parameters
        ----------
        terms
            The weight of each variable, by its number.
        least
            The lower limit.
        most
            The upper limit.
        """
        self._terms += [(len(self._limits), variable, weight) for variable, weight in terms.items()]
        self._limits.append((least, most))

    def maximise(self, **options: Any) -> tuple[Array, float]:
        """Return the best values found (zeros if none), and a bound on the gain.

        Parameters
        ----------
        **options
            HiGHS's own, such as `time_limit`.
        """
        gain, most, whole = np.array(self._variables, float).T
        row, column, weight = np.array(self._terms).T
        matrix = csr_array(
            (weight, (row.astype(np.int32), column.astype(np.int32))),
            (len(self._limits), len(gain)),
        )
        least, greatest = np.array(self._limits, float).T
        values, bound = minimise(
            -gain, matrix, least, greatest, upper=most, whole=whole, mip_rel_gap=0.0, **options
        )
        return np.zeros(len(gain)) if values is None else values, -bound
