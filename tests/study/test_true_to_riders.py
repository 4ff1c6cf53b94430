"""The travel model on a town with a feed: timed transfers, ways back, ranges and prices."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
import shapely

import geotransit
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.changes.reshaping import Reshaper
from geotransit.designs.bus.changes.retiming import at_headway
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.settings import BusSettings
from geotransit.export.pages.wording import consequences
from geotransit.export.report_files import report_files
from geotransit.model import Network
from geotransit.pipeline.design import proposal_of
from geotransit.scoring.metrics import Score
from geotransit.study.routing.drawing import bus_along
from tests import towns
from tests.designs.running import design

AVENUE = [(4 * towns.BLOCK + 6.0, y) for y in (1000.0, 1500.0, 2000.0, 2500.0, 3000.0)]


def hourly_feed(path, *, lag, hold=0, both_ways=True):
    """Save an hourly bus along Street 4, and one up Avenue 4 that leaves `lag` min after it."""
    tables = towns.feed_tables() | {"trips": [], "stop_times": []}
    for number, (lon, lat) in enumerate(towns.HOME.to_lonlat(np.array(AVENUE))[1:]):
        place = {"stop_lat": f"{lat:.6f}", "stop_lon": f"{lon:.6f}"}
        tables["stops"].append({"stop_id": f"n{number}", "stop_name": f"North {number}"} | place)
    west = [f"4{column:02d}" for column in range(18, 2, -2)] + ["402", "400"]
    runs = [("r4", west, 0), ("r8", ["404", "n0", "n1", "n2", "n3"], 14 + lag)]
    runs += [("r4", west[::-1], 30)] * both_ways
    for hour in range(6, 12):
        for number, (route, stops, first) in enumerate(runs):
            trip = f"{hour}/{number}"
            tables["trips"].append({"route_id": route, "service_id": "week", "trip_id": trip})
            for order, stop in enumerate(stops):
                leaves = 60 * hour + first + 2 * order
                arrives = leaves - hold * (stop == "404" and route == "r4")
                times = ("{:02d}:{:02d}:00".format(*divmod(at, 60)) for at in (arrives, leaves))
                call = dict(zip(("arrival_time", "departure_time"), times, strict=True))
                tables["stop_times"].append(
                    {"trip_id": trip, "stop_id": stop, "stop_sequence": order} | call
                )
    return {"existing.gtfs": towns.write_feed(path, tables), "existing.hours": ["07:00", "09:00"]}


@pytest.mark.parametrize(
    ("lag", "hold", "waits"), [(4, 0, [4]), (40, 0, []), (0, 0, []), (0, 1, [1])]
)
def test_a_feeds_timed_transfers_are_found(town, tmp_path, lag, hold, waits):
    keys = hourly_feed(tmp_path / "a.zip", lag=lag, hold=hold)
    timed = towns.area_of(town / "town.toml", keys)[1].instance.timed_transfers
    assert timed.wait_min.tolist() == pytest.approx(waits)


def test_a_bus_that_runs_one_way_more_often_must_get_back(town, tmp_path):
    keys = hourly_feed(tmp_path / "a.zip", lag=4, both_ways=False)
    area = towns.area_of(town / "town.toml", keys)[1]
    today = next(line for line in area.today if line.id == "B4")
    assert today.vehicles == pytest.approx(18 * 1.12 / 60)
    # Today's one trip an hour is managed somehow. The two new ones each run back empty.
    more = at_headway(today, 20, area.instance.model)
    assert more.vehicles == pytest.approx(3 * 18 * 1.12 / 60 + 2 * 18 / 60, rel=0.15)
    city = geotransit.load(town / "town.toml", settings=keys)
    edited = city.score(city.today.assign(headway_min=np.where(city.today.line == "B4", 20, 60)))
    vehicles = {line["id"]: line["vehicles"] for line in edited.summary["lines"]}
    assert vehicles["B4"] == pytest.approx(more.vehicles)


def test_a_line_drawn_one_way_needs_the_buses_of_a_round_trip(city):
    street = city.today.iloc[:1][["geometry"]].assign(line="new", headway_min=5)
    vehicles = [
        city.score(street.assign(one_way=one_way)).summary["lines"][0]["vehicles"]
        for one_way in (True, False)
    ]
    # 18 min each way, and a layover of 12% after each that is in service.
    assert vehicles == [8, 9]


def test_turning_time_does_not_pile_up_as_a_line_is_cut_again_and_again(area):
    problem = bus_problem(BUS.brief(area, BusSettings(kind="bus", max_changes=3, min_km=0.5)))
    turn_min = np.where(problem.rules.turn_min > 0, 2.0, 0)
    problem = replace(problem, rules=problem.rules._replace(turn_min=turn_min))
    reshaper = Reshaper(problem, lambda stops: bus_along(area, stops), ())
    line = area.today.lines[0]
    for _ in range(3):
        changes = reshaper.propose(Network((line,)), [line])
        line = next(change for change in changes if change.kind == "shorten").added[0]
        assert line.turn_min == turn_min[[line.stops[0], line.stops[-1]]].sum() == 2


def test_a_busy_line_loses_longer_at_its_stops_and_says_so(town):
    def dwells(**keys):
        area = towns.area_of(
            town / "town.toml", {"demand.boardings_per_day": 5000, "model.bus_capacity": 500} | keys
        )[1]
        # At half of today's frequency, each call has more riders.
        limits = {"fleet": 2, "min_headway_min": 30, "max_riders_losing": 1}
        network = design(area, "bus", evaluations=6000, **limits).network
        for line in network:
            assert line.vehicles == np.ceil(line.cycle_min(0.12) / line.headway_min - 1e-6)
        return max(line.dwell_min for line in network) - area.instance.model.dwell_min

    assert dwells() > 0.05
    assert dwells(**{"model.dwell_per_rider_s": 0}) == 0


@pytest.mark.parametrize("keys", [{"fleet": 2}, {"max_changes": 1}], ids=["new", "steps"])
def test_lines_that_cannot_carry_their_riders_report_a_shortfall(town, keys):
    settings = {"model.bus_capacity": 5, "demand.boardings_per_day": 20_000}
    area = towns.area_of(town / "town.toml", settings)[1]
    result = design(area, "bus", evaluations=2000, **keys)
    assert Score.of(area.instance, result.network).peak_load_factor.max() > 1
    assert result.details["fleet_shortfall"] > 0


def test_today_unchanged_has_no_gain_by_any_reading(city):
    change = city.score(city.today).summary["change"]
    assert (change["gain_range"], change["ridership_range"]) == ([0, 0], [1, 1])
    assert change["riders_stranded"] == change["cautious_gain"] == 0


def test_dropping_a_line_strands_some_of_its_riders(town, tmp_path):
    city = geotransit.load(town / "town.toml", settings=hourly_feed(tmp_path / "a.zip", lag=4))
    dropped = city.score(city.today[city.today.line == "B4"])
    change, proposal = dropped.summary["change"], proposal_of(dropped)
    assert 0 < change["riders_stranded"] < 1
    assert change["cautious_gain"] < 0
    assert "left with no ride" in " ".join(consequences(proposal.area, proposal))


def test_ridership_is_in_the_headline_only_with_counts(town):
    for keys, shown in (({}, False), ({"demand.boardings_per_day": 900}, True)):
        city = geotransit.load(town / "town.toml", settings=keys)
        proposal = proposal_of(city.score(city.today.assign(headway_min=5)))
        low, high = proposal.ridership_range
        assert 1 < low < high
        assert ("Ridership" in " ".join(consequences(proposal.area, proposal))) == shown


def test_the_report_names_a_losing_zone_even_if_nobody_lives_there(city):
    proposal = proposal_of(city.score(city.today))
    area, zones = proposal.area, proposal.area.zones
    empty = replace(zones, people=np.where(np.arange(len(zones)) == 9, 0, zones.people))
    centres = replace(area.riders.centres, origins=empty)
    area = replace(area, riders=replace(area.riders, centres=centres))
    proposal = replace(proposal, area=area)
    slower = np.where(np.arange(len(zones)) == 9, 6.0, 0.4)
    vars(proposal)["zone_minutes"] = np.zeros(len(zones)), slower
    assert b"These places lose most" in report_files(area, [proposal], [], [])[0]["report.html"]


@pytest.mark.parametrize("mode", ["ferry", "coach"])
def test_a_drawn_ferry_or_coach_pays_for_no_track(city, mode):
    street = city.today.iloc[:1][["geometry"]].assign(line="new", headway_min=30, mode=mode)
    summary = city.score(street).summary
    (line,) = summary["lines"]
    vehicle, pier = {"ferry": (6, 2), "coach": (0.7, 0)}[mode]
    expected = vehicle * line["vehicles"] + pier * len(line["stops"])
    assert summary["appraisal"]["capital_cost"] == pytest.approx(1e6 * expected)


def test_a_file_that_sets_the_wait_or_the_dwell_keeps_its_meaning(town, study):
    model = towns.area_of(town / "town.toml", {"model.wait_factor": 0.5, "model.dwell_min": 0.1})[
        1
    ].instance.model
    assert (model.wait_cost(60), model.dwell_per_rider_s) == (pytest.approx(30 * 1.9), 0)
    saved = tomllib.loads((study.folder / "settings.toml").read_text("utf-8"))["model"]
    assert (saved["wait_factor"], saved["riders_know_timetable"]) == (0.5, True)


def test_a_line_stays_if_its_riders_board_where_no_new_line_can_go(town, tmp_path):
    tables, streets = towns.feed_tables(), towns.town_map()
    streets.way([(5000, 1000), (6600, 1000)], highway="footway")
    far = next(stop for stop in tables["stops"] if stop["stop_id"] == "418")
    lon, lat = towns.HOME.to_lonlat(np.array([6500.0, 1000.0]))[0]
    far |= {"stop_lon": f"{lon:.6f}", "stop_lat": f"{lat:.6f}"}
    shapes = [shapely.box(6450, 950, 6550, 1050), shapely.box(0, 800, 1000, 1200)]
    (tmp_path / "od.csv").write_text("o,d,trips\nfar,town,300\n")
    keys = {
        "city.osm": streets.save(tmp_path / "a.osm"),
        "existing.gtfs": towns.write_feed(tmp_path / "a.zip", tables),
        "city.boundary": towns.write_layer(tmp_path / "b.gpkg", [shapely.box(0, 0, 7000, 3000)]),
        "demand.zones": towns.write_layer(tmp_path / "z.gpkg", shapes, id=["far", "town"]),
        "demand.od": tmp_path / "od.csv",
    }
    area = towns.area_of(town / "town.toml", keys)[1]
    assert [line.id for line in design(area, "bus", evaluations=500, fleet=12).kept] == ["B4"]


def test_lines_told_to_call_at_passed_stops_do_so_with_a_dwell_of_their_own(area):
    keys = {"fleet": 12, "max_riders_losing": 1, "dwell_min": 0.4, "call_at_passed_stops": True}
    for line in design(area, "bus", evaluations=3000, **keys).network:
        assert line.through
        assert line.vehicles == np.ceil(line.cycle_min(0.12) / line.headway_min - 1e-6)
