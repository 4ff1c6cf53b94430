"""The mean trip on a day's real departures."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Instance
from geotransit.model.periods import Periods
from geotransit.model.schedule import Schedule
from geotransit.scoring.departures import Reading, times_on_departures

# After this the morning's riders go home.
NOON_MIN = 13 * 60


class HalfDay(NamedTuple):
    """Periods between some `edges`, each with so many study hours' worth of `riders`.

    In the half without the study hours they go `homewards`.
    """

    edges: Array
    riders: Array
    homewards: bool


def halves_of(periods: Periods) -> list[HalfDay]:
    """Cut a day's periods at noon."""
    is_morning, halves = periods.edges[max(periods.study, 0)] < NOON_MIN, []
    for low, high in ((0, NOON_MIN), (NOON_MIN, np.inf)):
        edges = np.clip(periods.edges, low, high)
        riders = (periods.riders + 1e-9) * np.diff(edges) / 60
        if riders.any():
            halves.append(HalfDay(np.unique(edges), riders[riders > 0], is_morning == bool(low)))
    return halves


def mean_trip_min(
    instance: Instance, schedule: Schedule, hours: tuple[float, float], *, homewards: bool = False
) -> float:
    """Return the mean time from the wish to set out until arrival, with the transfer penalty."""
    reading = Reading(1.0, instance.model.transfer_min)
    times = times_on_departures(instance, schedule, hours, reading, homewards=homewards)
    return float(np.average(times.minutes, weights=instance.trips))


def day_mean_trip_min(instance: Instance, schedule: Schedule, periods: Periods) -> float:
    """Return the same over all periods, each by its riders."""
    halves = halves_of(periods)
    means = [
        mean_trip_min(instance, schedule, hours, homewards=half.homewards)
        for half in halves
        for hours in pairwise(half.edges)
    ]
    return float(np.average(means, weights=np.concatenate([half.riders for half in halves])))
