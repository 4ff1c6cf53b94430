"""Judge whole bus networks by optimal strategies, beside the network that they would replace."""

import numpy as np

from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Network
from geotransit.scoring.choice import riders_at
from geotransit.scoring.comparison import NOTICED_MIN
from geotransit.scoring.sweeps import Sweeper


class RiderEvaluator:
    """Times networks on the searched places, with the lines that stay. Threads may share it."""

    def __init__(self, problem: BusProblem) -> None:
        self._problem = problem
        self._sweeper = Sweeper(instance := problem.instance)
        self._cost = problem.before[0] if problem.before else instance.cost_without_lines()
        self._riders = riders_at(instance, self._cost) if problem.before else instance.trips
        self.draws = self._sweeper.draws

    def times(self, network: Network, draws: int | None = None) -> tuple[Array, Array]:
        """Return the generalised and real minutes of the pairs of the first `draws`, or of all."""
        cost, minutes = self._sweeper.times(network + self._problem.kept, draws)
        rows = draws * self._sweeper.columns if draws and draws < self.draws else len(cost)
        return cost[:rows], minutes[:rows]

    def weights(self, cost: Array) -> Array:
        """Return the trips, with half the riders who come or go at these generalised costs."""
        instance, rows = self._problem.instance, slice(len(cost))
        if not self._problem.before:
            return instance.trips[rows]
        change = riders_at(instance, cost, rows) - self._riders[rows]
        return np.asarray(np.maximum(instance.trips[rows] + change / 2, 0))

    def benefit_min(self, cost: Array) -> float:
        """Return the generalised minutes saved, for each trip before."""
        rows = slice(len(cost))
        saved = np.vdot(self.weights(cost), self._cost[rows] - cost)
        return float(saved / self._problem.instance.trips[rows].sum())

    def losing(self, minutes: Array) -> float:
        """Return the share of the riders before who lose noticeably."""
        if not self._problem.before:
            return 0.0
        riders, before = self._riders[: len(minutes)], self._problem.before[1][: len(minutes)]
        return float(riders[minutes > before + NOTICED_MIN].sum() / max(riders.sum(), 1e-12))
