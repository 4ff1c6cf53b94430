"""Fit bus speeds to the timetable, so that no design wins by driving faster than today's buses."""

import numpy as np

from geotransit.city.service.tracing import trace
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.network import Streets
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Speeds
from geotransit.city.streets.tags import ROAD_CLASSES
from geotransit.model import Array
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import note
from geotransit.sources.gtfs import FeedPattern, Timetable

# Timetables round to the minute, so a hop's pace is taken over this many hops around it.
_WINDOW = 5
# More dwell than this would leave too little driving time, and reward skipping stops too much.
_MOST_DWELL_SHARE = 0.25
_FASTEST_KMH = 80.0
_ENOUGH_KM = 2.0


def city_calls(pattern: FeedPattern, city: CityStops) -> tuple[tuple[int, ...], Array, Array]:
    """Return a pattern's stops in the city, the minutes between them, and its calls that remain.

    Calls that follow each other at one merged stop become one.
    """
    stops = city.of_timetable[list(pattern.stops)]
    kept = np.flatnonzero(np.diff(stops, prepend=-1))
    clock = np.concatenate([[0], np.cumsum(pattern.minutes)])
    return tuple(stops[kept].tolist()), np.diff(np.append(clock[kept[:-1]], clock[-1])), kept


def calibrate(
    streets: Streets, city: CityStops, timetable: Timetable | None, dwell_min: float
) -> Speeds:
    """Take each street's pace from the buses that use it, and the rest by road class."""
    roads = city.roads
    buses = [p for p in timetable.patterns if p.mode in BUS_MODES] if timetable else []
    runs = [(*city_calls(pattern, city)[:2], 1 / pattern.headway_min) for pattern in buses]
    runs = [run for run in runs if len(run[1])]
    if not runs:
        return Speeds(roads.minutes, dwell_min, calibrated=False)
    mean_hop = np.average([times.mean() for _, times, _ in runs], weights=[w for *_, w in runs])
    dwell = min(dwell_min, round(_MOST_DWELL_SHARE * float(mean_hop), 2))
    weight, total, search = (
        np.zeros(len(roads.km)),
        np.zeros(len(roads.km)),
        PathFinder(roads.turns),
    )
    for stops, minutes, frequency in runs:
        hops = trace(search, city, stops)
        free = np.array([0 if hop is None else roads.minutes[hop[1:]].sum() for hop in hops])
        factors = _smoothed((minutes - dwell) * (free > 0)) / np.maximum(_smoothed(free), 1e-9)
        for hop, factor in zip(hops, factors, strict=True):
            if hop is not None:
                weight[hop[1:]] += frequency
                total[hop[1:]] += frequency * factor
    used = weight > 0
    if not used.any():
        return Speeds(roads.minutes, dwell_min, calibrated=False)
    fitted = np.maximum(
        roads.minutes * total / np.maximum(weight, 1e-12), 60 * roads.km / _FASTEST_KMH
    )
    by_class = _class_factors(
        streets.road_class[roads.way][used], roads.km[used], fitted[used], roads.minutes[used]
    )
    note(
        f"Bus speeds follow the timetable on {roads.km[used].sum():,.0f} km of street, and its "
        f"averages by road class elsewhere, with {dwell:g} min at each stop."
    )
    elsewhere = roads.minutes * by_class[streets.road_class[roads.way]]
    return Speeds(np.where(used, fitted, elsewhere), dwell, calibrated=True)


def _smoothed(values: Array) -> Array:
    return np.convolve(values, np.ones(_WINDOW))[_WINDOW // 2 :][: len(values)]


def _class_factors(road_class: Array, km: Array, fitted: Array, free: Array) -> Array:
    """Return each class's time over its default. An untried street is never assumed faster."""
    km, slow, fast = (
        np.bincount(road_class, part, len(ROAD_CLASSES)) for part in (km, fitted, free)
    )
    factors = np.where(km >= _ENOUGH_KM, slow / np.maximum(fast, 1e-9), slow.sum() / fast.sum())
    return np.asarray(np.maximum(factors, 1.0))
