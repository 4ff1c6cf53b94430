"""The vehicles that run each line, and what a year of their service takes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple, TypeAlias

from geotransit.model import Line, Result
from geotransit.model.network import BUS_MODES
from geotransit.model.travel_model import Rates
from geotransit.scoring.metrics import Score
from geotransit.settings.sections import Sections

# Where the calendar is unknown, a year's service amounts to so many weekdays.
USUAL_DAYS = 300.0
_USUAL_KMH = 18.0


class Vehicle(NamedTuple):
    """A type of vehicle, with its price in millions."""

    name: str
    is_bus: bool
    capacity: float
    rates: Rates
    price: float
    life_years: int


Vehicles: TypeAlias = Mapping[str, Vehicle]


class RevenueService(NamedTuple):
    """The revenue hours, with layover, and the km of one line's vehicles."""

    vehicle: Vehicle
    hours: float
    km: float

    @property
    def cost(self) -> float:
        """What they cost to run."""
        return float(self.vehicle.rates.cost(self.hours, self.km))


@dataclass(frozen=True)
class Year:
    """What each line uses in a year, and the vehicles of each type at the peak.

    `busiest` is the mean number of buses in service in the busiest period.
    """

    lines: Mapping[str, RevenueService]
    fleets: Mapping[Vehicle, float]
    busiest: float

    @property
    def cost(self) -> float:
        """The operating cost of all lines."""
        return fsum(use.cost for use in self.lines.values())

    def added_to(self, before: "Year") -> dict[Vehicle, float]:
        """Return the vehicles of each type to buy, or to sell.

        Blocks can fit better by luck, or because today's times are assumed. So no more buses count
        as saved than the busiest period runs fewer.
        """
        vehicles = dict.fromkeys([*before.fleets, *self.fleets])
        added = {own: self.fleets.get(own, 0) - before.fleets.get(own, 0) for own in vehicles}
        saved = -sum(count for own, count in added.items() if own.is_bus)
        share = min(max(before.busiest - self.busiest, 0) / saved, 1) if saved > 0 else 1
        return {own: count * (share if own.is_bus else 1) for own, count in added.items()}

    def figures(self) -> dict[str, float]:
        """Return the buses' totals."""
        buses = [use for use in self.lines.values() if use.vehicle.is_bus]
        return {
            "peak_fleet": sum(count for vehicle, count in self.fleets.items() if vehicle.is_bus),
            "vehicle_hours_per_year": fsum(use.hours for use in buses),
            "vehicle_km_per_year": fsum(use.km for use in buses),
            "operating_cost_per_year": fsum(use.cost for use in buses),
        }


def year_of_hour(score: Score, vehicles: Vehicles, hours: float) -> Year:
    """Return the year of a network that runs as in the study hour for so many hours."""
    layover, fleets, lines = score.instance.model.layover_share, Counter[Vehicle](), {}
    for line in score.network:
        used = (line.vehicles, 0.0) if line.mode == "prt" else line.hours_and_km(layover)
        lines[line.id] = RevenueService(vehicles[line.id], hours * used[0], hours * used[1])
        fleets[vehicles[line.id]] += line.vehicles  # type: ignore[assignment]
    return Year(lines, fleets, score.network.buses.vehicles)


def vehicles_for(
    settings: Sections, score: Score, result: Result | None = None
) -> dict[str, Vehicle]:
    """Give each line its type of vehicle. A design may know the cost of its own.

    Parameters
    ----------
    settings
        The study's settings.
    score
        A network with its riders assigned.
    result
        The design, if these are its lines.

    Returns
    -------
    dict[str, Vehicle]
        Each line's type, by its id.
    """
    rate = result.investment.per_vehicle_hour if result else None
    own = {line.id for line in result.network.without_buses} if result and rate is not None else ()
    found = {}
    for line, loads in zip(score.network, score.by_line(score.assignment.load), strict=True):
        pairs = zip(line.patterns, loads, strict=True)
        aboard = max(
            load.max() and load.max() * pattern.headway_min / 60 for pattern, load in pairs
        )
        load_factor = max_load(settings, line)
        found[line.id] = vehicle_for(settings, score, line.mode, aboard / load_factor, line)
        if line.id in own and rate is not None:
            found[line.id] = found[line.id]._replace(rates=Rates(rate))
    return found


def max_load(settings: Sections, line: Line) -> float:
    """Return the greatest load that a line's standard allows, over what its vehicles hold."""
    return settings.timetable.standard(line.headway_min).max_load


def vehicle_for(
    settings: Sections, score: Score, mode: str, room: float, line: Line | None = None
) -> Vehicle:
    """Return a mode's vehicle. A bus is the cheapest with so much room, or else the largest.

    Parameters
    ----------
    settings
        The study's settings.
    score
        A network with its riders assigned.
    mode
        Such as `bus`.
    room
        The riders that it must hold.
    line
        The line, if there is one.
    """
    model, prices = score.instance.model, settings.appraisal.prices(mode)
    rates = model.rates if prices.per_vehicle_hour is None else Rates(prices.per_vehicle_hour)
    is_bus = mode in BUS_MODES
    capacity = line.capacity if line else model.bus_capacity
    usual = Vehicle(mode, is_bus, capacity, rates, prices.per_vehicle, prices.vehicle_life_years)
    if not (is_bus and settings.timetable.vehicle_types):
        return usual

    def given(value: float | None, default: float) -> float:
        return default if value is None else value

    types = [
        usual._replace(
            name=name,
            capacity=own.capacity,
            rates=Rates(
                given(own.cost_per_hour, rates.per_hour), given(own.cost_per_km, rates.per_km)
            ),
            price=given(own.price, usual.price),
        )
        for name, own in settings.timetable.vehicle_types.items()
    ]
    hours, km = line.hours_and_km(model.layover_share) if line else (0, 0)
    kmh, keys = km / hours if hours else _USUAL_KMH, settings.appraisal

    def hourly(vehicle: Vehicle) -> float:
        capital = 1e6 * vehicle.price * keys.yearly_share(vehicle.life_years)
        return float(
            vehicle.rates.cost(1, kmh) + capital / (USUAL_DAYS * keys.service_hours_per_day)
        )

    room = min(room, max(vehicle.capacity for vehicle in types))
    return min((vehicle for vehicle in types if vehicle.capacity >= room), key=hourly)
