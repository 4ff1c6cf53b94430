"""What a redesign of the buses gains, at today's cost and the timetable's pace.

Each study is left in `outputs/benchmarks/redesign`, where `benchmarks.cautious` reads it.
"""

import argparse
import json
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

import geotransit
from benchmarks.common import (
    CITIES,
    OUT,
    RELEASE_2,
    checkout,
    header,
    pipeline_file,
    row,
    title,
    watched,
)
from benchmarks.pace import winnipeg_2026
from geotransit.designs.bus.redesign.design import Redesign
from geotransit.pipeline.design import proposal_of
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from tests.rerouting import impossible_share, pace

DESIGNS = {
    "bus": {"kind": "bus", "fleet": "existing", "timetable": True},
    "steps": {"kind": "bus", "fleet": "existing", "max_changes": 10},
}
TITLES = (
    ("Plan", "Generalised", "Losing", "Gain", "Cautious", "Losing, cautious", "Stranded"),
    (
        "Plan", "Yearly cost over today's", "Peak fleet (today)", "Lines (today)",
        "Near a stop (today)", "Pace", "Impossible km",
    ),
)  # fmt: skip


def figures_of(name, area, after, proposal=None):
    """Return a plan's rows of the table of riders and of that of costs."""
    comparison, buses = Comparison(area.today_score, after), after.network.buses
    now, then = after.figures(), area.today_score.figures()
    of_riders, of_year = [""] * 4, [""] * 2
    if proposal:
        cautious = proposal.cautious
        year, was = (week.year.figures() for week in (proposal.week.after, proposal.week.before))
        shares = cautious.shift.gain, cautious.shift.losing, cautious.stranded
        of_riders = ["{:.1%} to {:.1%}".format(*proposal.gain_range), *map("{:.1%}".format, shares)]
        of_year = [
            f"{year['operating_cost_per_year'] / was['operating_cost_per_year']:.3f}",
            f"{year['peak_fleet']:.0f} ({was['peak_fleet']:.0f})",
        ]
    return (
        [name, f"{comparison.generalised_gain:.1%}", f"{comparison.riders.losing:.1%}", *of_riders],
        [
            name,
            *of_year,
            f"{len(buses)} ({len(area.today.buses)})",
            f"{now['people_near_stop']:.1%} ({then['people_near_stop']:.1%})",
            f"{pace(buses, area.today.buses):.3f}",
            f"{impossible_share(buses):.1%}",
        ],
    )


def release_2_seconds(city, scratch):
    """Return what the search for a new network takes in release 2."""
    keys = "--design", "bus", "--set", "designs.bus.timetable=false"
    watched(scratch, "run", pipeline_file(city), *keys, code=checkout(RELEASE_2, scratch))
    return json.loads((scratch / "out/bus/summary.json").read_text("utf-8"))["seconds"]


@contextmanager
def searches():
    """Yield the seconds of each search from a plan, with its judging: the default's comes first."""
    taken, improved = [], Redesign._improved  # noqa: SLF001

    def timed(*arguments):
        started = time.perf_counter()
        found = improved(*arguments)
        taken.append(time.perf_counter() - started)
        return found

    with patch.object(Redesign, "_improved", timed):
        yield taken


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
    """Return the rows of a city's plans, and its first plan's summary."""
    designs = {name: DESIGNS[name] | {"concepts": concepts and name == "bus"} for name in names}
    keys, rows = {"designs": designs}, []
    study = geotransit.run(pipeline_file(city), settings=keys, out=OUT / "redesign" / city)
    for name in names:
        proposal, shown = proposal_of(study.designs[name]), ", in steps" * (name == "steps")
        rows.append(figures_of(title(city) + shown, proposal.area, proposal.after, proposal))
    area = proposal.area
    save_riders(area, study.folder)
    if city == "winnipeg" and "steps" in names:
        own = Score.of(area.instance, winnipeg_2026()[1])
        rows.append(figures_of("Winnipeg's own, of 2026", area, own))
    return rows, study.designs[names[0]].summary


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=CITIES)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=[*DESIGNS])
    parser.add_argument("--concepts", action="store_true")
    parser.add_argument("--beside", action="store_true", help="also time release 2's search")
    given, plans, times, summaries = parser.parse_args(), [], {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for name in given.only:
            then = given.beside and release_2_seconds(name, Path(folder))
            with searches() as taken:
                own, summaries[name] = redesign(name, given.designs, concepts=given.concepts)
            times[name] = then, taken
            plans += own
    for at, titles in enumerate(TITLES):
        header(*titles)
        for plan in plans:
            row(*plan[at])
    if given.concepts:
        header("City", "Concept", "Near a stop", "Cautious", "Losing", "Stranded")
        for name, summary in summaries.items():
            for own in summary.get("concepts", ()):
                keys = "people_near_stop", "gain", "riders_losing", "riders_stranded"
                row(title(name), own["name"], *(f"{own[key]:.1%}" for key in keys))
    if given.beside:
        header("City", "The search", "Over release 2's", "With concepts, over the default")
        for name, (then, taken) in times.items():
            now = summaries[name]["seconds"]
            row(title(name), f"{now:.0f} s", f"{now / then:.1f}", f"{sum(taken) / taken[0]:.1f}")
