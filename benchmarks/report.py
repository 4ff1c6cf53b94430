"""The report: its accessibility beside another router's, and its time beside release 2's."""

import argparse
import datetime as dt
import tempfile
import zipfile
from pathlib import Path

import ferrobus
import numpy as np

import geotransit
from benchmarks.common import (
    RELEASE_2,
    ROOT,
    checkout,
    header,
    pipeline_file,
    row,
    steps,
    title,
    watched,
)
from geotransit.export.report_files import findings_of
from geotransit.pipeline.design import proposal_of
from geotransit.runtime.home import cache_home
from geotransit.study.findings.accessibility import LONGEST_MIN, WITHIN_MIN
from geotransit.study.findings.cohorts import everyone

CITIES = "newport", "chattanooga"
# ferrobus walks at this pace, whatever it is asked.
WALK_M_PER_S = 1.4
MOMENTS, MOST_TRANSFERS, NIGHT_S = 16, 4, 3600


def their_jobs(area, feed):
    """Return the jobs that the mean resident reaches by ferrobus, between the report's points."""
    instance, keys = area.instance, area.settings.model
    model = ferrobus.create_transit_model(
        str(area.settings.city.osm),
        [str(feed)],
        dt.date.fromisoformat(str(area.settings.existing.date)),
        # Our limit is between stops, each of which stands for the kerbs around it.
        round((keys.max_transfer_m + area.router.city.merge_m) / WALK_M_PER_S),
    )

    def points(xy, seconds):
        lonlat = area.frame.to_lonlat(xy)
        return [ferrobus.create_transit_point(y, x, model, round(seconds), 60) for x, y in lonlat]

    def minutes(origin, targets, second):
        found = ferrobus.find_routes_one_to_many(model, origin, targets, second, MOST_TRANSFERS)
        return [own["travel_time_seconds"] / 60 if own else LONGEST_MIN for own in found]

    # Its one limit on walks holds for a whole trip too, so those are found apart, at night.
    to_stop_s, (first, last) = keys.max_walk_m / WALK_M_PER_S, area.study_minutes
    targets = points(instance.destinations.xy, to_stop_s)
    chosen = instance.at_destinations(np.arange(len(targets)))
    jobs, rng = np.zeros((len(chosen), len(WITHIN_MIN))), np.random.default_rng(1)
    for at in np.flatnonzero(instance.origins.people):
        own, xy = [targets[target] for target in chosen[at]], instance.origins.xy[[at]]
        on_foot = minutes(*points(xy, 60 * LONGEST_MIN), own, NIGHT_S)
        (origin,) = points(xy, to_stop_s)
        wishes = first + (last - first) * (np.arange(MOMENTS) + rng.random()) / MOMENTS
        trips = [minutes(origin, own, round(60 * wish)) for wish in wishes]
        mean = np.minimum(np.minimum(trips, on_foot), LONGEST_MIN).mean(axis=0)
        jobs[at] = instance.destinations.jobs[chosen[at]] @ np.less_equal.outer(mean, WITHIN_MIN)
    return np.average(jobs, axis=0, weights=instance.origins.people)


def accessibility(scratch):
    header("City", *(f"Within {most} min (ferrobus)" for most in WITHIN_MIN), "Furthest off")
    design = {"kind": "bus", "fleet": "existing", "timetable": True}
    keys = {"designs": {"bus": design}, "model.walk_kmh": 3.6 * WALK_M_PER_S}
    for city in CITIES:
        study = geotransit.run(
            pipeline_file(city), settings=keys, evaluations=30_000, out=scratch / city
        )
        proposal = proposal_of(study["bus"])
        ours = (
            findings_of(proposal.area, [proposal]).designs["bus"][1].jobs(everyone(proposal.area))
        )
        with zipfile.ZipFile(study.folder / "bus/timetable/gtfs.zip") as feed:
            feed.extractall(scratch / city / "feed")
        theirs = their_jobs(proposal.area, scratch / city / "feed")
        cells = (f"{a:,.0f} ({b:,.0f})" for a, b in zip(ours, theirs, strict=True))
        row(title(city), *cells, f"{max(ours / theirs - 1, key=abs):+.1%}")


def time(scratch):
    header("City", "Release 2's report", "Ours", "Of the time", "Map")
    for city in CITIES:
        took = []
        for code in (checkout(RELEASE_2, scratch), ROOT):
            keys = "run", pipeline_file(city), "--design", "bus", "--evaluations", 3000
            cache, compiled = scratch / f"{city}{len(took)}", cache_home() / "compiled"
            runs = [watched(cache, *keys, code=code, compiled=compiled) for _ in range(2)]
            took.append(min(steps(run)["report"] for run in runs))
        size = (cache / "out/bus/map.html").stat().st_size
        row(
            title(city),
            *(f"{x} s" for x in took),
            f"{took[1] / took[0]:.2f}",
            f"{size / 1e6:.1f} MB",
        )


PARTS = {part.__name__: part for part in (accessibility, time)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    with tempfile.TemporaryDirectory() as folder:
        for part in parser.parse_args().only:
            PARTS[part](Path(folder))
