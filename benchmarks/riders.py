"""The riders of today's networks beside counted ones, and how they respond to change."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from benchmarks.common import CITIES, DATA, area_of, header, pipeline_file, row
from geotransit.compute.threads import cores
from geotransit.designs.bus.design import BUS
from geotransit.model import Network
from geotransit.scoring.choice import riders_at
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from geotransit.sources.table import match_ids

UNCOUNTED = {"demand.counts": None, "demand.counts_column": None}
SHUTTLES = ("14", "33", "34")


def bus_boardings(area):
    """Return the boardings of buses at each stop."""
    today, hops = area.today, area.today_score.by_line(area.today_score.assignment.boardings)
    boardings = np.zeros(len(area.xy))
    for line, patterns in zip(today, hops, strict=True):
        for pattern, boarding in zip(line.patterns, patterns, strict=True):
            np.add.at(boardings, list(pattern.calls[:-1]), boarding * (line.mode == "bus"))
    return boardings


def singapore():
    source = pipeline_file("singapore")
    counts = pd.read_csv(DATA / "cities/singapore/boardings_by_stop.csv", dtype={"stop_id": str})
    _, plain = area_of(source, UNCOUNTED)
    kerb = match_ids(counts.stop_id, plain.timetable.stop_ids)
    counts, stop = counts[kerb >= 0], plain.router.city.of_timetable[kerb[kerb >= 0]]
    square = np.unique(np.floor(plain.xy / 1000) @ [1, 1j], return_inverse=True)[1]
    counted = np.bincount(square[stop], counts.weekday, square.max() + 1)
    known = np.random.default_rng(1).random(len(counted)) < 0.5
    in_use = plain.today.buses.served(len(plain.xy))
    with tempfile.TemporaryDirectory() as scratch:
        counts[known[square[stop]]].to_csv(half := Path(scratch, "half.csv"), index=False)
        _, partly = area_of(source, {"demand.counts": half})
    raster = {"demand.zones": DATA / "cities/singapore/worldpop_2015.tif"}
    header(
        "Singapore",
        "Correlation by square km",
        "In the other half",
        "Stops empty",
        "Boardings a day",
    )

    def show(name, boardings, *more):
        squares = np.bincount(square, boardings)
        fits = (
            np.corrcoef(squares[some], counted[some])[0, 1]
            for some in (counted > 0, (counted > 0) & ~known)
        )
        row(name, *(f"{fit:.2f}" for fit in fits), *more)

    show("Departures alone", plain.today.buses.departures(len(plain.xy)), "", "")
    for name, area in (
        ("No counts", plain),
        ("No counts, people from WorldPop", area_of(source, UNCOUNTED | raster)[1]),
        ("The counts of half the squares", partly),
        ("All counts", area_of(source)[1]),
    ):
        boardings = bus_boardings(area)
        # Other zones give other proposed stops, but this city proposes none.
        empty = np.mean(boardings[in_use] < 0.1)
        show(name, boardings, f"{empty:.0%}", f"{10 * boardings.sum():,.0f}")


def chattanooga():
    source = pipeline_file("chattanooga")
    counts = pd.read_csv(
        DATA / "cities/chattanooga/boardings_by_route.csv", dtype={"route_id": str}
    )
    counts = counts.set_index("route_id").weekday
    header("Chattanooga", "Boardings a day", "On the right line", "Worst larger line", "Capped")
    for name, keys in (
        ("Nothing given", UNCOUNTED),
        ("The total", UNCOUNTED | {"demand.boardings_per_day": counts.sum()}),
        ("Counts by line", {}),
    ):
        _, area = area_of(source, keys)
        routes = {pattern.line: pattern.route for pattern in area.timetable.patterns}
        ours = pd.Series(
            10 * area.today_score.line_boardings, [routes[line.id] for line in area.today]
        )
        both = pd.DataFrame({"ours": ours, "theirs": counts}).fillna(0)
        lines = both.drop(list(SHUTTLES), errors="ignore")
        larger = both[both.theirs > 0.02 * counts.sum()]
        row(
            name,
            f"{ours.sum():,.0f} ({counts.sum():,.0f} counted)",
            f"{(lines / lines.sum()).min(axis=1).sum():.0%}",
            f"{(larger.ours / larger.theirs - 1).abs().max():.0%} off",
            f"{area.today_score.figures()['share_capped']:.1%}",
        )


def changed(network, minutes=1.0, headway=1.0):
    def scaled(pattern):
        return replace(
            pattern, minutes=pattern.minutes * minutes, headway_min=pattern.headway_min * headway
        )

    return Network(
        tuple(replace(line, patterns=tuple(map(scaled, line.patterns))) for line in network)
    )


def elasticities():
    header(
        "City",
        "Riders an hour",
        "Mean trip (min)",
        "To service",
        "To time aboard",
        "To generalised cost",
    )
    for city in CITIES:
        _, area = area_of(pipeline_file(city))
        today, found = area.today_score, []
        for change, step in (({"headway": 1 / 1.1}, 1.1), ({"minutes": 0.9}, 0.9)):
            riders = Score.of(area.instance, changed(area.today, **change)).riders
            found.append(np.log(riders / today.riders) / np.log(step))
        served = today.assignment.riders > 0
        quicker = riders_at(area.instance, 0.9 * today.assignment.cost)[served].sum()
        found.append(np.log(quicker / today.riders) / np.log(0.9))
        row(
            city,
            f"{today.riders:,.0f}",
            f"{today.mean_trip_min:.1f}",
            *(f"{value:.2f}" for value in found),
        )


def survey():
    """Design on São Paulo's estimated riders and on its surveyed ones, and judge by the latter."""
    designs, surveyed = area_of(source := pipeline_file("sao_paulo"))
    _, estimated = area_of(
        source, {"demand": {"zones": str(DATA / "cities/sao_paulo/hexgrid.csv")}}
    )
    # The estimate moves to the survey's city, so that both designs share stops and streets.
    other = estimated.riders.searched
    nearest = cKDTree(surveyed.xy).query(estimated.xy)[1].astype(other.access.to.dtype)
    moved = {
        name: walks._replace(to=nearest[walks.to])
        for name, walks in (("access", other.access), ("egress", other.egress))
    }
    guessed = replace(surveyed, riders=replace(surveyed.riders, searched=replace(other, **moved)))
    header("Designed on", "Method", "The survey's riders: generalised cost", "Mean trip (min)")
    for name, area in (("The survey", surveyed), ("The estimate", guessed)):
        search = Search(evaluations=200_000, workers=LocalWorkers(cores()))
        result = BUS.design(BUS.brief(area, designs["bus"]), search)
        score = Score.of(surveyed.instance, result.network + result.kept)
        row(name, result.method, f"{score.generalised_min:.1f}", f"{score.mean_trip_min:.1f}")


PARTS = {part.__name__: part for part in (singapore, chattanooga, elasticities, survey)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    for part in parser.parse_args().only:
        PARTS[part]()
