"""The three local searches. Each restarts often, and keeps the best line of every attempt.

Hill climbing moves only to a better line. Tabu search takes the best move that does not lead back,
even if it is worse. Annealing takes a worse one by chance, ever less often.
"""

from collections import deque

import numpy as np

from geotransit.compute.compiled import hot, inner
from geotransit.designs.metro.line import Metro, Workspace, cost_of, empty_room
from geotransit.designs.metro.moves import change, copy_line, neighbours, random_line
from geotransit.designs.metro.preselector import Preselector
from geotransit.designs.metro.problem import (
    SHORT_WALK_KM,
    MetroProblem,
    Stations,
    different,
    stations_of,
)
from geotransit.designs.metro.starts import costs
from geotransit.model import Array
from geotransit.scoring.racing import keep_as_rival
from geotransit.search.chains import Step
from geotransit.search.chance import below, new_rng, pick
from geotransit.search.cooling import accepts, allowance, new_thermostat, set_thermostat


class Restarts:
    """What the searches share: a current line, the lines to start from, and the finds."""

    def __init__(
        self, problem: MetroProblem, starts: list[Stations], seed: tuple[int, int]
    ) -> None:
        self.rng, self.starts = new_rng(*seed), starts
        self.line = problem.rows(starts[:1])[0]
        self.cost = float(costs(problem, self.line[None])[0])
        self.finds = {starts[0]: self.cost}
        self.attempts = 0

    @property
    def best(self) -> float:
        """The least cost found."""
        return min(self.finds.values())

    standing = best

    def follow(self, leader: "Restarts") -> None:
        """Learn another chain's best line."""
        line = min(leader.finds, key=leader.finds.__getitem__)
        self.finds[line] = leader.finds[line]

    def restart(self, problem: MetroProblem, given: Stations | None = None) -> bool:
        """Begin again: from a given line, or the starts and chance by turns. Tell if by chance."""
        self.attempts += 1
        if given is None and self.attempts % 2 == 0 and self.attempts // 2 < len(self.starts):
            given = self.starts[self.attempts // 2]
        if given or not any(random_line(problem.metro, self.line, self.rng) for _ in range(2000)):
            self.line = problem.rows([given or self.starts[0]])[0]
        self.cost = float(costs(problem, self.line[None])[0])
        return not given


class MetroAnnealer(Restarts):
    """Short annealing runs, cooler from a known line. Later ones are from the best few."""

    def __init__(
        self, problem: MetroProblem, starts: list[Stations], seed: tuple[int, int]
    ) -> None:
        super().__init__(problem, starts, seed)
        self.thermostat = new_thermostat(
            problem.params.first_temperature * (problem.metro.base_cost or self.cost or 1)
        )
        self.cooling = problem.params.reheating
        self.made, self.find = 0, starts[0]

    def advance(self, problem: MetroProblem, step: Step) -> int:
        """Go on with the current run."""
        params = problem.params
        shortest, longest = params.moves_range
        wanted = params.moves_per_station * len(problem.stops)
        length = max(min(wanted, longest, int(step.planned / 4)), shortest)
        if self.made >= length:
            by_chance = self.restart(problem, self._contender(problem, step.progress))
            self.cooling = params.cooling if by_chance else params.reheating
            self.made, self.find = 0, stations_of(self.line)
            self.finds.setdefault(self.find, self.cost)
        set_thermostat(self.thermostat, self.made / length, self.cooling, length)
        moves, rows = min(step.evaluations, length // 20 + 1), np.tile(self.line, (3, 1))
        least, moves = self._moves(problem, rows, moves)
        self.line, self.made = rows[0].copy(), self.made + moves
        if least < self.finds.get(self.find, np.inf):
            self.finds.pop(self.find, None)
            self.find = stations_of(rows[2])
            self.finds[self.find] = least
        return moves

    def _contender(self, problem: MetroProblem, progress: float) -> Stations | None:
        """Return, in turn, each of the best few lines that differ, and fewer as the end nears."""
        params = problem.params
        if progress <= params.polish_from:
            return None
        count = int(np.ceil(np.interp(progress, (params.polish_from, 1), (params.contenders, 1))))
        lines = different(
            problem, sorted(self.finds, key=self.finds.__getitem__), count, SHORT_WALK_KM
        )
        return lines[self.attempts % len(lines)]

    def _moves(self, problem: MetroProblem, rows: Array, count: int) -> tuple[float, int]:
        """Anneal row 0, and keep the best line in row 2. Return its cost, and the evaluations."""
        room, chance = empty_room(problem.metro, problem.width), (self.thermostat, self.rng)
        self.cost, least = _anneal(
            problem.metro, problem.moves, rows, self.cost, chance, room, count
        )
        return least, count


class RouletteAnnealer(MetroAnnealer):
    """Draws each move from the whole neighbourhood, the likelier the better it is estimated."""

    def __init__(
        self, problem: MetroProblem, starts: list[Stations], seed: tuple[int, int]
    ) -> None:
        super().__init__(problem, starts, seed)
        self.preselector = Preselector()

    def _moves(self, problem: MetroProblem, rows: Array, count: int) -> tuple[float, int]:
        options = neighbours(problem.metro, rows[0], problem.moves, self.rng)
        known, room = len(self.preselector), empty_room(problem.metro, problem.width)
        wheel, before = (options, self.preselector.chances(problem, options)), self.cost
        self.cost, spins = _spin(
            problem.metro, wheel, rows, self.cost, (self.thermostat, self.rng), room, count
        )
        if self.cost < before:
            rows[2] = rows[0]
        return min(self.cost, before), spins + len(self.preselector) - known


@hot
def _anneal(
    metro: Metro,
    moves: Array,
    rows: Array,
    cost: float,
    chance: tuple[Array, Array],
    room: Workspace,
    count: int,
) -> tuple[float, float]:
    """Anneal row 0, trying moves in row 1 and keeping the best in row 2. Return both costs."""
    (thermostat, rng), least = chance, cost
    cost_of(metro, rows[0], room, np.inf)
    keep_as_rival(room.exits.race)
    for _ in range(count):
        for _ in range(100):
            copy_line(rows[0], rows[1])
            if change(metro, moves[below(rng, len(moves))], rows[1], rng) and not _same(
                rows[0], rows[1]
            ):
                allowed = allowance(thermostat, rng)
                new = cost_of(metro, rows[1], room, cost + allowed)
                if accepts(thermostat, new - cost, allowed):
                    cost = new
                    keep_as_rival(room.exits.race)
                    copy_line(rows[1], rows[0])
                break
        if cost < least:
            least = cost
            copy_line(rows[0], rows[2])
    return cost, least


@hot
def _spin(
    metro: Metro,
    wheel: tuple[Array, Array],
    rows: Array,
    cost: float,
    chance: tuple[Array, Array],
    room: Workspace,
    most: int,
) -> tuple[float, int]:
    """Draw lines by their weights until one takes row 0's place. Return its cost and the draws."""
    (options, weights), (thermostat, rng) = wheel, chance
    for spin in range(most if len(options) else 0):
        trial = options[pick(rng, weights)]
        new = cost_of(metro, trial, room, np.inf)
        if accepts(thermostat, new - cost, allowance(thermostat, rng)):
            copy_line(trial, rows[0])
            return new, spin + 1
    return cost, most


@inner
def _same(one: Array, other: Array) -> bool:
    forward = backward = one[0] == other[0]
    for at in range(one[0] if forward else 0):
        forward &= one[1 + at] == other[1 + at]
        backward &= one[1 + at] == other[one[0] - at]
    return bool(forward or backward)


class Climber(Restarts):
    """Moves to the best neighbour. With `tabu` it goes on downhill, but never to a recent line."""

    def __init__(
        self, problem: MetroProblem, starts: list[Stations], seed: tuple[int, int], *, tabu: bool
    ) -> None:
        super().__init__(problem, starts, seed)
        self.recent: deque[Stations] = deque(maxlen=problem.params.tabu_lines if tabu else 0)
        self.patience = problem.params.tabu_patience * tabu
        self.stale = 0
        self.least = self.cost
        self.preselector = Preselector()

    def advance(self, problem: MetroProblem, step: Step) -> int:  # noqa: ARG002
        """Score one neighbourhood, and move."""
        self.recent.append(stations_of(self.line))
        rows, extra = neighbours(problem.metro, self.line, problem.moves, self.rng), 0
        if problem.preselect:
            rows, extra = self.preselector.shortlist(problem, rows, problem.preselect)
        values = costs(problem, rows)
        choice = next(
            (
                at
                for at in np.argsort(values, kind="stable")
                if stations_of(rows[at]) not in self.recent
            ),
            None,
        )
        self.stale += 1
        if choice is not None:
            self.line, self.cost = rows[choice].copy(), float(values[choice])
        if self.cost < self.least - 1e-12:
            self.stale, self.least = 0, self.cost
            self.finds[stations_of(self.line)] = self.cost
        if choice is None or self.stale > self.patience:
            self.restart(problem)
            self.stale, self.least = 0, self.cost
            self.finds[stations_of(self.line)] = self.cost
        return len(rows) + extra + 1


def climbed(problem: MetroProblem, starts: list[Stations]) -> list[Stations]:
    """Return the local optimum that hill climbing reaches from the first start."""
    climber = Climber(problem, starts, (0, 0), tabu=False)
    while True:
        line = stations_of(climber.line)
        climber.advance(problem, Step(0, 1, 1))
        if climber.attempts:
            return [line]
