"""The problem that the PRT search solves."""

from dataclasses import dataclass

import numpy as np

from geotransit.designs.prt.parameters import PrtDefaults
from geotransit.designs.prt.rules import Plan
from geotransit.designs.prt.settings import PrtSettings
from geotransit.designs.prt.value import Worth
from geotransit.model import Array


@dataclass(frozen=True)
class PrtProblem:
    """A PRT design in arrays.

    Stations are numbered by their place in `stops`. `short` marks Delaunay's near pairs.
    """

    settings: PrtSettings
    defaults: PrtDefaults
    stops: Array
    km: Array
    short: Array
    plan: Plan
    worth: Worth

    def trip_values(self, minutes: Array) -> Array:
        """Return what a trip of each duration is worth."""
        settings, reached = self.settings, np.isfinite(minutes)
        value = settings.trip_value - settings.minute_value * (
            np.where(reached, minutes, 0) + (settings.dwell_min or 0)
        )
        return np.asarray(np.maximum(value, 0) * reached)
