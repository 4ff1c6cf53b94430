"""A line's week, set in its grid and read back from the trips that then run."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geotransit
from tests import towns, weeks
from tests.editor.desk import Desk

WEEKDAY, SATURDAY, SUNDAY = range(3)
MIDDAY = 2


@pytest.fixture(scope="module")
def agency(town, tmp_path_factory):
    feed = towns.write_feed(tmp_path_factory.mktemp("agency") / "feed.zip", weeks.feed_tables())
    keys = {"existing.gtfs": feed, "existing.hours": ["07:00", "09:00"]}
    return geotransit.load(town / "town.toml", settings=keys)


@pytest.fixture
def desk(agency, tmp_path):
    return Desk(agency, tmp_path)


def test_the_grid_tells_the_feeds_week(desk):
    _, saturday, sunday = desk.week("M")
    assert saturday == {
        "first": 480, "last": 1324, "headways": [None, 30, 30, 30, 30, 30], "trips": 58
    }  # fmt: skip
    assert (sunday["first"], sunday["headways"][MIDDAY], sunday["trips"]) == (540, 60, 22)


@settings(max_examples=12)
@given(
    line=st.sampled_from(["M", "X", "1"]),
    day=st.integers(0, 2),
    period=st.integers(2, 5),
    headway=st.sampled_from([0, 10, 15, 30]),
)
def test_a_headway_is_run_in_its_period_and_no_other_day_changes(
    agency, tmp_path_factory, line, day, period, headway
):
    desk = Desk(agency, tmp_path_factory.mktemp("desk"))
    if line == "1":
        desk.edit("draw", "", (0, 12), (18, 12))
    before, name = desk.week(line), desk.line(line)["name"]
    desk.edit("service", line, day=day, period=period, every_min=headway)
    after = desk.week(line)
    changed, was = after.pop(day), before.pop(day)
    assert changed["headways"][period] == (headway or None)
    assert changed["headways"][: period - 1] == was["headways"][: period - 1]
    assert desk.line(line)["name"] == name
    assert after == before
    assert desk.state["year"]["operating_cost_per_year"] == pytest.approx(desk.exact_cost())


def test_a_day_is_begun_drawn_out_and_ended(desk):
    hours = desk.state["year"]["vehicle_hours_per_year"]
    desk.edit("service", "X", day=SUNDAY, every_min=30)
    assert desk.week("X")[SUNDAY]["trips"] == 2 * 25
    desk.edit("service", "X", day=SUNDAY, first_min=600)
    desk.edit("service", "X", day=SUNDAY, last_min=30)
    sunday = desk.week("X")[SUNDAY]
    assert (sunday["first"], sunday["last"], sunday["trips"]) == (600, 1470, 2 * 30)
    # Each trip takes 18 min and its layover, on 58 days.
    more = desk.state["year"]["vehicle_hours_per_year"] - hours
    assert more == pytest.approx(60 * 0.3 * 58, rel=0.2)
    desk.edit("service", "X", day=SUNDAY, every_min=0)
    assert desk.state["year"]["vehicle_hours_per_year"] == pytest.approx(hours)


@pytest.mark.parametrize("headway", [45, 50, 90, 120])
def test_a_period_with_one_trip_tells_the_headway_of_a_steady_day(desk, headway):
    desk.edit("service", "X", day=SUNDAY, first_min=9 * 60, last_min=18 * 60)
    desk.edit("service", "X", day=SUNDAY, every_min=headway)
    told = desk.week("X")[SUNDAY]["headways"]
    assert told[MIDDAY] == told[4] == headway


def test_a_day_that_begins_late_in_a_period_gets_two_trips_to_make_its_headway(desk):
    desk.edit("service", "X", day=SUNDAY, first_min=8 * 60 + 50)
    desk.edit("service", "X", day=SUNDAY, period=1, every_min=20)
    sunday = desk.week("X")[SUNDAY]
    assert (sunday["first"], sunday["headways"][1]) == (8 * 60 + 30, 20)


def test_one_direction_gets_its_own_headway(desk):
    desk.edit("service", "X", patterns=[0], day=SATURDAY, period=MIDDAY, every_min=20)
    assert {desk.week("X", at)[SATURDAY]["headways"][MIDDAY] for at in (1, 2)} == {20, 60}


def test_a_rare_branch_stays_rare_when_its_line_runs_more_often(desk):
    desk.edit("service", "M", day=WEEKDAY, period=1, every_min=10)
    per_hour = [pattern["perHour"] for pattern in desk.line("M")["patterns"]]
    assert sum(per_hour) == pytest.approx(12, abs=0.6)
    assert min(per_hour) <= 1
    assert desk.line("M")["headway"] == desk.week("M")[WEEKDAY]["headways"][1] == 10


def test_a_line_of_other_hours_is_opened_changed_and_ended(desk):
    cost = desk.exact_cost()
    desk.edit("adopt", "W")
    assert [day["trips"] for day in desk.week("W")] == [0, 14, 8]
    assert desk.exact_cost() == pytest.approx(cost, rel=1e-3)
    near = [desk.bench.figures("1")[when]["people_near_stop"] for when in ("now", "today")]
    assert near[0] == near[1]
    desk.edit("service", "W", day=SUNDAY, every_min=60)
    assert desk.exact_cost() > cost
    desk.edit("delete", "W")
    assert [day["trips"] for day in desk.week("W")] == [0, 0, 0]
    assert desk.exact_cost() < cost
