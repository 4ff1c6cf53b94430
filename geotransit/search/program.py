"""Write a small mixed-integer program row by row, and solve it with HiGHS."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from scipy.sparse import csr_array

from geotransit.model import Array


class Program:
    """Variables are known by their number, and none is negative."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._terms: list[tuple[int, int, float]] = []
        self._limits: list[tuple[float, float]] = []

    def variable(self, gain: float = 0.0, *, most: float = 1.0, whole: bool = False) -> int:
        """Add a variable, with what each unit of it gains."""
        self._variables.append((gain, most, whole))
        return len(self._variables) - 1

    def require(
        self, terms: Mapping[int, float], least: float = -np.inf, most: float = np.inf
    ) -> None:
        """Hold a weighted sum of variables within limits."""
        self._terms += [(len(self._limits), variable, weight) for variable, weight in terms.items()]
        self._limits.append((least, most))

    def maximise(self, options: Mapping[str, Any]) -> tuple[Array, float]:
        """Return the best values found (zeros if none), and a bound on the gain."""
        gain, most, whole = np.array(self._variables, float).T
        row, column, weight = np.array(self._terms).T
        matrix = csr_array(
            (weight, (row.astype(np.int32), column.astype(np.int32))),
            (len(self._limits), len(gain)),
        )
        rows = scipy.optimize.LinearConstraint(matrix, *np.array(self._limits, float).T)
        found = scipy.optimize.milp(
            -gain,
            integrality=whole,
            bounds=scipy.optimize.Bounds(0, most),
            constraints=rows,
            options={"mip_rel_gap": 0, **options},
        )
        bound = np.inf if found.mip_dual_bound is None else -found.mip_dual_bound
        return np.zeros(len(gain)) if found.x is None else found.x, float(bound)
