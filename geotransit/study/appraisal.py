"""What a design costs and is worth in a year, beside the network that it replaces or builds on."""

from dataclasses import asdict, dataclass
from itertools import pairwise

import numpy as np

from geotransit.model import Line, Network, Result, Row, TravelModel
from geotransit.model.schedule import DayPlan
from geotransit.scoring.comparison import Comparison
from geotransit.settings.appraisal import AppraisalSettings
from geotransit.settings.sections import Sections

_MILLION = 1e6


@dataclass(frozen=True)
class Appraisal:
    """What a design adds, in whole units of one currency. A saving is negative, and NaN unknown."""

    capital_cost: float
    yearly_capital_cost: float
    yearly_operating_cost: float
    yearly_benefit: float
    yearly_new_riders: float

    @property
    def yearly_cost(self) -> float:
        """The cost of capital and of running together."""
        return self.yearly_capital_cost + self.yearly_operating_cost

    @property
    def ratio(self) -> float:
        """Benefit over cost, which is NaN for a design that costs no more than before."""
        return self.yearly_benefit / self.yearly_cost if self.yearly_cost >= 1 else np.nan

    @property
    def merit(self) -> tuple[float, float]:
        """What ranks designs: a gain at no cost comes first, and then the ratio."""
        net = float(np.nan_to_num(self.yearly_benefit - self.yearly_cost))
        free = np.inf if net >= 1 else 1.0 if net > -1 else -np.inf
        return float(np.nan_to_num(self.ratio, nan=free if self.yearly_cost < 1 else -np.inf)), net

    def figures(self) -> Row:
        """Return the `appraisal` of a summary."""
        riders = self.yearly_new_riders if self.yearly_new_riders >= 1 else np.nan
        return asdict(self) | {
            "yearly_cost": self.yearly_cost,
            "yearly_net_benefit": self.yearly_benefit - self.yearly_cost,
            "cost_per_new_rider": self.yearly_cost / riders,
            "benefit_cost_ratio": self.ratio,
        }


def appraise(
    settings: Sections, result: Result, comparison: Comparison, day: DayPlan | None
) -> Appraisal:
    """Value a design. Its benefit is the generalised time that riders save, by the rule of half."""
    keys, before, after = settings.appraisal, comparison.before, comparison.after
    days = settings.timetable.days_per_year
    rider_hours = settings.model.hours_per_day * days
    works = _MILLION * _works(settings, result, before.network)
    capital, yearly = works, works * keys.yearly_share(keys.life_years)
    for sign, network in ((1, after.network), (-1, before.network)):
        for line in network:
            prices = keys.prices(line.mode)
            capital += (price := sign * _MILLION * prices.per_vehicle * line.vehicles)
            yearly += price * keys.yearly_share(prices.vehicle_life_years)
    running = _days_cost(settings, result, comparison, day)
    # With neither lines nor walking, a network folder's trips only take the cap.
    known = bool(before.network) or after.instance.has_walks
    benefit = comparison.benefit_min / 60 * keys.value_of_hour * rider_hours if known else np.nan
    return Appraisal(
        capital, yearly, running * days, benefit, (after.riders - before.riders) * rider_hours
    )


def works_of_hourly(settings: Sections, cost: float) -> float:
    """Return the millions of capital that cost so much for each study hour of their life."""
    yearly = cost * settings.model.hours_per_day * settings.timetable.days_per_year
    return yearly / settings.appraisal.yearly_share(settings.appraisal.life_years) / _MILLION


def _works(settings: Sections, result: Result, before: Network) -> float:
    """Return the millions for track and stations: the design's own figure, or by usual prices."""
    if result.investment.works is not None:
        return result.investment.works
    prices: dict[tuple[object, ...], float] = {}
    for line in result.network:
        prices |= _parts(settings, line)
    built = {part for line in before for part in _parts(settings, line)}
    return float(np.nansum([price for part, price in prices.items() if part not in built]))


def _parts(settings: Sections, line: Line) -> dict[tuple[object, ...], float]:
    prices, parts = settings.appraisal.prices(line.mode), dict[tuple[object, ...], float]()
    for pattern in line.patterns:
        parts |= {(line.mode, stop): prices.per_station for stop in pattern.stops}
        for hop, km in zip(pairwise(pattern.calls), pattern.km, strict=True):
            parts[line.mode, *sorted(hop)] = prices.per_km * km
    return parts


def _days_cost(
    settings: Sections, result: Result, comparison: Comparison, day: DayPlan | None
) -> float:
    """Return what a day's service costs more. Buses go by their timetables, if both are known."""
    planned, model = day.figures if day else {}, comparison.after.instance.model
    today = (planned.get("today") or {}).get("operating_cost")
    own = {line.id: result.investment.per_vehicle_hour for line in result.network.without_buses}
    before, after = (
        sum(
            _hours_cost(line, model, settings.appraisal, own.get(line.id))
            for line in (score.network.without_buses if today else score.network)
        )
        for score in (comparison.before, comparison.after)
    )
    by_timetable = planned["operating_cost"] - today if today else 0.0
    return float((after - before) * settings.appraisal.service_hours_per_day + by_timetable)


def _hours_cost(
    line: Line, model: TravelModel, keys: AppraisalSettings, rate: float | None
) -> float:
    rate = keys.prices(line.mode).per_vehicle_hour if rate is None else rate
    hours, km = (line.vehicles, 0) if line.mode == "prt" else line.hours_and_km(model.layover_share)
    if rate is not None:
        return rate * hours
    return model.cost_per_vehicle_hour * hours + model.cost_per_vehicle_km * float(
        np.nan_to_num(km)
    )
