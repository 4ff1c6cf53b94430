"""Bus plans that an agency could publish and adopt."""

import re

import numpy as np
import pytest
import shapely

import geotransit
from geotransit import InputError
from geotransit.designs.bus.evaluation.numbering import numbered_like, with_branches_lettered
from geotransit.designs.bus.headways import Allocation, farthest_from_best_headway
from geotransit.model import Network
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.study.stops.terminals import turn_minutes
from tests import towns
from tests.designs.running import design
from tests.instances import bare_instance, line
from tests.notes import heard
from tests.rerouting import pace

CLOCK_FACE = {3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60}


def bus(area, **keys):
    return design(area, "bus", **{"evaluations": 8000} | keys)


def figures(area, result):
    return Score.of(area.instance, result.network + result.kept).figures()


@pytest.mark.parametrize(
    ("keys", "allowed"), [({}, CLOCK_FACE), ({"headways_min": [8, 16]}, {8, 16})]
)
def test_headways_come_from_the_list_and_round_trips_fit_them(area, keys, allowed):
    # Over the limit on losers, today's lines would stand in, with their own headways.
    network = bus(area, fleet=20, max_riders_losing=1, **keys).network
    assert {found.headway_min for found in network} <= allowed
    for found in network:
        cycle = 1.12 * sum(p.minutes.sum() for p in found.patterns) + found.turn_min
        assert found.vehicles == np.ceil(cycle / found.headway_min - 1e-6)
    assert network.vehicles <= 20


def test_an_empty_list_allows_any_headway(area):
    network = bus(area, fleet=20, headways_min=[]).network
    assert network.vehicles == 20
    assert {found.headway_min for found in network} - CLOCK_FACE


def test_todays_fleet_comes_with_todays_cost(area):
    now, today = figures(area, bus(area, fleet="existing")), area.today_score.figures()
    assert now["vehicles"] <= today["vehicles"] + 1e-9
    assert now["operating_cost"] <= today["operating_cost"] + 1e-6


def test_a_budget_in_money_or_hours_is_used_and_kept(area):
    assert 600 < figures(area, bus(area, budget_per_hour=800))["operating_cost"] <= 800
    hours = sum(found.hours_and_km(0.12)[0] for found in bus(area, vehicle_hours=12).network)
    assert 9 < hours <= 12


def test_lines_end_where_a_bus_can_turn_and_pay_for_it(area, tmp_path):
    minutes = turn_minutes(area, None)
    for found in bus(area, fleet=20).network:
        assert found.turn_min == pytest.approx(minutes[[found.stops[0], found.stops[-1]]].sum())
    stop = int(np.flatnonzero(minutes > 0)[0])
    place = towns.HOME.flatten(area.frame.unflatten(shapely.Point(area.xy[stop])))
    assert turn_minutes(area, towns.write_layer(tmp_path / "t.gpkg", [place]))[stop] == 0
    assert not minutes[[found.stops[0] for found in area.today]].any()


def test_designed_buses_keep_the_timetables_pace(area):
    assert 0.97 <= pace(bus(area, fleet=20).network, area.today) <= 1.05


def losing(area, **keys):
    network = bus(area, **keys).network
    return Comparison(area.today_score, Score.of(area.instance, network)).riders.losing


def test_the_share_who_lose_is_limited(area):
    assert (
        losing(area, fleet="existing", **towns.FROM_SCRATCH | {"max_riders_losing": None})
        <= 0.1
        < losing(area, fleet="existing", **towns.FROM_SCRATCH)
    )


def test_a_limit_on_losers_that_is_not_met_gets_a_note(area):
    notes = []
    with heard(notes):
        share = losing(area, fleet=6, max_riders_losing=0, must_serve=["Stop 0/0", "Stop 18/12"])
    found = re.search(r"([\d.]+)% of today's riders lose.*above max_riders_losing", " ".join(notes))
    # The note gives the worse of the model's figure and the cautious one.
    assert float(found[1]) >= round(100 * share, 1) > 0


def test_a_line_that_follows_one_of_todays_takes_its_id():
    xy = np.column_stack([400.0 * np.arange(20), np.zeros(20)])
    former = Network((line("7", range(8), [1] * 7, 10), line("1", range(17, 20), [1] * 2, 10)))
    new = [line("", range(9, 16), [1] * 6, 10), line("", range(1, 9), [1] * 7, 10)]
    assert [found.id for found in numbered_like(new, former, Network(), xy)] == ["2", "7"]


@pytest.mark.parametrize(
    ("trunk", "expected"),
    [
        ("7", ["7B", "7", "7C", "3"]),
        ("T4a", ["T4B", "T4a", "T4C", "3"]),
        ("Red", ["1", "Red", "1A", "3"]),
    ],
)
def test_branches_of_one_trunk_share_its_number(trunk, expected):
    routes = {"1": range(1, 11), trunk: range(10), "2": range(10), "3": range(5, 15)}
    lines = Network(tuple(line(name, stops, [1] * 9, 10) for name, stops in routes.items()))
    assert [found.id for found in with_branches_lettered(lines, {trunk, "7a"})] == expected


@pytest.fixture(scope="module")
def steps(town, tmp_path_factory):
    keys = {"designs": {"steps": {"kind": "bus", "max_changes": 3, "fleet": 10}}}
    return geotransit.run(town / "town.toml", settings=keys, out=tmp_path_factory.mktemp("steps"))


def test_each_step_gains_within_the_fleet_and_the_last_is_the_design(steps):
    summary = steps.designs["steps"].summary
    gains = [step["gain"] for step in summary["steps"]]
    assert 0 < len(gains) <= 3
    assert (np.diff(gains, prepend=0) > 0).all()
    assert all(
        step["vehicles"] <= 10 and step["riders_losing"] <= 0.05 for step in summary["steps"]
    )
    change = summary["change"]
    assert gains[-1] == pytest.approx(1 - change["riders_after_min"] / change["riders_before_min"])


def test_the_report_gives_each_step_a_sentence_and_a_map(steps):
    page = steps.report.read_text("utf-8")
    assert page.count("Map of this change") == len(steps.designs["steps"].summary["steps"])
    assert "<img src=x" not in page


def test_stepped_lines_score_the_same_when_read_back(steps, town):
    found = steps.designs["steps"]
    again = geotransit.load(town / "town.toml").score(found.lines).summary["after"]
    for key in ("mean_trip_min", "operating_cost"):
        assert again[key] == pytest.approx(found.summary["after"][key], rel=1e-3)


def test_steps_need_lines_to_change(town):
    _, bare = towns.area_of(town / "town.osm")
    with pytest.raises(InputError, match="no bus lines to change"):
        bus(bare, max_changes=2)


def test_new_streets_and_closed_stops_are_listed(town):
    city = geotransit.load(town / "town.toml")
    today = city.today
    found = city.score(today[today["line"] == "B4"])
    closed = found.layers["stop_changes"]
    assert set(closed["name"]) == {f"Stop {column}/8" for column in range(0, 20, 2)}
    assert set(closed["change"]) == {"closed"}
    assert found.summary["adoption"]["new_street_km"] == 0


def test_a_line_on_a_street_without_buses_lists_it(town, tmp_path):
    path = shapely.LineString([(125, 0), (2125, 0)])
    found = geotransit.load(town / "town.toml").score(
        towns.write_layer(tmp_path / "l.gpkg", [path])
    )
    streets = found.layers["new_streets"]
    assert streets["name"].tolist() == ["Street 0"]
    assert found.summary["adoption"]["new_street_km"] == pytest.approx(2, abs=0.05)


def test_a_large_network_is_polished_where_a_bus_matters_most_and_least():
    trips = np.zeros((10, 10))
    trips[range(0, 10, 2), range(1, 10, 2)] = 30, 90, 10, 50, 70
    network = Network(tuple(line(str(n), [2 * n, 2 * n + 1], [5], 10) for n in range(5)))
    start = Allocation(network, Score.of(bare_instance(10, trips), network), 0)
    chosen = farthest_from_best_headway(start, lambda crowded: crowded.id == "3", 3)
    assert {found.id for found in chosen} == {"1", "2", "3"}
