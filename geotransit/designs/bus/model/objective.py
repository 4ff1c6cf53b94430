"""What the bus searches minimise: named terms, within named limits.

Each limit has a price, which rises for as long as it is broken and falls while it has room (the
augmented Lagrangian method). A search can so pass through plans that break one a little.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from geotransit.model import Array

_TRACE = 1e-9
# A limit that has no highest price outranks the others as if it had this one.
_BUDGET_FIRST = 1e9


class Figure(IntEnum):
    """What is known of a plan. Those in TERMS are its terms, in minutes of the mean trip.

    NEAR is the share of people near any stop, and REACH leaves out those whom a plan would leave
    with nothing but school trips.
    """

    TIME = 0
    CROWDING = 1
    LEGIBILITY = 2
    HOURS = 3
    COST = 4
    BUSES = 5
    REACH = 6
    UNSERVED = 7
    LOSING = 8
    STRANDED = 9
    NEAR = 10


_PLACES = {figure.name.lower(): figure.value for figure in Figure}


def figures(**values: float) -> Array:
    """Return a plan's figures, or a change in them, as an array. The rest are zero."""
    found = np.zeros(len(Figure))
    for name, value in values.items():
        found[_PLACES[name]] = value
    return found


TERMS = figures(time=1, crowding=1, legibility=1)


@dataclass(frozen=True)
class Limit:
    """A bound on a figure. Its excess counts in units of `scale`, which is negative for a floor.

    Its price rises no higher than `dearest`, so that it yields to the others if not all can be
    kept. A figure that `is_known` is exact at every move, and any other is an estimate.
    """

    figure: Figure
    bound: float
    scale: float
    first_price: float = 0.0
    dearest: float = np.inf
    is_known: bool = True


class Objective:
    """The `weights` of the figures that are minimised, and the limits with their present prices."""

    def __init__(self, weights: Array, limits: Sequence[Limit]) -> None:
        self.weights, self.limits = weights, tuple(limits)
        self.prices = np.array([limit.first_price for limit in limits])
        self.stiffness = 1.0
        self._most = np.full(len(limits), np.inf)
        self._is_known = np.array([limit.is_known for limit in limits])
        self._figures = np.array([limit.figure for limit in limits], int)
        self.bounds, self._scales, self._dearest = np.array(
            [(limit.bound, limit.scale, limit.dearest) for limit in limits]
        ).T

    def excess(self, values: Array) -> Array:
        """Return by how much each limit is broken, or less than zero where it has room."""
        return np.asarray((values[..., self._figures] - self.bounds) / self._scales)

    def energy(self, values: Array) -> Array:
        """Return the terms of one plan or of many, plus the price of their limits."""
        excess = self.excess(values)
        wanted = np.maximum(self.prices + self.stiffness * excess, 0)
        paid = np.minimum(wanted, self._dearest)
        pressure = paid * (wanted - paid / 2) / self.stiffness
        energy = values @ self.weights + pressure.sum(axis=-1)
        return np.where((excess > self._most).any(axis=-1), np.inf, energy)

    def holds(self, values: Array) -> bool:
        """Tell whether a plan keeps the limits whose figures are known. The others are aims."""
        return bool((self.excess(values)[self._is_known] <= _TRACE).all())

    def rank(self, values: Array) -> tuple[float, float]:
        """Return what orders finished plans: the excess over known limits, and then the terms.

        An aim that is missed adds to those at its highest price.
        """
        excess = np.maximum(self.excess(values) - _TRACE, 0)
        missed = excess[~self._is_known] @ self._dearest[~self._is_known]
        firmness = np.minimum(self._dearest, _BUDGET_FIRST)[self._is_known]
        return float(excess[self._is_known] @ firmness), float(values @ self.weights + missed)

    def settle(self, values: Array, growth: float) -> None:
        """Allow no more excess than a plan has, and raise the price of what it has by a factor.

        So the cheapest way to keep a limit is taken, and not the first that is found.
        """
        excess = self.excess(values)
        least = np.maximum(self.prices, self.stiffness * excess)
        growth_of = np.where(self._is_known, growth, 1.0)
        self.prices = np.minimum(
            np.where(excess > _TRACE, growth_of * least, self.prices), self._dearest
        )
        firm = self._is_known.copy()
        highest = self._dearest.max(initial=0, where=self._dearest < np.inf)
        if (excess > _TRACE).any() and (self.prices[excess > _TRACE] > highest).any():
            firm &= self._dearest == np.inf
        self._most = np.where(firm, np.maximum(excess, 0) + _TRACE, np.inf)

    def tighten(self, figure: Figure, bound: float) -> None:
        """Lower the bound on a figure, if it has one, and let its price rise twice as high."""
        own = self._figures == figure
        self.bounds[own] = np.minimum(self.bounds[own], bound)
        self._dearest[own] *= 2

    def reprice(self, values: Array, rate: float) -> None:
        """Move each price a share of the way to what the present plan's excess adds to it."""
        moved = self.prices + rate * self.stiffness * self.excess(values)
        self.prices = np.clip(moved, 0, self._dearest)
