"""Show a design's stations on their track, and under names that differ."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.network import Streets
from geotransit.model import Array, Result
from geotransit.sources.files.text import folded
from geotransit.study.area import StudyArea

_CROSS_STREET_M = 300.0
_ON_TRACK_M = 120.0


def with_signs(area: StudyArea, results: Sequence[Result]) -> StudyArea:
    """Return the area as the files of the last of some designs show it. Riders' walks stay.

    Parameters
    ----------
    area
        The study area.
    results
        The designs, each after the one that it builds on.
    """
    places = {stop: xy for result in results for stop, xy in _stations(result).items()}
    if not (places and area.basemap):
        return area
    xy, own = area.xy.copy(), {stop for stops in area.stations.values() for stop in stops.tolist()}
    # Lines that the user drew call at the places that they named.
    own.update(*(_stations(result) for result in results if result.method == "drawn"))
    for stop, point in places.items():
        if stop not in own and np.hypot(*(point - xy[stop])) <= _ON_TRACK_M:
            xy[stop] = point
    names = _distinct_names(area, area.basemap.streets, {stop: xy[stop] for stop in places})
    stops = area.instance.stops
    renamed = tuple(names.get(stop, name) for stop, name in enumerate(stops.names))
    return replace(
        area, xy=xy, instance=replace(area.instance, stops=replace(stops, names=renamed))
    )


def _stations(result: Result) -> dict[int, Array]:
    """Return where the track of a design passes each of its stations."""
    if result.guideways is not None:
        return {link.tail: link.path[0] for link in result.guideways}
    return {
        stop: line.main.path[at]
        for line in result.network.without_buses
        if not line.timetabled
        for stop, at in zip(line.main.calls, np.asarray(line.main.shape_at), strict=True)
    }


def _distinct_names(
    area: StudyArea, streets: Streets, stations: dict[int, Array]
) -> dict[int, str]:
    """Add a cross street or a district to each name that repeats, or else a number."""
    names = {stop: area.stop_name(stop) for stop in stations}
    count, way = Counter(map(folded, names.values())), streets.ways.rows()
    taken = {name for name, times in count.items() if times == 1}
    tree = cKDTree(streets.xy[streets.ways.to])
    for stop, name in names.items():
        if count[folded(name)] > 1:
            near = np.array(tree.query_ball_point(stations[stop], _CROSS_STREET_M), int)
            near = near[np.argsort(np.hypot(*(tree.data[near] - stations[stop]).T), kind="stable")]
            others = filter(None, [*(streets.names[at] for at in way[near]), area.place_at(stop)])
            options = [f"{name} / {other}" for other in others if _differ(name, other)]
            options += [f"{name} {number}" for number in range(1, len(names) + 1)]
            names[stop] = next(option for option in options if folded(option) not in taken)
            taken.add(folded(names[stop]))
    return names


def _differ(name: str, other: str) -> bool:
    return folded(other) not in folded(name) and folded(name) not in folded(other)
