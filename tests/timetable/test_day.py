import datetime as dt
from itertools import pairwise

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geotransit
from geotransit import InputError
from geotransit.pipeline.design import proposal_of
from geotransit.timetable.departures import departures
from geotransit.timetable.levels import HEADWAYS
from geotransit.timetable.phases import best_phases
from geotransit.timetable.waiting import no_shifts
from tests import towns
from tests.weeks import tables_of


@given(
    st.lists(st.sampled_from(HEADWAYS[:-1].tolist()), min_size=4, max_size=4), st.integers(0, 59)
)
def test_periods_join_without_gaps_or_bunches(headways, phase):
    times = departures(np.array([300, 420, 540, 900, 1320]), np.array(headways), phase)
    for edge, pair in zip((420, 540, 900), pairwise(headways), strict=True):
        gaps = np.diff(times[np.abs(times - edge) <= 60]).round(6)
        assert min(pair) <= gaps.min() <= gaps.max() <= max(pair)
    assert 300 <= times[0] < 300 + headways[0]
    assert 1320 - headways[-1] <= times[-1] < 1320


@given(st.floats(2, 60), st.sampled_from(HEADWAYS[4:-1].tolist()), st.integers(0, 59))
def test_the_study_hours_keep_their_headway_to_their_edges(headway, other, phase):
    times = departures(np.array([300, 420, 540, 900]), np.array([other, headway, other]), phase, 1)
    own = times[(times >= 420 + 1e-6) & (times < 540 - 1e-6)]
    assert np.diff(own) == pytest.approx(headway)
    assert np.diff(times).max() <= 1.2 * max(headway, other) + 1
    assert np.diff(times).min() >= 0.5 * min(headway, other) - 1


def test_phases_are_the_best_of_all():
    rng, shifts = np.random.default_rng(0), no_shifts()
    for pair in ((0, 1), (1, 2), (2, 0), (0, 3), (3, 2)):
        shifts[pair] = np.cos(np.arange(60) * np.pi / 30 + rng.random() * 6) + rng.random(60) / 5

    def cost(phases):
        return sum(
            table[([*phases, 0][b] - [*phases, 0][a]) % 60] for (a, b), table in shifts.items()
        )

    assert cost(best_phases(shifts, np.array([0, 0, 1]), rng)) == pytest.approx(
        cost(np.indices((60, 60, 60))).min(), abs=0.05
    )


@pytest.fixture(scope="module")
def all_day(town, tmp_path_factory):
    """Return the town with buses from 06:00 to 22:00, which are a fifth quicker after 19:00."""
    tables = towns.feed_tables()
    trips, calls = tables["trips"], tables["stop_times"]
    tables |= {"trips": [], "stop_times": []}
    for shift in range(-60, 13 * 60 + 1, 120):
        tables["trips"] += [trip | {"trip_id": f"{trip['trip_id']}+{shift}"} for trip in trips]
        for call in calls:
            start = int(call["trip_id"].rpartition("/")[2]) + shift
            at = dt.timedelta(
                seconds=60 * start + call["stop_sequence"] * (96 if start >= 19 * 60 else 120)
            )
            tables["stop_times"].append(
                call
                | {
                    "trip_id": f"{call['trip_id']}+{shift}",
                    "arrival_time": at,
                    "departure_time": at,
                }
            )
    feed = towns.write_feed(tmp_path_factory.mktemp("day") / "gtfs.zip", tables)
    return geotransit.load(
        town / "town.toml",
        settings={
            "existing.gtfs": feed,
            "existing.hours": ["07:00", "09:00"],
            "timetable.depot": "Stop 0/0",
            # Riders all over town call for lines that are not today's.
            "demand.network_share": 0,
        },
    )


@pytest.fixture(scope="module")
def planned(all_day, tmp_path_factory):
    design = all_day.design(
        "bus", fleet="existing", timetable=True, evaluations=6000, **towns.FROM_SCRATCH
    )
    return design, design.save(tmp_path_factory.mktemp("planned")) / "timetable"


def test_the_day_keeps_to_todays_hours_and_fleet(planned):
    day = planned[0].summary["timetable"]
    # 64 trips each way on two lines, of 18 min, but for 12 of them at 14.4 min.
    assert day["today"]["vehicle_hours"] == pytest.approx(4 * (52 * 18 + 12 * 14.4) * 1.12 / 60)
    assert (
        0.7 * day["budget_hours"]
        < day["vehicle_hours"]
        <= day["budget_hours"]
        == pytest.approx(day["today"]["vehicle_hours"])
    )
    assert day["vehicles"] <= planned[0].summary["fleet"]
    assert day["periods"][-1]["running_times"] == pytest.approx(0.8, abs=0.02)
    assert all(line["from"] <= "06:00" and line["until"] >= "22:00" for line in day["lines"])
    assert day["empty_km"] > 0


def test_the_feed_is_valid_and_each_block_can_be_driven(planned):
    design, folder = planned
    assert [
        n.code for n in gtfs_guru.validate(str(folder / "gtfs.zip"), date="2024-06-01").errors()
    ] == []
    feed = tables_of(folder / "gtfs.zip")
    calls = feed["stop_times"].assign(
        at=lambda t: pd.to_timedelta(t.departure_time).dt.total_seconds() / 60
    )
    calls = calls.merge(feed["stops"], on="stop_id").merge(feed["trips"], on="trip_id")
    ends = [
        (trip.iloc[0], trip.iloc[-1])
        for _, trip in calls.sort_values("at", kind="stable").groupby("trip_id")
    ]
    assert calls["block_id"].nunique() == design.summary["timetable"]["vehicles"]
    for (start, end), (then, _) in pairwise(
        sorted(ends, key=lambda pair: (pair[0].block_id, pair[0]["at"]))
    ):
        if end.block_id == then.block_id:
            xy = towns.HOME.to_xy(
                np.array([[call.stop_lon, call.stop_lat] for call in (end, then)], float)
            )
            at_50_kmh = max(np.hypot(*(xy[1] - xy[0])) - 50, 0) / 833
            assert then["at"] - end["at"] >= 0.12 * (end["at"] - start["at"]) + at_50_kmh - 0.55
    assert (
        feed["stops"]["stop_id"]
        .isin([stop["stop_id"] for stop in towns.feed_tables()["stops"]])
        .sum()
        >= 5
    )


def test_the_feed_reads_back_as_todays_service(planned, town):
    design, folder = planned
    city = geotransit.load(
        town / "town.toml",
        settings={"existing.gtfs": folder / "gtfs.zip", "existing.hours": ["07:00", "09:00"]},
    )
    ours = design.lines.set_index("line")["headway_min"]
    for line, patterns in city.today.groupby("line"):
        assert patterns["headway_min"].tolist() == pytest.approx([ours[line]] * 2, rel=0.15)


def test_timetables_show_names_as_text(planned):
    page = (planned[1] / "timetables.html").read_text("utf-8")
    assert page.count("<h3>To ") == 2 * len(planned[0].lines)
    assert "<img src=x" not in page
    assert "</script>" not in page


def test_lines_that_stay_keep_their_trips_beside_a_metro(all_day):
    design = all_day.design("metro", max_km=5, timetable=True, evaluations=3000)
    schedule = proposal_of(design).week.blocks.days[0]
    assert schedule.is_bus.sum() == 4 * 64
    assert not set(schedule.block[schedule.is_bus]) & set(schedule.block[~schedule.is_bus])
    assert np.ptp(schedule.leaves[~schedule.is_bus]) > 15 * 60


def test_two_lines_on_one_street_are_evenly_spaced(all_day):
    one = all_day.today.query("line == 'B4'").assign(headway_min=20.0)
    design = all_day.score(pd.concat([one, one.assign(line="twin")]), timetable=True)
    schedule = proposal_of(design).week.blocks.days[0]
    leaves = schedule.leaves[schedule.ends[0] == schedule.ends[0][0]]
    # One minute past the hour serves all periods, so it is a compromise between their headways.
    assert set(np.diff(np.sort(leaves[(leaves >= 450) & (leaves < 510)]))) <= set(range(8, 13))


def test_a_feed_of_a_few_hours_gets_a_note_and_a_budget_is_kept(town):
    city = geotransit.load(town / "town.toml", settings={"timetable.vehicle_hours": 200})
    summary = city.design("bus", fleet=20, timetable=True, evaluations=4000).summary
    assert "only has buses from 07:00" in " ".join(summary["notes"])
    assert 180 < summary["timetable"]["vehicle_hours"] <= 200


def test_a_profile_needs_a_number_for_each_period(town):
    with pytest.raises(InputError, match="riders needs 6 numbers"):
        geotransit.load(town / "town.toml", settings={"timetable.riders": [1, 2]})
