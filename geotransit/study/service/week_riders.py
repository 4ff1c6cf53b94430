"""What riders gain from one week over another, period by period."""

import numpy as np

from geotransit.model import Array, Instance
from geotransit.scoring.assignment import assign
from geotransit.scoring.comparison import Comparison
from geotransit.study.service.week import Week

# Periods are judged on as many draws of destinations as make about so many hops in all.
_HOPS, _FEWEST_DRAWS = 10_000, 2
# However poor a period's service, it is taken to carry this share of those who would ride.
_LEAST_CARRIED = 0.5


def yearly_gain(comparison: Comparison, before: Week, after: Week) -> tuple[float, float]:
    """Return the generalised minutes saved in a year, by the rule of half, and the riders gained.

    The study hours are those of `comparison`. In any other period the same trips are assigned to
    that period's service, with a seat for everyone, and scaled to its own number of riders.
    """
    hops = max(len(comparison.before.network.hop_tails), 1)
    instance = comparison.before.instance.first_draws(max(_HOPS // hops, _FEWEST_DRAWS))
    total = np.zeros(2)
    for day, periods in enumerate(after.profile.days):
        for period, hours in enumerate(periods.hours * after.profile.per_year[day]):
            if period == periods.study:
                gained = comparison.after.riders - comparison.before.riders
                total += hours * np.array([comparison.benefit_min, gained])
            elif after.signature(day, period) != before.signature(day, period):
                (then, was), (now, cost) = (
                    _riding(instance, w, day, period) for w in (before, after)
                )
                gains = ((then + now) * (was - cost)).sum() / 2, now.sum() - then.sum()
                carried = then.sum() / (comparison.before.riders or np.inf) or 1.0
                share = periods.market[period] / max(carried, _LEAST_CARRIED)
                total += hours * share * np.array(gains)
    return float(total[0]), float(total[1])


def _riding(instance: Instance, week: Week, day: int, period: int) -> tuple[Array, Array]:
    """Return each pair's riders and generalised cost in one period."""
    if (key := (day, period, len(instance.trips))) not in week.riding:
        found = assign(instance, week.view(day, period), crowding=False)
        week.riding[key] = found.riders, found.cost
    return week.riding[key]
