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
    """All that a search needs. Lines are known by their number."""

    cover: Cover
    costs: Costs
    line_cost: Array
    stations: Sparse
    station_trips: Array
    shared: bool
    max_lines: int
    budget: float
    params: RapidParams

    def __len__(self) -> int:
        return len(self.line_cost)


@dataclass(frozen=True)
class RapidProblem:
    """A rapid design in arrays.

    `is_complete` tells whether the pool holds every route within the limits. The search sees
    `instance`, and figures for readers come from `judged`.
    """

    instance: Instance
    base: Network
    lines: list[Line]
    target_min: Array
    judged: Instance
    judged_target_min: Array
    pool: Pool
    is_complete: bool
    used: Row
    tracks: Tracks
