"""Drive today's buses through our streets from their stops alone, and compare with the feed."""

import numpy as np

from geotransit.city.service.router import cut_path
from geotransit.city.service.running_times import city_calls
from geotransit.city.streets.frame import lengths


def rerouted(stages):
    """Return each shaped pattern's error in length, and all running time over the timetable's."""
    timetable, frame, errors, ours, theirs = (
        stages.timetable.value,
        stages.basemap.value.frame,
        [],
        0,
        0,
    )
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
