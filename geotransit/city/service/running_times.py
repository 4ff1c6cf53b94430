"""Fit bus speeds to the timetable, so that no design wins by driving faster than today's buses.

A search seeks out the streets whose speed errs on the fast side. So a street is only as fast as
its evidence is strong, and one without buses is taken to be slower than those around it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from geotransit.city.service.tracing import trace
from geotransit.city.stops.merging import CityStops
from geotransit.city.streets.motion import TOP_KMH, driving_min, least_minutes, within_reason
from geotransit.city.streets.network import Streets, spans
from geotransit.city.streets.paths import PathFinder
from geotransit.city.streets.roads import Roads, Speeds
from geotransit.compute.geometry import lengths
from geotransit.model import Array
from geotransit.model.dwell import USUAL_RIDERS_PER_CALL, saved_by_passing_min
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import READ, note
from geotransit.sources.gtfs.patterns import FeedPattern, Timetable
from geotransit.words import tr

# What a stop costs a vehicle that has a speed of its own, and a bus at its road's default speed.
FULL_DWELL_MIN = 0.3
_USUAL_SPACING_KM = 0.35
# Agencies run buses often where they are well used. So a bus is taken to board so many an hour, for
# each departure an hour in one direction along its streets, up to a limit.
_BOARDINGS_PER_DEPARTURE, _MOST_BOARDINGS = 10.0, 90.0
# With more dwell than this, too little of the timetable would be left for driving.
_MOST_DWELL_SHARE = 0.25
# Timetables round to the minute, so a hop's pace is taken over this far on each side.
_WINDOW_KM = 0.5
_ROUNDS = 3
# A road class or a district is drawn towards the whole as if so many km had fitted that.
_CLASS_DOUBT_KM, _DISTRICT_DOUBT_KM = 3.0, 0.5
_DISTRICT_M, _CELL_M = 600.0, 200.0
# A street is only half as much faster than expected as it seems, with so many buses an hour.
_DOUBT_PER_HOUR = 0.5
# A street without buses takes this many times what is expected, and no less than one beside it.
_UNTRIED, _BESIDE_M = 1.12, 60.0
# A short hop that we trace this far round is probably not driven so.
_ROUNDABOUT, _SHORT_HOP_KM, _SLACK_KM = 1.8, 1.0, 0.05


class _Traced(NamedTuple):
    """A pattern as traced: each edge with its hop, and each hop's minutes of driving.

    `direct` is the part of each hop's path that is believed, and `weight` its departures an hour,
    which count for less where they pass stops by.
    """

    edge: Array
    hop: Array
    minutes: Array
    direct: Array
    weight: Array
    window: Array


def city_calls(pattern: FeedPattern, city: CityStops) -> tuple[tuple[int, ...], Array, Array]:
    """Return a pattern's stops in the city, the minutes between them, and its calls that remain.

    Calls that follow each other at one merged stop become one.

    Parameters
    ----------
    pattern
        One of a feed's patterns.
    city
        The city's stops, and their places on its streets.
    """
    stops = city.of_timetable[list(pattern.stops)]
    kept = np.flatnonzero(np.diff(stops, prepend=-1))
    clock = np.concatenate([[0], np.cumsum(pattern.minutes)])
    return tuple(stops[kept].tolist()), np.diff(np.append(clock[kept[:-1]], clock[-1])), kept


def calibrate(
    streets: Streets, city: CityStops, timetable: Timetable | None, dwell_min: float | None
) -> Speeds:
    """Take each street's pace from the buses that use it, and the rest from those around.

    Parameters
    ----------
    streets
        The city's streets.
    city
        The city's stops, and their places on its streets.
    timetable
        Today's timetable, if there is a feed.
    dwell_min
        The user's own dwell, or None to fit it.

    Returns
    -------
    Speeds
        The minutes on each edge, and the dwell.
    """
    roads = city.roads
    buses = [p for p in timetable.patterns if p.mode in BUS_MODES] if timetable else []
    timed = [(*city_calls(pattern, city)[:2], 60 / pattern.headway_min) for pattern in buses]
    timed = [run for run in timed if len(run[1])]
    if not timed:
        return _by_default(roads, dwell_min)
    hop_min = float(
        np.average([times.mean() for _, times, _ in timed], weights=[w for *_, w in timed])
    )
    dwell = saved_by_passing_min(_riders_per_call(timed, len(city.stops)))
    dwell = min(
        round(dwell, 2) if dwell_min is None else dwell_min, round(_MOST_DWELL_SHARE * hop_min, 2)
    )
    finder = PathFinder(roads.turns)
    runs = [run for found in timed if (run := _traced(finder, streets, city, *found, dwell))]
    if not runs:
        return _by_default(roads, dwell_min)
    expected = _expected(streets, roads, runs)
    fitted = expected
    for _ in range(_ROUNDS):
        ratio, per_hour = _misfit(runs, fitted)
        fitted = fitted * ratio
    tried = per_hour > 0
    sure = per_hour / (per_hour + _DOUBT_PER_HOUR)
    minutes = np.maximum(fitted, sure * fitted + (1 - sure) * expected)
    minutes[~tried] = np.maximum(_UNTRIED * expected, _beside(streets, roads, minutes, tried))[
        ~tried
    ]
    # Caution shifts time from sure streets to doubtful ones, and today's total stays as it is.
    for _ in range(_ROUNDS):
        minutes *= sum(run.weight @ run.minutes for run in runs) / sum(
            run.weight @ (_driven(run, minutes, roads.km, dwell) * run.direct) for run in runs
        )
    top_kmh = np.where(tried, TOP_KMH, np.minimum(streets.car_kmh[roads.way], TOP_KMH))
    minutes = np.maximum(minutes, 60 * roads.km / top_kmh)
    note(
        READ,
        tr(
            "Bus speeds follow the timetable on {count:,.0f} km of street, and are cautious "
            "elsewhere. Passing a stop saves {dwell:g} min.",
            count=roads.km[tried].sum(),
            dwell=dwell,
        ),
    )
    return Speeds(minutes, dwell, tried, _off_street_pace(city, timed, dwell))


def _usual_boardings(departures: Array) -> float:
    """Return a bus's boardings an hour, going by the departures an hour at its stops."""
    return min(_BOARDINGS_PER_DEPARTURE * float(np.median(departures)) / 2, _MOST_BOARDINGS)


def _riders_per_call(timed: list[tuple[tuple[int, ...], Array, float]], stops: int) -> float:
    """Return those who board or alight at a mean call of today's buses, going by their service."""
    departures = np.zeros(stops)
    for calls, _, per_hour in timed:
        np.add.at(departures, list(calls), per_hour)
    boardings = sum(
        per_hour * times.sum() / 60 * _usual_boardings(departures[list(calls)])
        for calls, times, per_hour in timed
    )
    return float(2 * boardings / sum(per_hour * len(times) for _, times, per_hour in timed))


def _off_street_pace(
    city: CityStops, timed: list[tuple[tuple[int, ...], Array, float]], dwell_min: float
) -> float:
    """Return today's pace to and from stops that are off the streets, as on an unmapped busway."""
    minutes, km = _CLASS_DOUBT_KM * Speeds.off_street_min_per_km, _CLASS_DOUBT_KM
    for stops, times, per_hour in timed:
        off = ~city.on_street[list(stops)]
        hops = off[1:] | off[:-1]
        minutes += per_hour * np.maximum(times - dwell_min, 0)[hops].sum()
        km += per_hour * lengths(city.stops.xy[list(stops)])[hops].sum() / 1000
    return float(minutes / km)


def _by_default(roads: Roads, dwell_min: float | None) -> Speeds:
    """Without a timetable, what stops cost beyond the user's dwell is part of the pace."""
    untried = np.zeros(len(roads.km), bool)
    if dwell_min is not None:
        return Speeds(roads.minutes, dwell_min, untried)
    dwell = round(saved_by_passing_min(USUAL_RIDERS_PER_CALL), 2)
    return Speeds(
        roads.minutes + roads.km * (FULL_DWELL_MIN - dwell) / _USUAL_SPACING_KM, dwell, untried
    )


def _traced(
    finder: PathFinder,
    streets: Streets,
    city: CityStops,
    stops: tuple[int, ...],
    minutes: Array,
    per_hour: float,
    dwell_min: float,
) -> _Traced | None:
    roads = city.roads
    found = [
        (at, edges)
        for at, edges in enumerate(trace(finder, city, stops))
        if edges is not None and len(edges) > 1
    ]
    if not found:
        return None
    edge = np.concatenate([edges[1:] for _, edges in found])
    hop = np.repeat(np.arange(len(found)), [len(edges) - 1 for _, edges in found])
    km = np.bincount(hop, roads.km[edge])
    ends = streets.xy[roads.head[np.array([edges[[0, -1]] for _, edges in found])]]
    crow = np.hypot(*(ends[:, 1] - ends[:, 0]).T) / 1000
    passed = np.array([len(city.passed(edges, stops[at : at + 2])) for at, edges in found])
    # Times that no bus could keep must not make a street fast.
    minutes = np.maximum(within_reason(minutes[[at for at, _ in found]], crow), least_minutes(crow))
    middle = np.cumsum(km) - km / 2
    return _Traced(
        edge=edge,
        hop=hop,
        minutes=np.maximum(minutes - dwell_min * (1 + passed), minutes / 2),
        direct=np.where(
            crow < _SHORT_HOP_KM, np.minimum((_ROUNDABOUT * crow + _SLACK_KM) / km, 1), 1
        ),
        weight=per_hour / (1 + passed),
        window=np.abs(middle - middle[:, None]) <= _WINDOW_KM + (km + km[:, None]) / 4,
    )


def _driven(run: _Traced, minutes: Array, km: Array, dwell_min: float) -> Array:
    """Return the minutes of driving that a design would get for each hop of a run."""
    hop_min, hop_km = (np.bincount(run.hop, values[run.edge]) for values in (minutes, km))
    return np.asarray(driving_min(hop_min, hop_km, dwell_min))


def _misfit(runs: list[_Traced], minutes: Array) -> tuple[Array, Array]:
    """Return the timetable's time over `minutes` around each edge, and its departures an hour."""
    total, weight = np.zeros(len(minutes)), np.zeros(len(minutes))
    for run in runs:
        ours = np.bincount(run.hop, minutes[run.edge]) * run.direct
        ratio = (run.window @ run.minutes + 1e-3) / (run.window @ ours + 1e-3)
        np.add.at(weight, run.edge, run.weight[run.hop])
        np.add.at(total, run.edge, (run.weight * ratio)[run.hop])
    return np.where(weight > 0, total / np.maximum(weight, 1e-12), 1), weight


def _expected(streets: Streets, roads: Roads, runs: list[_Traced]) -> Array:
    """Return each edge's minutes by its road class and its district."""
    road_class, minutes = streets.road_class[roads.way], roads.minutes
    xy = streets.xy[roads.head]
    cell = tuple(((xy - xy.min(axis=0)) // _CELL_M).astype(int).T)

    def by_district(values: Array) -> Array:
        grid = np.zeros([axis.max() + 1 for axis in cell])
        np.add.at(grid, cell, values)
        sigma = _DISTRICT_M / _CELL_M
        return np.asarray(
            gaussian_filter(grid, sigma, mode="constant")[cell] * 2 * np.pi * sigma**2
        )

    def by_class(values: Array) -> Array:
        return np.bincount(road_class, values)[road_class]

    def over_all(values: Array) -> Array:
        return np.full(len(values), values.sum())

    steps = [(over_all, 1e-9), (by_class, _CLASS_DOUBT_KM)] * 2 + [
        (by_district, _DISTRICT_DOUBT_KM)
    ]
    for total, doubt in steps:
        ratio, per_hour = _misfit(runs, minutes)
        km = roads.km * (per_hour > 0)
        minutes = minutes * (total(km * ratio) + doubt) / (total(km) + doubt)
    return minutes


def _beside(streets: Streets, roads: Roads, minutes: Array, tried: Array) -> Array:
    """Return each edge's minutes at the pace of a tried one beside it, or 0.

    Two carriageways, or a street and its service lane, are one street to a timetable.
    """
    middle = streets.xy[streets.ways.to[(roads.first + roads.last) // 2]]
    owner, places = spans(roads.first[tried], roads.last[tried])
    metres, nearest = cKDTree(streets.xy[streets.ways.to[places]]).query(
        middle, distance_upper_bound=_BESIDE_M
    )
    other = np.flatnonzero(tried)[owner[np.minimum(nearest, len(owner) - 1)]]
    along = np.abs((roads.heading_out * roads.heading_out[other]).sum(axis=1)) > 0.8
    pace = minutes[other] / np.maximum(roads.km[other], 1e-9)
    return np.asarray(pace * roads.km * (along & np.isfinite(metres) & streets.may_stop[roads.way]))
