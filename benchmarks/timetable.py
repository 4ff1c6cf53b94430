"""A week for each city's redesign: what it takes, how valid its feed is, and its time to plan."""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import gtfs_guru
import numpy as np

import geotransit
from benchmarks.common import RELEASE_2, checkout, header, pipeline_file, row, seconds, title
from geotransit.model.schedule import Schedule
from geotransit.pipeline.design import proposal_of
from geotransit.timetable.blocking import with_blocks
from geotransit.timetable.planning import WeekPlanner
from geotransit.timetable.trip_times import day_mean_trip_min
from tests.towns import FROM_SCRATCH

CITIES = ("newport", "chattanooga", "madison", "ithaca")
# Release 2 plans a day for the same lines. The first of its runs compiles.
ITS_DAY = """
import sys, timeit, geotransit
from geotransit.pipeline.design import proposal_of
from geotransit.timetable.planning import DayPlanner
proposal = proposal_of(geotransit.load(sys.argv[1]).score(sys.argv[2]))
print(min(timeit.repeat(lambda: DayPlanner(proposal).plan(), number=1, repeat=3)))
"""


def release_2_seconds(city, lines, scratch):
    env = os.environ | {
        "PYTHONPATH": str(checkout(RELEASE_2, scratch)),
        "GEOTRANSIT_CACHE": str(scratch),
    }
    command = [sys.executable, "-P", "-c", ITS_DAY, pipeline_file(city), lines]
    return float(subprocess.run(command, env=env, check=True, capture_output=True).stdout)


def planned(proposal):
    """Plan a week with its blocks, and today's too, as for a study's first design."""
    proposal.area.of_today.clear()
    return replace(proposal, week=with_blocks(proposal.area, WeekPlanner(proposal).plan()))


def quicker_than_by_chance(proposal):
    planner, day, rng = WeekPlanner(proposal), proposal.area.study_day, np.random.default_rng(1)
    week, plan = planner.plan().after, planner.frequencies[day, True]
    shifted = [
        Schedule.of(plan.trips(rng.integers(0, 60, len(plan.courses)))) + planner.settled.on(day)
        for _ in range(5)
    ]
    ours, *others = (
        day_mean_trip_min(proposal.area.instance, trips, plan.periods)
        for trips in (week.trips.on(day), *shifted)
    )
    return 1 - ours / np.mean(others)


def validated(area, feed):
    """Return a feed's errors, and its warnings that today's lacks."""
    ours, theirs = (
        gtfs_guru.validate(str(own), date=area.date) for own in (feed, *area.settings.existing.gtfs)
    )
    warnings = {n.code for n in ours.warnings()} - {n.code for n in theirs.warnings()}
    return [
        ", ".join(sorted(codes)) or "none" for codes in ({n.code for n in ours.errors()}, warnings)
    ]


def measure(name, scratch):
    city = geotransit.load(pipeline_file(name))
    # A network from scratch has the most to plan.
    keys = {"fleet": "existing", "evaluations": 30_000, **FROM_SCRATCH}
    design = city.design("bus", timetable=True, **keys)
    folder, proposal, week = (
        design.save(scratch / name),
        proposal_of(design),
        design.summary["week"],
    )
    same_lines = proposal_of(city.score(folder / "lines.geojson"))
    then = release_2_seconds(name, folder / "lines.geojson", scratch)
    row(
        title(name),
        f"{week['after']['peak_fleet']} ({week['before']['peak_fleet']})",
        *(
            f"{week['after'][key] / week['before'][key]:.3f}"
            for key in ("vehicle_hours_per_year", "operating_cost_per_year")
        ),
        f"{quicker_than_by_chance(proposal):.1%}",
        *validated(proposal.area, folder / "timetable" / "gtfs.zip"),
        f"{seconds(lambda: planned(same_lines)) / then:.2f}",
        f"{seconds(lambda: planned(same_lines).appraisal) / then:.2f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=(*CITIES, "winnipeg"), default=CITIES)
    header(
        "City", "Peak fleet (today)", "Hours over today's", "Cost over today's",
        "Quicker than by chance", "Errors", "New warnings", "Time over release 2's day",
        "With its benefit",
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as own:
        for city in parser.parse_args().only:
            measure(city, Path(own))
