"""The exact figures of a guideway network: benefit, flows, fleet, and what each closure costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.rules import guideways
from geotransit.designs.prt.value import carry_passengers, empty_room
from geotransit.model import Array, Guideway, Line, Network, Pattern, Row

# Vehicles come on demand. The wait is added to the ride, so that it does not shrink with each
# further destination as the waits for lines would.
_ON_DEMAND_MIN = 1e-3


@dataclass(frozen=True)
class Appraisal:
    """The exact figures of one network of a problem."""

    problem: PrtProblem
    network: Array

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The tail and head of each guideway."""
        tail, head = np.array(guideways(self.network), np.int32).reshape(-1, 2).T
        return tail, head

    @cached_property
    def minutes(self) -> Array:
        """The ride between each two stations."""
        return self._rides(self.problem.plan.minutes)

    @property
    def cost(self) -> float:
        """The cost of building."""
        return float(self.problem.plan.cost[self.ends].sum())

    @property
    def benefit(self) -> float:
        """What the rides are worth to passengers."""
        return self._benefit(self.minutes)

    @cached_property
    def vehicles(self) -> tuple[Array, Array]:
        """The occupied and the empty vehicles an hour on each guideway. Empty ones ride least."""
        plan, worth, (tail, head) = self.problem.plan, self.problem.worth, self.ends
        room = empty_room(worth)
        carry_passengers(plan, worth, self.network, room)
        occupied = room.flow[tail, (self.network[tail, 0] != head).astype(int)]
        if not len(tail):
            return occupied, occupied
        leaving = np.eye(len(self.network))[:, tail] - np.eye(len(self.network))[:, head]
        spare = np.column_stack([0 * occupied, np.maximum(worth.capacity - occupied, 0) + 1e-7])
        return occupied, np.maximum(
            linprog(plan.minutes[self.ends], A_eq=leaving, b_eq=room.surplus, bounds=spare).x, 0
        )

    def figures(self) -> Row:
        """Return the figures of the whole network."""
        problem, (occupied, empty), minutes = (
            self.problem,
            self.vehicles,
            self.problem.plan.minutes[self.ends],
        )
        riders = float(problem.worth.trips[problem.trip_values(self.minutes) > 0].sum())
        busy_min = (occupied + empty) @ minutes + riders / problem.worth.party_size * (
            problem.settings.dwell_min or 0
        )
        return {
            "cost": self.cost,
            "benefit": self.benefit,
            "guideway_km": float(problem.km[self.ends].sum()),
            "stations_served": len(set(self.ends[0].tolist())),
            "prt_trips": riders,
            "prt_vehicles": int(np.ceil(busy_min / 60 - 1e-9)),
        }

    def guideways(self) -> tuple[Guideway, ...]:
        """Return each guideway with its flows, and what is lost while it is closed."""
        problem, found = self.problem, []
        for at, (tail, head, occupied, empty) in enumerate(
            zip(*self.ends, *self.vehicles, strict=True)
        ):
            without = self._rides(problem.plan.minutes, closed=at)
            figures = {
                "length_km": float(problem.km[tail, head]),
                "cost": float(problem.plan.cost[tail, head]),
                "passengers": float(occupied * problem.worth.party_size),
                "empty_vehicles": float(empty),
                "vehicles_per_hour": float(occupied + empty),
                "benefit_lost_if_closed": self.benefit - self._benefit(without),
                "closure_cuts_off": bool(np.isinf(without[tail, head])),
            }
            found.append(Guideway(int(problem.stops[tail]), int(problem.stops[head]), figures))
        return tuple(found)

    def rides(self, name: str) -> Network:
        """Return every ride as a pattern of one line, so that the assignment can use them."""
        problem, settings = self.problem, self.problem.settings
        wait = problem.defaults.wait_min if settings.wait_min is None else settings.wait_min
        minutes, km = self.minutes + wait + (settings.dwell_min or 0), self._rides(problem.km)
        patterns = tuple(
            Pattern(
                (int(problem.stops[a]), int(problem.stops[b])),
                minutes[a, b : b + 1],
                km[a, b : b + 1],
                _ON_DEMAND_MIN,
            )
            for a, b in np.argwhere(np.isfinite(minutes))
            if a != b
        )
        return Network(
            (Line(name, "prt", patterns, self.figures()["prt_vehicles"]),) if patterns else ()
        )

    def _rides(self, length: Array, closed: int = -1) -> Array:
        tail, head = (end[np.arange(len(end)) != closed] for end in self.ends)
        return np.asarray(dijkstra(csr_array((length[tail, head], (tail, head)), length.shape)))

    def _benefit(self, minutes: Array) -> float:
        return float((self.problem.worth.trips * self.problem.trip_values(minutes)).sum())
