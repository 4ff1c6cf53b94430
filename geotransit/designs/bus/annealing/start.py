"""The first plan of a chain: the user's lines where given, filled up with random routes."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geotransit.designs.bus.model.moves import REPLACE, propose
from geotransit.designs.bus.model.rules import (
    HEADWAY,
    LOOP,
    SIZE,
    STOPS,
    STYLE,
    VEHICLES,
    empty_scratch,
    lay_out,
)
from geotransit.designs.bus.problem import BusProblem
from geotransit.errors import InputError
from geotransit.model import Array, Line, Links
from geotransit.runtime.notes import DESIGN, note
from geotransit.scoring.grid import empty_runs
from geotransit.words import tr

_TRIES_PER_LINE = 2000
_CHOICES = 6


class PlanBuilder:
    """Collects valid, distinct lines for as long as slots and vehicles last."""

    def __init__(self, problem: BusProblem, slots: int, fleet: float) -> None:
        self.problem, self.left = problem, fleet
        width = STOPS + 2 * problem.rules.limits.max_stops
        self.plan = np.zeros((slots, width), np.int32)
        self.count = 0
        self.scratch = empty_scratch(len(problem.instance.stops), width)
        self.runs = empty_runs(2, width, problem.clock.dtype)
        self._seen: set[frozenset[frozenset[int]]] = set()

    def minutes(self, row: Array) -> float:
        """Return the minutes of a new line both ways, or a negative number if it is not allowed."""
        if not row[SIZE] or self._links(row) in self._seen:
            return -1.0
        minutes = lay_out(self.problem.rules, row, self.scratch, self.runs, 0)
        if not self.problem.fleet or minutes < 0:
            return minutes
        fewest, most = self._vehicle_range(row, minutes)
        owed = (self.problem.settings.lines or self.count + 1) - self.count - 1
        return minutes if fewest <= min(most, self.left - owed) else -1.0

    def add(self, row: Array, headway_min: float) -> None:
        """Add a line that `minutes` allows, at about some headway."""
        minutes, lines = self.minutes(row), self.problem.settings.lines
        fewest, most = self._vehicle_range(row, minutes)
        share = self.left / (lines - self.count) if lines else self.left
        cycle, listed = self._cycle_min(row, minutes), self.problem.rules.headways
        wanted = np.clip(min(round(cycle / headway_min), share), fewest, max(most, fewest))
        if len(listed):
            needed = np.ceil(cycle / listed - 1e-6)
            misfit = np.abs(np.log(listed / headway_min)) + 99 * (needed > max(share, fewest))
            row[HEADWAY], wanted = misfit.argmin(), needed[misfit.argmin()]
        row[VEHICLES] = wanted if self.problem.fleet else 0
        self.plan[self.count] = row
        self.count, self.left = self.count + 1, self.left - row[VEHICLES]
        self._seen.add(self._links(row))

    def row(self, stops: list[int], *, loop: bool = False) -> Array:
        """Return the row of a line with these stops."""
        row = np.zeros(self.plan.shape[1], np.int32)
        stops = stops[: len(row) - STOPS]
        row[SIZE], row[STYLE], row[STOPS : STOPS + len(stops)] = len(stops), LOOP * loop, stops
        return row

    def _vehicle_range(self, row: Array, minutes: float) -> tuple[float, float]:
        limits = self.problem.rules.limits
        cycle, listed = self._cycle_min(row, minutes), self.problem.rules.headways
        if len(listed):
            return np.ceil(cycle / listed[-1] - 1e-6), np.inf
        return max(np.ceil(cycle / limits.max_headway - 1e-9), 1), cycle // limits.min_headway

    def _cycle_min(self, row: Array, minutes: float) -> float:
        rules, ends = self.problem.rules, row[[STOPS, STOPS + row[SIZE] - 1]]
        turns = 0.0 if row[STYLE] & LOOP else rules.turn_min[ends].sum()
        return float(minutes * (1 + rules.limits.layover_share) + turns)

    @staticmethod
    def _links(row: Array) -> frozenset[frozenset[int]]:
        stops = row[STOPS : STOPS + row[SIZE]].tolist()
        return frozenset(map(frozenset, pairwise(stops + stops[:1] * (row[STYLE] & LOOP))))


def given_lines(problem: BusProblem, slots: int) -> list[tuple[Array, float]]:
    """Return the row and headway of each starting line, cut to its longest part that is allowed."""
    builder, found, changed = PlanBuilder(problem, slots, np.inf), [], 0
    for line in sorted(problem.start, key=lambda line: line.headway_min)[:slots]:
        row = builder.row(list(line.through or line.main.via or line.stops), loop=line.main.loop)
        if builder.minutes(row) < 0:
            row, changed = _allowed_part(builder, line), changed + 1
        if row[SIZE]:
            found.append((row, line.headway_min))
    if changed:
        note(
            DESIGN,
            tr(
                "{changed} of the {count} starting lines were rerouted or cut to fit the rules.",
                changed=changed,
                count=len(problem.start),
            ),
        )
    return found


def first_plan(
    problem: BusProblem, given: list[tuple[Array, float]], slots: int, rng: Array
) -> Array:
    """Return a plan of valid lines within the fleet. It may still cover too little."""
    builder = PlanBuilder(problem, slots, problem.fleet or np.inf)
    for row, headway_min in given:
        if builder.minutes(row) >= 0:
            builder.add(row.copy(), headway_min)
    wanted = problem.settings.lines or (builder.count if given else 0) or slots // 2 + 1
    need = np.ones(len(problem.instance.stops))
    while builder.count < wanted and builder.left > 0:
        options = []
        for _ in range(_TRIES_PER_LINE):
            row = builder.row([])
            propose(problem.rules, REPLACE, row, builder.plan, need, builder.scratch, rng)
            if builder.minutes(row) >= 0:
                options.append(row)
            if len(options) == _CHOICES:
                break
        if not options:
            break
        row = max(options, key=lambda row: (need[row[STOPS : STOPS + row[SIZE]]] - 0.3).sum())
        need[row[STOPS : STOPS + row[SIZE]]] = 0.1
        builder.add(row, 1.5 * problem.usual_headway_min)
    if builder.count < (problem.settings.lines or 1):
        raise _too_few_lines(problem, builder.count)
    return builder.plan


def _allowed_part(builder: PlanBuilder, line: Line) -> Array:
    stops = _over_links(builder.problem.rules.links, line.stops)
    for size in range(min(len(stops), builder.problem.rules.limits.max_stops), 1, -1):
        for first in range(len(stops) - size + 1):
            if builder.minutes(row := builder.row(stops[first : first + size])) >= 0:
                return row
    return builder.row([])


def _over_links(links: Links, stops: tuple[int, ...]) -> list[int]:
    """Follow a line as closely as links and turns allow, by making its own stops cheap to visit."""
    count, on_line = len(links.head), np.isin(links.head, stops)
    linked = [stop for stop in stops if links.start[stop + 1] > links.start[stop]]
    if len(linked) < 2:
        return []
    link, onward = (
        side[links.turn_allowed] if len(links.turn_allowed) else side for side in links.turns()
    )
    cost = (links.minutes + 1e-6) * np.where(on_line, 0.1, 1)
    graph = csr_array((cost[onward], (link, onward)), (count, count))
    leaving = np.arange(*links.start[linked[0] : linked[0] + 2])
    totals, previous, _ = dijkstra(graph, indices=leaving, min_only=True, return_predecessors=True)
    for last in linked[:0:-1]:
        arriving = np.flatnonzero(links.head == last)
        if last != linked[0] and np.isfinite(totals[arriving]).any():
            path = [arriving[totals[arriving].argmin()]]
            while previous[path[-1]] >= 0:
                path.append(previous[path[-1]])
            return [linked[0], *links.head[path[::-1]].tolist()]
    return []


def _too_few_lines(problem: BusProblem, found: int) -> InputError:
    limits = problem.rules.limits
    fleet = (
        f", with {problem.fleet} buses at least every {limits.max_headway:g} min"
        if problem.fleet
        else ""
    )
    return InputError(
        f"Only {found} distinct lines were found with {limits.min_stops} to {limits.max_stops} "
        f"stops and {limits.min_km:.3g} to {limits.max_km:g} km{fleet}. Relax min_stops, "
        "max_stops, min_km, max_km, max_detour or max_headway_min, or ask for fewer lines."
    )
