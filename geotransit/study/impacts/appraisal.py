"""What a design costs and is worth in a year, beside the network that it replaces or builds on."""

from dataclasses import asdict, dataclass
from itertools import pairwise

import numpy as np

from geotransit.model import Line, Network, Result, Row
from geotransit.scoring.comparison import Comparison
from geotransit.settings.sections import Sections
from geotransit.study.service.week import Week
from geotransit.study.service.week_riders import yearly_gain
from geotransit.study.service.year import USUAL_DAYS, vehicles_for, year_of_hour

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
    settings: Sections, result: Result, comparison: Comparison, weeks: tuple[Week, Week] | None
) -> Appraisal:
    """Value a design by its week and the one before, or else by the study hour as if it were all.

    Its benefit is the generalised time that riders save, by the rule of half.
    """
    keys, before, after = settings.appraisal, comparison.before, comparison.after
    if weeks:
        then, now = (week.year for week in weeks)
        minutes, riders = yearly_gain(comparison, *weeks)
    else:
        then, now = (
            year_of_hour(score, vehicles_for(settings, score, result), _service_hours(settings))
            for score in (before, after)
        )
        gains = comparison.benefit_min, after.riders - before.riders
        minutes, riders = (_rider_hours(settings) * gain for gain in gains)
    works = _MILLION * _works(settings, result, before.network)
    capital, yearly = works, works * keys.yearly_share(keys.life_years)
    for vehicle, count in now.added_to(then).items():
        price = _MILLION * vehicle.price * count
        capital, yearly = capital + price, yearly + price * keys.yearly_share(vehicle.life_years)
    # With neither lines nor walking, a network folder's trips only take the cap.
    known = bool(before.network) or after.instance.has_walks
    benefit = minutes / 60 * keys.value_of_hour if known else np.nan
    return Appraisal(capital, yearly, now.cost - then.cost, benefit, riders)


def _rider_hours(settings: Sections) -> float:
    return settings.model.hours_per_day * (settings.timetable.days_per_year or USUAL_DAYS)


def _service_hours(settings: Sections) -> float:
    days = settings.timetable.days_per_year or USUAL_DAYS
    return settings.appraisal.service_hours_per_day * days


def works_of_hourly(settings: Sections, cost: float) -> float:
    """Return the millions of capital that cost so much for each study hour of their life.

    Parameters
    ----------
    settings
        The study's settings.
    cost
        What is paid for each study hour.
    """
    yearly = cost * _rider_hours(settings)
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
