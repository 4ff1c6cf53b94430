"""A whole day for each city's redesign: what it takes, and what the chosen departures gain."""

import argparse
import tempfile
import time
import zipfile
from pathlib import Path

import gtfs_guru
import numpy as np
import pandas as pd

from benchmarks.common import DEMO, area_of, header, pipeline_file, row, stages_of
from geotransit.compute.threads import cores
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.running import run_design
from geotransit.export.formats.day_feed import day_feed
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from geotransit.timetable.planning import DayPlanner
from geotransit.timetable.trip_times import day_mean_trip_min

CITIES = ("demo", "newport", "chattanooga", "winnipeg")


def published(source, proposal, day):
    """Return the validator's errors in a day's feed, and how many of its lines are read back."""
    with tempfile.TemporaryDirectory() as scratch:
        (feed := Path(scratch, "gtfs.zip")).write_bytes(day_feed(proposal.area, proposal, day))
        errors = [notice.code for notice in gtfs_guru.validate(str(feed)).errors()]
        hours = list(proposal.area.hours)
        keys = {"existing": {"gtfs": feed, "hours": hours}, "demand": {}, "designs": {}}
        with zipfile.ZipFile(feed) as tables:
            written = set(pd.read_csv(tables.open("routes.txt"), dtype=str).route_id)
        read = {pattern.route for pattern in area_of(source, keys)[1].timetable.patterns}
    return ", ".join(errors) or "none", f"{len(read & written)} of {len(written)}"


def measure(name, source, proposal):
    started, planner = time.perf_counter(), DayPlanner(proposal)
    day, instance = planner.plan(), proposal.area.instance
    seconds, figures, today = time.perf_counter() - started, day.figures, day.figures["today"] or {}
    frequencies, phases = planner.settled
    rng = np.random.default_rng(1)
    shifted = (frequencies.schedule(rng.integers(0, 60, len(phases))) for _ in range(5))
    by_chance = np.mean(
        [day_mean_trip_min(instance, trips + planner.fixed, planner.periods) for trips in shifted]
    )

    def beside(key, form):
        return f"{figures[key]:{form}}" + (f" ({today[key]:{form}})" if today.get(key) else "")

    row(
        name,
        f"{(day.schedule.arrives.max() - day.schedule.leaves.min()) / 60:.1f}",
        f"{figures['vehicles']} of {proposal.result.details['fleet']}",
        f"{figures['vehicle_hours']:,.0f} of {figures['budget_hours']:,.0f}",
        beside("mean_trip_min", ".1f"),
        beside("day_mean_trip_min", ".1f"),
        f"{1 - figures['day_mean_trip_min'] / by_chance:.1%}",
        f"{seconds / proposal.result.effort.seconds:.2f}",
        *published(source, proposal, day),
    )


def columns():
    header(
        "City", "Span (h)", "Vehicles", "Hours", "Trip in the study hours (today)",
        "Trip all day (today)", "Quicker than by chance", "Time over the search's",
        "Validator's errors", "Lines read back",
    )  # fmt: skip


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=CITIES)
    columns()
    for city in parser.parse_args().only:
        if city == "demo":
            designs, area = area_of(DEMO)
            settings = designs["bus"].model_copy(update={"timetable": False})
        else:
            area, settings = stages_of(city).area, BusSettings(kind="bus", fleet="existing")
        proposal = run_design(area, "bus", settings, Search(workers=LocalWorkers(cores())))
        measure(city, DEMO if city == "demo" else pipeline_file(city), proposal)
