"""Drive today's buses through our streets from their stops alone, and compare with the feed."""

from collections import defaultdict
from functools import cache
from itertools import combinations

import numpy as np

from geotransit.city.service.running_times import city_calls
from geotransit.city.service.shaping import cut_path
from geotransit.compute.geometry import lengths


def rerouted(stages):
    """Return each shaped pattern's error in length, and all running time over the timetable's."""
    timetable = stages.timetable.value
    frame = stages.basemap.value.frame
    errors = []
    ours = 0
    theirs = 0
    for pattern in timetable.patterns:
        stops, minutes, _ = city_calls(pattern, stages.stops.value)
        if pattern.mode != "bus" or len(stops) < 2:
            continue
        driven = stages.router.drive(stops)
        ours += (driven.minutes + stages.speeds.value.dwell_min).sum() / pattern.headway_min
        theirs += minutes.sum() / pattern.headway_min
        if parts := cut_path(
            frame.to_xy(pattern.shape), frame.to_xy(timetable.lonlat[list(pattern.stops)])
        ):
            errors.append(
                abs(1000 * driven.km.sum() / sum(lengths(part).sum() for part in parts) - 1)
            )
    return np.array(errors), ours / theirs


def pace(network, today, km=1.2):
    """Return a network's time over today's, on stretches at whose two ends both call."""
    runs = defaultdict(list)
    for pattern in today.patterns:
        clock, along = (np.append(0, np.cumsum(part)) for part in (pattern.minutes, pattern.km))
        for (i, a), (j, b) in combinations(enumerate(pattern.calls), 2):
            if 0.5 * km < along[j] - along[i] < 2 * km:
                runs[a, b].append(
                    (clock[j] - clock[i], along[j] - along[i], 1 / pattern.headway_min)
                )
    ours = theirs = 0.0
    for pattern in network.patterns:
        along = np.append(0, np.cumsum(pattern.km))
        for i, j in enumerate(np.searchsorted(along, along + km)):
            if j < len(along):
                same = [
                    run
                    for run in runs[pattern.calls[i], pattern.calls[j]]
                    if abs(run[1] / (along[j] - along[i]) - 1) < 0.25
                ]
                if same:
                    minutes, _, often = np.array(same).T
                    ours += pattern.minutes[i:j].sum()
                    theirs += np.average(minutes, weights=often)
    return ours / theirs


@cache
def driven_seconds(metres, step=0.02):
    """Drive a bus from rest to rest: at 1 m/s² each way, and at most 80 km/h."""
    seconds = speed = 0.0
    while metres > speed * speed / 2:
        speed = min(speed + step, 80 / 3.6)
        metres, seconds = metres - speed * step, seconds + step
    return seconds + speed


def impossible_share(network):
    """Return the share of a network's km on hops that are quicker than that."""
    hops = np.array([
        (km / p.headway_min, 60 * minutes < driven_seconds(round(1000 * km), 0.1))
        for p in network.patterns
        for minutes, km in zip(p.minutes, p.km, strict=True)
    ])  # fmt: skip
    return np.average(hops[:, 1], weights=hops[:, 0])
