"""The problem that the bus search solves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from geotransit.designs.bus.model.coverage import CoverageLimits, empty_reach, tally
from geotransit.designs.bus.model.rules import (
    DWELL,
    DWELL_STEP_MIN,
    EXPRESS,
    HEADWAY,
    LOOP,
    SIZE,
    STOPS,
    STYLE,
    VEHICLES,
    LineRules,
)
from geotransit.designs.bus.parameters.defaults import BusDefaults
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.lines import pattern_along
from geotransit.model import Array, Instance, Line, Network, Pattern, Row, TravelModel
from geotransit.model.network import way_back
from geotransit.model.travel_model import Rates
from geotransit.scoring.grid import Clock, build_runs

_USUAL_HEADWAY_MIN = 10.0


@dataclass(frozen=True)
class Budget:
    """What the new lines may cost in an hour, at some rates. Hours alone are a rate of 1 and 0."""

    most: float = np.inf
    per_hour: float = 0.0
    per_km: float = 0.0

    @property
    def rates(self) -> Rates:
        """What an hour and a km count."""
        return Rates(self.per_hour, self.per_km)

    def cost(self, lines: Iterable[Line], model: TravelModel) -> float:
        """Return what some lines cost."""
        return float(sum(self.rates.cost(*x.hours_and_km(model.layover_share)) for x in lines))


@dataclass(frozen=True)
class BusProblem:
    """A bus design in arrays.

    `fleet` is what the new lines may use, or None where lines are counted instead of buses.
    `total_fleet` is that of all lines, unrounded. `from_today` tells to redesign today's lines.
    The search sees `instance`, and figures for readers come from `judged`. `before` holds the
    generalised and real minutes of the former on the network to improve on, if that is known, and
    `calibrated` tells whether loads are. `dwell_in_pace` is what the links' times hold at each
    stop, if busier lines are to lose more. `landmarks` are required stops that the user did not
    name. `used` are the settings as they were resolved.
    """

    instance: Instance
    judged: Instance
    calibrated: bool
    before: tuple[Array, Array] | None
    dwell_in_pace: Array | None
    settings: BusSettings
    defaults: BusDefaults
    kept: Network
    start: Network
    fleet: int | None
    total_fleet: float | None
    budget: Budget
    most_losing: float
    most_stranded: float
    min_riders: float
    rules: LineRules
    coverage: CoverageLimits
    landmarks: Array
    clock: Clock
    used: Row
    from_today: bool

    @property
    def usual_headway_min(self) -> float:
        """The headway of a line that nothing else decides."""
        limits, listed = self.rules.limits, self.rules.headways
        if len(listed):
            return float(listed[np.abs(listed - _USUAL_HEADWAY_MIN).argmin()])
        return float(np.clip(_USUAL_HEADWAY_MIN, limits.min_headway, limits.max_headway))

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
        added = 0.0 if row[STYLE] & EXPRESS else float(row[DWELL] * DWELL_STEP_MIN)
        links = self.rules.links.with_more_dwell(added)
        dwell_min = round(limits.dwell_min + added, 6) if added else limits.dwell_min
        for way in (stops, way_back(stops, loop=loop)):
            calls = self.rules.major[list(way)] | (not row[STYLE] & EXPRESS)
            calls[[0, 0 if loop else -1]] = True
            patterns.append(pattern_along(links, way, dwell_min, loop=loop, calls=calls))
        turn_min = 0.0 if loop else float(self.rules.turn_min[[stops[0], stops[-1]]].sum())
        line = replace(self.bus(tuple(patterns)), turn_min=turn_min, dwell_min=float(dwell_min))
        if self.fleet and row[VEHICLES]:
            if len(self.rules.headways):
                return line.with_headway(
                    float(self.rules.headways[row[HEADWAY]]), limits.layover_share
                )
            return line.with_vehicles(float(row[VEHICLES]), limits.layover_share)
        return line.with_headway(self.usual_headway_min, limits.layover_share)

    def network(self, plan: Array) -> Network:
        """Turn a plan into lines."""
        return Network(tuple(self.line(row) for row in plan if row[SIZE]))


def reached(problem: BusProblem, network: Network) -> tuple[float, int]:
    """Return the share of people reached, and the faults, with some new lines."""
    runs = build_runs((network + problem.kept).patterns, problem.instance.model, problem.clock)
    return tally(problem.coverage, runs, empty_reach(problem.coverage))


def fleet_in_all(problem: BusProblem) -> int | None:
    """Return the buses allowed, kept lines included."""
    return problem.fleet and int(np.ceil(problem.fleet + problem.kept.buses.vehicles - 1e-6))
