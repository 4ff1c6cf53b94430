"""The problem that the PRT search solves."""

from dataclasses import dataclass, replace

import numpy as np

from geotransit.designs.prt.parameters import PrtDefaults
from geotransit.designs.prt.rules import Plan
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.value import TripValues
from geotransit.model import Array
from geotransit.scoring.grid import in_blocks


@dataclass(frozen=True)
class PrtProblem:
    """A PRT design in arrays.

    Stations are numbered by their place in `stops`. `short` marks Delaunay's near pairs.
    `paths` holds the path of each track, from its lesser station to the other.
    """

    settings: PrtSettings
    defaults: PrtDefaults
    stops: Array
    km: Array
    short: Array
    paths: list[Array]
    plan: Plan
    worth: TripValues

    def path(self, tail: int, head: int) -> Array:
        """Return the path of a guideway."""
        return self.paths[int(self.plan.track[tail, head])][:: 1 if tail < head else -1]

    def with_trips(self, trips: Array) -> "PrtProblem":
        """Return the problem with other trips between its stations."""
        blocks = in_blocks(trips.astype(np.float32), self.worth.blocks.shape[2], 0)
        return replace(self, worth=self.worth._replace(trips=trips, blocks=blocks))

    def trip_values(self, minutes: Array) -> Array:
        """Return what a trip of each duration is worth."""
        settings, reached = self.settings, np.isfinite(minutes)
        value = settings.trip_value - settings.minute_value * (
            np.where(reached, minutes, 0) + (settings.dwell_min or 0)
        )
        return np.asarray(np.maximum(value, 0) * reached)
