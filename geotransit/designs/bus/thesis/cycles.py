"""The thesis's search: local search on cost, then new express lines, over and over.

A cycle tries random neighbours of the lines, and keeps each that is cheaper to run. It then
replaces the express lines, which shorten rides and stay fixed during the next cycle. Every network
that is met and that none beats on both cost and time joins the front.
"""

from dataclasses import dataclass

import numpy as np

from geotransit.designs.bus.thesis.costing import CompleteGraph, CostedLines, Walk, price
from geotransit.designs.bus.thesis.express import new_express_lines
from geotransit.designs.bus.thesis.walks import neighbour
from geotransit.search.chains import Step


@dataclass(frozen=True)
class Thesis:
    """The roads, and the parameters of the method."""

    roads: CompleteGraph
    cycles: int
    express_lines: int
    move_weights: tuple[float, ...]
    min_lines: int
    max_lines: float
    target_cost: float


class ThesisChain:
    """One run of the thesis's method.

    `stages` holds the network after the first local search, and after its express lines.
    `cheapest` holds the cheapest network that was known at the end of each cycle.
    """

    def __init__(self, start: CostedLines, seed: int) -> None:
        self.current, self.front = start, [start]
        self.stages: list[CostedLines] = []
        self.cheapest: list[CostedLines] = []
        self._lines, self._express = start.lines, tuple[Walk, ...]()
        self._cycle, self._rng = 0, np.random.default_rng(seed)

    @property
    def best(self) -> float:
        """The least cost."""
        return min(point.cost for point in self.front)

    def advance(self, problem: Thesis, step: Step) -> int:
        """Try some neighbours, keeping those that are cheaper. Express lines stay fixed."""
        if self._cycle < int(step.progress * problem.cycles):
            self.end_cycle(problem)
        while self.current.cost <= problem.target_cost:
            if self._cycle + 1 >= problem.cycles:
                return 0
            self.end_cycle(problem)
        for _ in range(step.evaluations):
            lines = neighbour(self._lines, problem.move_weights, self._rng)
            enough = len(lines) >= min(problem.min_lines, len(self._lines))
            priced = self._price(problem, lines + self._express) if enough else None
            if priced and priced.cost < self.current.cost - 1e-9:
                self.current, self._lines = priced, lines
        return step.evaluations

    def end_cycle(self, problem: Thesis) -> None:
        """Replace the express lines."""
        searched = self.current
        room = problem.max_lines - len(self._lines)
        most = int(min(problem.express_lines, room))
        express = new_express_lines(problem.roads, self._lines, self._express, most)
        if len(express) <= room and (priced := self._price(problem, self._lines + express)):
            self.current, self._express = priced, express
        self.stages = self.stages or [searched, self.current]
        self.cheapest.append(min(self.front, key=lambda point: point.cost))
        self._cycle += 1

    def _price(self, problem: Thesis, lines: tuple[Walk, ...]) -> CostedLines | None:
        new = price(problem.roads, lines)
        if new and not any(_beats(point, new) for point in self.front):
            self.front = [*(point for point in self.front if not _beats(new, point)), new]
        return new


def _beats(one: CostedLines, other: CostedLines) -> bool:
    return one.cost <= other.cost + 1e-9 and one.ride_min <= other.ride_min + 1e-9
