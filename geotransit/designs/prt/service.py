"""The exact figures of a guideway network: benefit, flows, fleet, and what each closure costs."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geotransit.compute.highs import minimise
from geotransit.designs.prt.problem import PrtProblem
from geotransit.designs.prt.riders import rides_line
from geotransit.designs.prt.rules import guideways
from geotransit.designs.prt.value import carry_passengers, empty_room
from geotransit.model import Array, Guideway, Network, Row


@dataclass(frozen=True)
class PodService:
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

    @property
    def congestion(self) -> float:
        """The cost of congestion, if it is charged."""
        minutes = self.problem.plan.minutes[self.ends]
        return float(self.problem.worth.congestion * minutes @ self.vehicles[0] ** 3)

    def objective(self, cost_weight: float) -> float:
        """Return the weighted cost and the congestion, less the benefit."""
        return cost_weight * self.cost + self.congestion - self.benefit

    @property
    def busiest(self) -> float:
        """The vehicles an hour on the busiest guideway."""
        return float(np.sum(self.vehicles, axis=0).max(initial=0))

    @property
    def fullness(self) -> float:
        """The same, over its capacity."""
        return self.busiest / self.problem.worth.capacity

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
        send = partial(minimise, plan.minutes[self.ends], leaving, room.surplus, room.surplus)
        empty = send(upper=np.maximum(worth.capacity - occupied, 0) + 1e-7).values
        empty = send().values if empty is None else empty
        assert empty is not None
        return occupied, np.maximum(empty, 0)

    def figures(self) -> Row:
        """Return the figures of the whole network."""
        problem = self.problem
        (occupied, empty) = self.vehicles
        minutes = self.problem.plan.minutes[self.ends]
        riders = float(problem.worth.trips[self.minutes < problem.worth.longest_min].sum())
        busy_min = (occupied + empty) @ minutes + riders / problem.worth.party_size * (
            problem.settings.dwell_min or 0
        )
        return {
            "cost": self.cost,
            "benefit": self.benefit,
            "congestion_cost": self.congestion,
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
            stops = problem.stops[[tail, head]].tolist()
            found.append(Guideway(stops[0], stops[1], figures, problem.path(tail, head)))
        return tuple(found)

    def rides(self) -> Network:
        """Return every ride as a pattern of one line, so that the assignment can use them."""
        line = rides_line(self.problem, self.minutes, self._rides(self.problem.km))
        pods = self.figures()["prt_vehicles"]
        return Network((replace(line, vehicles=pods),) if line.patterns else ())

    def _rides(self, length: Array, closed: int = -1) -> Array:
        tail, head = (end[np.arange(len(end)) != closed] for end in self.ends)
        return np.asarray(dijkstra(csr_array((length[tail, head], (tail, head)), length.shape)))

    def _benefit(self, minutes: Array) -> float:
        return float((self.problem.worth.trips * self.problem.trip_values(minutes)).sum())
