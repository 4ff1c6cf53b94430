"""How well today's service is modelled, what a redesign gains, and what estimated demand costs."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.common import DATA, area_of, fresh_stages, header, pipeline_file, row
from geotransit.compute.threads import cores
from geotransit.designs.registry import KINDS
from geotransit.model import Network
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.search.workers import LocalWorkers
from tests.rerouting import rerouted

CITIES = ("porto_alegre", "newport")


def designed(area, settings, seconds):
    return KINDS["bus"].design(
        KINDS["bus"].brief(area, settings), Search(seconds=seconds, workers=LocalWorkers(cores()))
    )


def slowed(network, factor):
    """Stretch every running time, and with it every headway."""

    def slower(pattern):
        return replace(
            pattern, minutes=pattern.minutes * factor, headway_min=pattern.headway_min * factor
        )

    return Network(
        tuple(replace(line, patterns=tuple(map(slower, line.patterns))) for line in network)
    )


def rerouting():
    header(
        "City",
        "Patterns",
        "Median error in length",
        "Within 15%",
        "Running time over the timetable's",
    )
    for city in CITIES:
        with fresh_stages(pipeline_file(city)) as stages:
            error, running = rerouted(stages)
        row(
            city,
            len(error),
            f"{np.median(error):.1%}",
            f"{np.mean(error < 0.15):.0%}",
            f"{running:.3f}",
        )


def redesign():
    header(
        "City",
        "Mean trip (min)",
        "Cut",
        "Buses",
        "People near a stop",
        "Bus speed (km/h)",
        "Cut at today's mean speed",
    )
    for city in CITIES:
        designs, area = area_of(pipeline_file(city))
        result = designed(area, designs["bus"], 60)
        today, new = (
            Score.of(area.instance, lines).figures()
            for lines in (area.today, result.network + result.kept)
        )
        handicap = max(new["bus_speed_kmh"] / today["bus_speed_kmh"], 1)
        slow = Score.of(area.instance, slowed(result.network, handicap) + result.kept).mean_trip_min
        pairs = [
            f"{today[key]:{form}} to {new[key]:{form}}"
            for key, form in (
                ("mean_trip_min", ".1f"),
                ("vehicles", ".1f"),
                ("people_near_stop", ".1%"),
                ("bus_speed_kmh", ".1f"),
            )
        ]
        cuts = [
            f"{1 - minutes / today['mean_trip_min']:.1%}"
            for minutes in (new["mean_trip_min"], slow)
        ]
        row(city, pairs[0], cuts[0], *pairs[1:], cuts[1])


def estimate_against_survey():
    designs, survey = area_of(pipeline_file("sao_paulo"))
    grid = {"demand": {"zones": str(DATA / "cities/sao_paulo/hexgrid.csv")}}
    _, other = area_of(pipeline_file("sao_paulo"), grid)
    # The estimate moves onto the survey's zones, so that both designs share stops and streets.
    zones, true = survey.instance.origins, survey.instance.trips
    to_survey = np.eye(len(zones))[cKDTree(zones.xy).query(other.instance.origins.xy)[1]]
    guess = to_survey.T @ other.instance.trips @ to_survey * (1 - np.eye(len(zones)))
    guess *= true.sum() / guess.sum()
    cell = np.unique(np.floor(zones.xy / 1500) @ [1, 1j], return_inverse=True)[1]
    coarse = [
        np.eye(cell.max() + 1)[cell].T @ trips @ np.eye(cell.max() + 1)[cell]
        for trips in (true, guess)
    ]
    km = np.hypot(*(zones.xy[:, None] - zones.xy).T) / 1000
    guessed = replace(survey, instance=replace(survey.instance, trips=guess))
    results = [designed(area, designs["bus"], 30) for area in (survey, guessed)]
    minutes = [
        Score.of(survey.instance, result.network + result.kept).mean_trip_min for result in results
    ]
    header("Figure", "Value")
    row(
        "Correlation of flows between 1.5 km cells",
        f"{np.corrcoef(*(c.ravel() for c in coarse))[0, 1]:.2f}",
    )
    row(
        "Trips that both put between the same two cells",
        f"{np.minimum(*coarse).sum() / true.sum():.0%}",
    )
    row(
        "Mean straight trip, survey and estimate",
        " and ".join(f"{(km * t).sum() / t.sum():.1f} km" for t in (true, guess)),
    )
    row("Mean trip of the survey's demand, designed on the survey", f"{minutes[0]:.1f} min")
    row(
        "The same, designed on the estimate",
        f"{minutes[1]:.1f} min ({minutes[1] / minutes[0] - 1:+.1%})",
    )


if __name__ == "__main__":
    rerouting()
    redesign()
    estimate_against_survey()
