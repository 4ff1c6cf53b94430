"""The problem that the bus search solves."""

from dataclasses import dataclass

import numpy as np

from geotransit.designs.bus.coverage import Duties
from geotransit.designs.bus.parameters import BusDefaults
from geotransit.designs.bus.rules import (
    EXPRESS,
    LOOP,
    SIZE,
    STOPS,
    STYLE,
    VEHICLES,
    LineRules,
)
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.lines import pattern_along
from geotransit.model import Array, Instance, Line, Network, Pattern, Row
from geotransit.model.network import way_back
from geotransit.scoring.assignment import Assignment
from geotransit.scoring.grid import Clock

_USUAL_HEADWAY_MIN = 10.0


@dataclass(frozen=True)
class BusProblem:
    """A bus design in arrays.

    `fleet` is what the new lines may use, or None where lines are counted instead of buses.
    The search sees `instance`, and figures for readers come from `judged`. `before` is the former
    on the network to improve on, if that is known. `calibrated` tells whether loads are.
    """

    instance: Instance
    judged: Instance
    calibrated: bool
    before: Assignment | None
    settings: BusSettings
    defaults: BusDefaults
    kept: Network
    start: Network
    fleet: int | None
    rules: LineRules
    duties: Duties
    clock: Clock

    @property
    def usual_headway_min(self) -> float:
        """The headway of a line that nothing else decides."""
        limits = self.rules.limits
        return float(np.clip(_USUAL_HEADWAY_MIN, limits.min_headway, limits.max_headway))

    @property
    def used(self) -> Row:
        """The settings as they were resolved."""
        limits = self.rules.limits
        used = {
            key: getattr(limits, key)
            for key in ("min_stops", "max_stops", "min_km", "max_km", "max_detour", "dwell_min")
        }
        used |= {"min_headway_min": limits.min_headway, "max_headway_min": limits.max_headway}
        if self.fleet:
            used["fleet"] = int(np.ceil(self.fleet + self.kept.buses.vehicles - 1e-6))
        return used | (
            {} if self.defaults.serves_every_stop else {"people_near_stop": self.duties.floor}
        )

    def bus(self, patterns: tuple[Pattern, ...]) -> Line:
        """Return a line, as yet without id or vehicles."""
        own_speed = (
            self.defaults.speed_replaces_times or np.isnan(self.instance.links.minutes).any()
        )
        return Line(
            id="",
            mode="bus",
            patterns=patterns,
            vehicles=0,
            capacity=self.instance.model.bus_capacity,
            speed_kmh=self.settings.speed_kmh if own_speed else None,
            dwell_min=self.rules.limits.dwell_min,
        )

    def line(self, row: Array) -> Line:
        """Turn a row of a plan into a line."""
        limits, loop = self.rules.limits, bool(row[STYLE] & LOOP)
        stops, patterns = tuple(row[STOPS : STOPS + row[SIZE]].tolist()), []
        for way in (stops, way_back(stops, loop=loop)):
            calls = self.rules.major[list(way)] | (not row[STYLE] & EXPRESS)
            calls[[0, 0 if loop else -1]] = True
            patterns.append(
                pattern_along(self.rules.links, way, limits.dwell_min, loop=loop, calls=calls)
            )
        line = self.bus(tuple(patterns))
        if self.fleet and row[VEHICLES]:
            return line.with_vehicles(float(row[VEHICLES]), limits.layover_share)
        return line.with_headway(self.usual_headway_min, limits.layover_share)

    def network(self, plan: Array) -> Network:
        """Turn a plan into lines."""
        return Network(tuple(self.line(row) for row in plan if row[SIZE]))
