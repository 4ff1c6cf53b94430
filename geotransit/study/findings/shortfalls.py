"""Where today's network serves people badly: slow streets, and many people with little service."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from geotransit.model import Array
from geotransit.model.network import BUS_MODES
from geotransit.scoring.metrics import Score
from geotransit.study.findings.frequency import HEADWAYS_MIN, PEAK
from geotransit.study.findings.reach import Reach
from geotransit.study.findings.squares import in_squares

# A bus is slow beside the pace that today's beat on this share of their km.
_BRISK_SHARE = 0.25
# Timetables round to minutes, so a hop has the pace of so many around it.
_AROUND = 5
_SQUARE_M, LITTLE_SERVICE_MIN = 500.0, 30


class SlowHop(NamedTuple):
    """A hop of all buses together, with their riders an hour and the minutes that those lose."""

    stops: tuple[int, int]
    path: Array
    km: float
    kmh: float
    riders: float
    lost_min: float


class Gaps(NamedTuple):
    """Squares with the `people` in each who have little service, most first."""

    xy: Array
    people: Array
    side_m: float


def slow_hops(score: Score) -> tuple[list[SlowHop], float]:
    """Return the hops on which riders lose time, most for each km first, and the brisk speed.

    Parameters
    ----------
    score
        A network with its riders assigned.
    """
    loads = zip(score.network, score.by_line(score.assignment.load), strict=True)
    runs = [
        (pattern, load)
        for line, own in loads
        for pattern, load in zip(line.patterns, own, strict=True)
        if line.mode in BUS_MODES and pattern.headway_min < np.inf
    ]
    if not runs:
        return [], np.nan
    paces = [
        uniform_filter1d(p.minutes, _AROUND) / np.maximum(uniform_filter1d(p.km, _AROUND), 1e-3)
        for p, _ in runs
    ]
    run_km = np.concatenate([p.km / p.headway_min for p, _ in runs]) + 1e-9
    brisk = np.quantile(np.concatenate(paces), _BRISK_SHARE, method="inverted_cdf", weights=run_km)
    paths, sums = {}, dict[tuple[int, int], Array]()
    for (pattern, load), pace in zip(runs, paces, strict=True):
        rows = np.column_stack([load, load * pace, load * pattern.km])
        for hop, path, row in zip(pairwise(pattern.calls), pattern.parts, rows, strict=True):
            paths[hop], sums[hop] = path, sums.get(hop, 0) + row
    found = [
        SlowHop(
            hop, paths[hop], km / riders, 60 * riders / pace, riders, km * (pace / riders - brisk)
        )
        for hop, (riders, pace, km) in sums.items()
        if km > 0 and pace > brisk * riders
    ]
    return sorted(found, key=lambda hop: -hop.lost_min / hop.km), 60 / max(float(brisk), 1e-9)


def service_gaps(reach: Reach) -> Gaps:
    """Find the people with nothing every `LITTLE_SERVICE_MIN` nearby, even in the study hours.

    Parameters
    ----------
    reach
        A network as people have it.

    Returns
    -------
    Gaps
        The squares in which they live.
    """
    places = reach.area.places
    assert places is not None
    lacking = (reach.classes[PEAK] > HEADWAYS_MIN.index(LITTLE_SERVICE_MIN)) & (places.people > 0)
    middles, (people,) = in_squares(places.xy[lacking], _SQUARE_M, places.people[lacking])
    order = np.argsort(-people, kind="stable")
    return Gaps(middles[order], people[order], _SQUARE_M)
