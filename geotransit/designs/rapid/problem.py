"""The problem that the rapid methods solve."""

from dataclasses import dataclass

from geotransit.designs.rapid.coverage import Costs, Cover
from geotransit.designs.rapid.parameters import RapidParams
from geotransit.model import Array, Instance, Line, Network, Row, Sparse
from geotransit.model.result import Tracks

# Ties count as covered, whatever rounding did to them.
TOLERANCE_MIN = 1e-6


@dataclass(frozen=True)
class Pool:
    """All that a search needs. Lines are known by their number.

    If each line paid for itself, a set might cost `sharing` times the budget. Where
    `changing_is_free`, sets with the same `hops` cover the same trips.
    """

    cover: Cover
    costs: Costs
    line_cost: Array
    stations: Sparse
    hops: Sparse
    changing_is_free: bool
    station_trips: Array
    sharing: float
    max_lines: int
    budget: float
    params: RapidParams

    @property
    def unshared_budget(self) -> float:
        """The most that the lines of a set may cost if each pays for itself."""
        return self.budget * self.sharing if self.budget else 0.0

    def __len__(self) -> int:
        return len(self.line_cost)


@dataclass(frozen=True)
class RapidProblem:
    """A rapid design in arrays.

    `is_complete` tells whether the pool holds every route within the limits.
    """

    instance: Instance
    base: Network
    lines: list[Line]
    target_min: Array
    pool: Pool
    is_complete: bool
    used: Row
    tracks: Tracks
