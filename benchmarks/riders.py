"""The riders of today's networks beside counted ones, and how they respond to change."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.common import (
    CITIES,
    DATA,
    area_of,
    header,
    pipeline_file,
    row,
    run_parts,
    stages_of,
    title,
)
from benchmarks.counted_cities import UNCOUNTED, CountedCity, correlations, overlap
from geotransit.compute.threads import cores
from geotransit.designs.bus.design import BUS
from geotransit.model import Network
from geotransit.scoring.choice import riders_at
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from geotransit.sources.files.table import match_ids


def with_counts():
    """Singapore with the counts of half its squares and of all, and Chattanooga with its own."""
    city = CountedCity("singapore")
    kerb = match_ids(city.table.stop_id, city.evidence.timetable.stop_ids)
    square = city.square[city.stages.stops.value.of_timetable[kerb]]
    known = np.random.default_rng(1).random(city.square.max() + 1) < 0.5
    unseen = ~city.served(known)
    header("Singapore", "Correlation by square km", "In the other half")
    with tempfile.TemporaryDirectory() as scratch:
        city.table[known[square] & (kerb >= 0)].to_csv(half := Path(scratch, "a.csv"), index=False)
        for name, keys in (
            ("No counts", UNCOUNTED),
            ("The counts of half the squares", {"demand.counts": half}),
            ("All counts", {}),
        ):
            found = city.gathered(stages_of(city.name, keys).area.today_score.assignment.boardings)
            fits = (correlations(found[some], city.counted[some])[1] for some in (..., unseen))
            row(name, *(f"{fit:.2f}" for fit in fits))
    city = CountedCity("chattanooga")
    found = 10 * city.gathered(stages_of(city.name).area.today_score.assignment.boardings)
    larger = city.counted > 0.02 * city.total
    header("Chattanooga", "On the right line", "Worst larger line")
    worst = np.abs(found / city.counted - 1)[larger].max()
    row("Counts by line", f"{overlap(found, city.counted):.0%}", f"{worst:.0%} off")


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
        "To frequency",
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
            title(city),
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


if __name__ == "__main__":
    run_parts(with_counts, elasticities, survey)
