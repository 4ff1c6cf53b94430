"""What a redesign of the buses gains, at today's cost and the timetable's pace."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.common import CITIES, header, row, stages_of
from benchmarks.pace import winnipeg_2026
from geotransit.compute.threads import cores
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.running import run_design
from geotransit.scoring.assignment import assign
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from geotransit.study.ridership.estimate import find_riders
from tests.rerouting import pace


def designed(area, **keys):
    settings = BusSettings(kind="bus", fleet="existing", **keys)
    return run_design(area, "bus", settings, Search(workers=LocalWorkers(cores())))


def show(name, area, after, *more):
    comparison = Comparison(area.today_score, after)
    now = after.figures()
    then = area.today_score.figures()
    row(
        name,
        f"{comparison.riders.gain:.1%}",
        f"{comparison.riders.losing:.1%}",
        f"{len(after.network.buses)} ({len(area.today.buses)})",
        f"{now['operating_cost'] / then['operating_cost']:.2f}",
        f"{now['people_near_stop']:.0%} ({then['people_near_stop']:.0%})",
        f"{pace(after.network.buses, area.today.buses):.3f}",
        *more,
    )


def elsewhere(stages, network):
    """Return a network's gain on the places that the search saw, and on three more draws."""
    area = stages.area
    # The search weighs a mix of demands, so its places get today's own riders here.
    searched = replace(area.searched, trips=assign(area.searched, area.today).riders)
    others = [area.instance.with_travel(find_riders(stages.evidence, n).judged) for n in (1, 2, 3)]
    gains = np.array([
        Comparison(Score.of(places, area.today), Score.of(places, network)).riders.gain
        for places in (searched, *others)
    ])  # fmt: skip
    return f"{gains[0]:.1%}", f"{gains[1:].min():.1%} to {gains[1:].max():.1%}"


def redesign(city):
    stages = stages_of(city)
    area, new = stages.area, designed(stages.area)
    demands = "{:.1%} to {:.1%}".format(*new.gain_range)
    name = f"{city}, {new.result.method}"
    show(name, area, new.after, demands, *elsewhere(stages, new.after.network))
    steps = designed(area, max_changes=10)
    show(f"{city}, ten changes", area, steps.after, "{:.1%} to {:.1%}".format(*steps.gain_range))
    if city == "winnipeg":
        show("winnipeg, its own", area, Score.of(area.instance, winnipeg_2026()[1]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CITIES, default=CITIES)
    header(
        "Plan", "Gain", "Losing", "Lines (today)", "Cost over today's", "Near a stop (today)",
        "Pace", "On other demand", "On the places searched", "On other places",
    )  # fmt: skip
    for name in parser.parse_args().only:
        redesign(name)
