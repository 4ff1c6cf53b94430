"""Whether modelled buses keep the timetable's pace, on lines that the fit did not see."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.common import CITIES, DATA, header, row, run_parts, stages_of, title
from geotransit.city.service.existing import from_timetable
from geotransit.city.service.router import Router
from geotransit.city.service.running_times import calibrate
from geotransit.model import Network
from geotransit.sources.gtfs.patterns import read_timetable
from tests.rerouting import rerouted

FOLDS = 4
NEW_STOP_M = 100


def timed(router, patterns):
    """Return the model's minutes of some patterns, the timetable's, and their departures."""
    rows = [
        (
            (router.drive(p.stops, loop=p.loop).minutes + router.speeds.dwell_min).sum(),
            p.minutes.sum(),
            1 / p.headway_min,
        )
        for p in patterns
        if p.minutes.sum() >= 5
    ]
    return np.array(rows).reshape(-1, 3)


def show(name, rows):
    ours, theirs, often = rows.T
    error = np.abs(ours / theirs - 1)
    total = ours @ often / (theirs @ often)
    row(
        name, len(rows), f"{total:.3f}", f"{np.median(error):.1%}", f"{np.quantile(error, 0.9):.1%}"
    )


def lengths():
    header("City", "Patterns with shapes", "Median error in length", "Within 15%")
    for city in CITIES:
        error, _ = rerouted(stages_of(city))
        if len(error):
            row(title(city), len(error), f"{np.median(error):.1%}", f"{np.mean(error < 0.15):.0%}")


def held_out():
    header(
        "Patterns", "Count", "Total time over the timetable's", "Median error", "Nine in ten within"
    )
    for city in CITIES:
        stages = stages_of(city)
        router, timetable, buses = stages.router, stages.timetable.value, stages.today.value.buses
        show(f"{title(city)}, in the fit", timed(router, buses.patterns))
        found = []
        for fold in range(FOLDS):
            unseen = Network(buses.lines[fold::FOLDS])
            ids = {line.id for line in unseen}
            seen = replace(
                timetable, patterns=tuple(p for p in timetable.patterns if p.line not in ids)
            )
            speeds = calibrate(router.streets, router.city, seen, None)
            found.append(
                timed(Router(router.streets, router.city, speeds, router.links), unseen.patterns)
            )
        show(f"{title(city)}, held out", np.vstack(found))
    router, network = winnipeg_2026()
    show("Winnipeg's 2026 lines, from the 2025 feed", timed(router, network.patterns))


def passing(pattern, is_new):
    """Leave out a pattern's calls at new stops, as the nearest old one may be up a side street."""
    kept = ~is_new[list(pattern.stops)]
    kept[[0, -1]] = True
    clock = np.append(0, np.cumsum(pattern.minutes))[kept]
    stops = tuple(np.array(pattern.stops)[kept])
    return replace(pattern, stops=stops, minutes=np.diff(clock), held=pattern.held[kept])


def winnipeg_2026():
    """Return the router of 2025, and the lines of 2026 on its nearest stops."""
    stages = stages_of("winnipeg")
    router, basemap = stages.router, stages.basemap.value
    feed = read_timetable(
        [DATA / "cities/winnipeg/gtfs_2026.zip"],
        None,
        stages.timetable.value.hours,
        lambda at: basemap.contains(basemap.frame.to_xy(at)),
    )
    metres, kerb = cKDTree(router.city.kerbs.xy).query(basemap.frame.to_xy(feed.lonlat))
    feed = replace(feed, patterns=tuple(passing(p, metres > NEW_STOP_M) for p in feed.patterns))
    moved = replace(router.city, of_timetable=router.city.of_kerb[kerb])
    network = from_timetable(
        feed,
        basemap,
        Router(router.streets, moved, router.speeds, router.links),
        stages.instance.model,
    )
    return router, network


def stretches(network):
    """Return the mean minutes, km and calls between each two stops that are about 2 km apart."""
    found = defaultdict(list)
    for pattern in network.patterns:
        clock, along = (np.append(0, np.cumsum(part)) for part in (pattern.minutes, pattern.km))
        for (i, a), (j, b) in combinations(enumerate(pattern.calls), 2):
            if 1.5 < along[j] - along[i] < 2.5:
                found[a, b].append((clock[j] - clock[i], along[j] - along[i], j - i))
    return {pair: np.mean(runs, axis=0) for pair, runs in found.items()}


def thinning():
    """Compare the stretches of Winnipeg that lost calls in 2026 with those that lost none."""
    router, network = winnipeg_2026()
    old, new = stretches(stages_of("winnipeg").today.value), stretches(network)
    pairs = [pair for pair in old if pair in new and abs(new[pair][1] / old[pair][1] - 1) < 0.05]
    then, now = (np.array([runs[pair] for pair in pairs]) for runs in (old, new))
    dropped = then[:, 2] - now[:, 2]
    same = dropped <= 0.05 * then[:, 2]
    slowing = now[same, 0].sum() / then[same, 0].sum()
    header(
        "Stretches", "Calls dropped", "Time over 2025's", "Where none were", "Saved a call", "Model"
    )
    row(
        len(pairs),
        f"{dropped.sum() / then[:, 2].sum():.0%}",
        f"{now[:, 0].sum() / then[:, 0].sum():.2f}",
        f"{slowing:.2f}",
        f"{(slowing * then[~same, 0] - now[~same, 0]).sum() / dropped[~same].sum():.2f} min",
        f"{router.speeds.dwell_min:.2f} min",
    )


if __name__ == "__main__":
    run_parts(lengths, held_out, thinning)
