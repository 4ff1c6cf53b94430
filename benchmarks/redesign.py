"""What a redesign of the buses gains, at today's cost and the timetable's pace.

Each study is left in `outputs/benchmarks/redesign`, where `benchmarks.cautious` reads it.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import shapely

import geotransit
from benchmarks.common import (
    CITIES,
    OUT,
    RELEASE_2,
    checkout,
    header,
    pipeline_file,
    row,
    watched,
)
from benchmarks.pace import winnipeg_2026
from geotransit.city.streets.tags import CLASS
from geotransit.pipeline.design import proposal_of
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from tests.rerouting import impossible_share, pace

DESIGNS = {
    "bus": {"kind": "bus", "fleet": "existing", "timetable": True},
    "steps": {"kind": "bus", "fleet": "existing", "max_changes": 10},
}


def on_fast_roads(area, network):
    """Return the share of a network's km that are on motorways and trunk roads."""
    streets = area.router.streets
    way = streets.ways.rows()
    driven = streets.bus.any(axis=1)[way]
    fast = (streets.road_class <= CLASS["trunk"])[way[driven]]
    tree = shapely.STRtree(shapely.points(streets.xy[streets.ways.to[driven]]))
    steps = [(p.path[:-1], p.path[1:], p.headway_min) for p in network.patterns]
    middles = shapely.points(np.vstack([(a + b) / 2 for a, b, _ in steps]))
    km = np.concatenate([np.hypot(*(b - a).T) / headway for a, b, headway in steps])
    return np.average(fast[tree.nearest(middles)], weights=km)


def show(name, area, after, proposal=None):
    comparison, buses = Comparison(area.today_score, after), after.network.buses
    now, then = after.figures(), area.today_score.figures()
    of_week = [""] * 6
    if proposal:
        cautious = proposal.cautious
        year, was = (week.year.figures() for week in (proposal.week.after, proposal.week.before))
        of_week = [
            "{:.1%} to {:.1%}".format(*proposal.gain_range),
            f"{cautious.shift.gain:.1%}",
            f"{cautious.shift.losing:.1%}",
            f"{cautious.stranded:.1%}",
            f"{year['operating_cost_per_year'] / was['operating_cost_per_year']:.3f}",
            f"{year['peak_fleet']:.0f} ({was['peak_fleet']:.0f})",
        ]
    row(
        name,
        f"{comparison.generalised_gain:.1%}",
        f"{comparison.riders.losing:.1%}",
        *of_week,
        f"{len(buses)} ({len(area.today.buses)})",
        f"{now['operating_cost'] / then['operating_cost']:.3f}",
        f"{now['people_near_stop']:.1%} ({then['people_near_stop']:.1%})",
        f"{pace(buses, area.today.buses):.3f}",
        f"{impossible_share(buses):.1%}",
        f"{on_fast_roads(area, buses):.0%} ({on_fast_roads(area, area.today.buses):.0%})",
    )


def release_2_seconds(city, scratch):
    """Return what the search for a new network takes in release 2."""
    keys = "--design", "bus", "--set", "designs.bus.timetable=false"
    watched(scratch, "run", pipeline_file(city), *keys, code=checkout(RELEASE_2, scratch))
    return json.loads((scratch / "out/bus/summary.json").read_text("utf-8"))["seconds"]


def save_riders(area, folder):
    """Save the riders that are judged, under the names that `city/matrices.npz` has for zones."""
    instance, city = area.instance, area.router.city
    targets = instance.at_destinations(np.arange(len(instance.destinations)))
    arrays = {"trips": instance.trips, "walk_min": instance.walk_min, "targets": targets}
    arrays |= {"kerb_id": city.kerbs.ids, "kerb_stop": city.of_kerb}
    for end, walks in (("access", instance.access), ("egress", instance.egress)):
        arrays |= {f"{end}_zone": walks.rows(), f"{end}_stop": walks.to, f"{end}_min": walks.value}
    np.savez(folder / "riders.npz", **arrays)


def redesign(city, names, *, concepts):
    """Show a city's rows, and return its plan's summary."""
    designs = {name: DESIGNS[name] | {"concepts": concepts and name == "bus"} for name in names}
    keys = {"designs": designs}
    study = geotransit.run(pipeline_file(city), settings=keys, out=OUT / "redesign" / city)
    for name in names:
        proposal = proposal_of(study.designs[name])
        show(f"{city}, {name}", proposal.area, proposal.after, proposal)
    area = proposal.area
    save_riders(area, study.folder)
    if city == "winnipeg" and "steps" in names:
        show("winnipeg, its own", area, Score.of(area.instance, winnipeg_2026()[1]))
    return study.designs[names[0]].summary


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=CITIES)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=[*DESIGNS])
    parser.add_argument("--concepts", action="store_true", help="also design the concepts")
    parser.add_argument("--beside", action="store_true", help="also time release 2's search")
    given, times, summaries = parser.parse_args(), {}, {}
    header(
        "Plan", "Generalised", "Losing", "Gain", "Cautious", "Losing, cautious", "Stranded",
        "Yearly cost over today's", "Peak fleet (today)", "Lines (today)",
        "Hourly cost over today's", "Near a stop (today)", "Pace", "Impossible km",
        "On fast roads (today)",
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only:
            times[name] = given.beside and release_2_seconds(name, Path(folder))
            summaries[name] = redesign(name, given.designs, concepts=given.concepts)
    if given.concepts:
        header("City", "Concept", "Near a stop", "Cautious", "Losing", "Stranded")
        for name, summary in summaries.items():
            for own in summary["concepts"]:
                keys = "people_near_stop", "gain", "riders_losing", "riders_stranded"
                row(name, own["name"], *(f"{own[key]:.1%}" for key in keys))
    if given.beside:
        header("City", "Release 2's search", "Now", "Of the time")
        for name, then in times.items():
            now = summaries[name]["seconds"]
            row(name, f"{then:.0f} s", f"{now:.0f} s", f"{now / then:.2f}")
