"""Riders fitted to passenger counts."""

import importlib

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given

import geotransit
from geotransit import InputError
from geotransit.scoring.journeys import journeys
from geotransit.study.ridership.rides import Rides
from tests import towns
from tests.instances import random_cases
from tests.notes import heard
from tests.study.test_riders import area_of

STOPS = [f"4{column:02d}" for column in range(0, 20, 2)]
# A day eastbound, then westbound. Each runs to its own profile.
ONS = [300, 250, 200, 100, 50, 50, 30, 20, 0, 0], [40, 40, 40, 60, 60, 60, 50, 50, 0, 0]
OFFS = [0, 0, 20, 30, 50, 100, 400, 200, 100, 100], [0, 0, 10, 20, 20, 40, 40, 60, 90, 120]


def test_one_total_is_met(town):
    area = area_of(town, demand__boardings_per_day=4321)
    assert area.today_score.figures()["boardings"] == pytest.approx(432.1)
    assert area.riders.calibrated


@pytest.mark.parametrize("header", ["route_id,day\nr4,{}\nr8,{}", "line;boardings\nB4;{}\nB8;{}"])
def test_counts_by_line_are_met_and_shown(town, tmp_path, header):
    (tmp_path / "a.csv").write_text(header.format(900, 3000))
    settings = {"demand.counts": tmp_path / "a.csv"}
    study = geotransit.run(
        town / "town.toml", designs="metro", evaluations=50, settings=settings, out=tmp_path / "out"
    )
    boardings = study.city["existing_lines"].groupby("line").boardings.sum()
    assert boardings.tolist() == pytest.approx([90, 300], rel=0.02)
    assert pd.read_csv(study.folder / "city/counts.csv").counted.tolist() == [900, 3000]
    assert "The fit to the counts" in study.report.read_text("utf-8")


def fitted_by_stop(town, tmp_path, bus_capacity):
    """Return the modelled and the counted boardings of a line whose fullest hop has 100 a bus."""
    counts = {f"4{column:02d}": 100 + 20 * column for column in range(0, 20, 2)}
    rows = [f"{stop},{count}" for stop, count in counts.items()]
    (tmp_path / "a.csv").write_text("\n".join(["stop_id,peak", *rows, "elsewhere,5", "800,"]))
    keys = {"demand__counts": tmp_path / "a.csv", "demand__counts_hours": 2}
    area = area_of(town, model__bus_capacity=bus_capacity, **keys)
    return 2 * area.today_score.stop_boardings[area.stop_index.find(counts)], [*counts.values()]


def test_counts_by_stop_are_met(town, tmp_path):
    boardings, counts = fitted_by_stop(town, tmp_path, 150)
    assert boardings == pytest.approx(counts, rel=0.05)


def test_on_overfull_buses_few_counted_riders_move_to_another_stop(town, tmp_path):
    boardings, counts = fitted_by_stop(town, tmp_path, 80)
    assert np.minimum(boardings, counts).sum() > 0.95 * sum(counts)
    assert boardings.sum() == pytest.approx(sum(counts), rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("place,n\n400,1", "no column stop_id or route_id"),
        ("stop_id,am,pm\n400,1,2", "Set demand.counts_column"),
        ("stop_id,n\nx,1", "counts nobody on today's lines"),
        ("stop_id,n\n400,-1", "row 2: n is negative"),
    ],
)
def test_bad_counts_name_their_remedy(town, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        area_of(town, demand__counts=tmp_path / "a.csv")


def passenger_counter(path, labels=("EB", "WB"), route="r4", header=None):
    rows = [
        f"{route},{label},{stop},{on},{off}"
        for label, stops, ons, offs in zip(labels, (STOPS, STOPS[::-1]), ONS, OFFS, strict=True)
        for stop, on, off in zip(stops, ons, offs, strict=True)
    ]
    path.write_text("\n".join([header or "route_id,direction,stop_id,ons,offs", *rows]))
    return path


def loads_of_a_day(area):
    """Return the loads of B4, eastbound and then westbound."""
    line, score = area.today.lines[0], area.today_score
    loads = zip(line.patterns, score.by_line(score.assignment.load)[0], strict=True)
    return [10 * load for _, load in sorted(loads, key=lambda own: area.xy[own[0].stops[0], 0])]


@pytest.mark.parametrize("labels", [("EB", "WB"), ("Outbound", "Inbound"), ("1", "0")])
def test_ons_and_offs_by_direction_fix_each_load_profile(town, tmp_path, labels):
    area = area_of(town, demand__counts=passenger_counter(tmp_path / "a.csv", labels))
    for found, ons, offs in zip(loads_of_a_day(area), ONS, OFFS, strict=True):
        implied = np.cumsum(np.subtract(ons, offs))[:-1]
        assert found == pytest.approx(implied, abs=0.1 * implied.max())
    assert [fit.counted.sum() for fit in area.riders.fits] == [1400, 1400]


def test_those_who_ride_in_over_the_edge_are_known_by_their_alightings(town, tmp_path):
    east = towns.write_layer(tmp_path / "a.gpkg", [shapely.box(1400, 0, 5000, 3000)])
    area = area_of(town, city__boundary=east, demand__counts=passenger_counter(tmp_path / "a.csv"))
    assert loads_of_a_day(area)[0].max() == pytest.approx(850, rel=0.15)


def test_routes_that_the_feed_lacks_leave_the_counts_by_stop(town, tmp_path):
    notes = []
    with heard(notes):
        area = area_of(town, demand__counts=passenger_counter(tmp_path / "a.csv", route="old"))
    assert "does not fit today's lines" in " ".join(notes)
    assert 10 * area.today_score.line_boardings[0] == pytest.approx(1400, rel=0.01)


def test_alightings_of_another_period_are_left_out(town, tmp_path):
    (tmp_path / "a.csv").write_text("stop_id,boardings,alightings\n400,10,300\n418,10,300")
    notes = []
    with heard(notes):
        assert len(area_of(town, demand__counts=tmp_path / "a.csv").riders.fits) == 1
    assert "alightings does not go with boardings" in " ".join(notes)


def test_a_lines_total_belongs_to_its_whole_length(town, tmp_path):
    west = towns.write_layer(tmp_path / "a.gpkg", [shapely.box(0, 0, 2400, 3000)])
    (tmp_path / "a.csv").write_text("route_id,stop_id,total_boardings\nr4,,1400")
    notes = []
    with heard(notes):
        area = area_of(town, city__boundary=west, demand__counts=tmp_path / "a.csv")
    # Half board inside, and of the others at most half ride in.
    assert 70 < area.today_score.line_boardings[0] < 105
    assert "some run partly outside the area" in " ".join(notes)


@given(random_cases())
def test_sums_over_rides_are_those_of_following_each(case):
    instance, network = case
    found, sizes = journeys(instance, network), [len(p.minutes) for p in network.patterns]
    rides, ends = Rides.halves(found, network)[0], np.cumsum(sizes)
    aboard = np.zeros((*instance.trips.shape, ends[-1]))
    for origin, column, leg in np.argwhere(found.boards[0] >= 0):
        hop, last = (hops[0, origin, column, leg] for hops in (found.boards, found.alights))
        pattern = np.searchsorted(ends, hop, "right")
        aboard[origin, column, last] += 1
        while hop != last:
            aboard[origin, column, hop] += 1
            hop = hop + 1 if hop + 1 < ends[pattern] else ends[pattern] - sizes[pattern]
    values = np.sqrt(np.arange(ends[-1]) + 2)
    assert rides.by_pair("aboard", values) == pytest.approx(aboard @ values, abs=1e-6)
    loads = np.tensordot(instance.trips, aboard)
    assert rides.by_hop("aboard", instance.trips) == pytest.approx(loads, abs=1e-6)


@pytest.mark.usefixtures("data")
def test_ithacas_busiest_loads_are_those_that_its_counts_imply(pipelines):
    loads = importlib.import_module("benchmarks.loads")
    area = towns.area_of(pipelines / "ithaca.toml", {"demand.counts": loads.COUNTS})[1]
    *_, implied, modelled = zip(*loads.compared(area), strict=True)
    assert len(implied) == 7
    assert modelled == pytest.approx(implied, rel=0.15)
