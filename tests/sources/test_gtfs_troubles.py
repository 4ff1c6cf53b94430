"""Feeds as agencies publish them. Each must read as the clean one does."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geotransit
from geotransit import InputError
from geotransit.sources.gtfs import feed as gtfs_feed
from geotransit.sources.gtfs.calendar import Calendar
from geotransit.sources.gtfs.patterns import read_timetable
from tests import towns
from tests.notes import heard
from tests.sources.test_gtfs import as_frequencies, assert_as_timetabled, everywhere
from tests.towns import csv_text, feed_tables, write_feed


def read(paths, date=None, hours=("07:00", "09:00"), inside=everywhere):
    notes = []
    with heard(notes):
        return read_timetable(paths, date, hours, inside), " ".join(notes)


def changed(tmp_path, change, name="feed.zip"):
    change(tables := feed_tables())
    return write_feed(tmp_path / name, tables)


def with_service(tables, name, first, last, trips):
    tables["calendar"].append(
        tables["calendar"][0] | {"service_id": name, "start_date": first, "end_date": last}
    )
    for table, more in (("trips", {"service_id": name}), ("stop_times", {})):
        tables[table] += [
            row | {"trip_id": name + row["trip_id"]} | more
            for row in tables[table]
            if row["trip_id"].startswith(trips)
        ]


def overlapping(tables):
    with_service(tables, "new", 20240101, 20241231, "")


def repeated_periods(tables):
    as_frequencies(tables)
    tables["frequencies"] += [row | {"start_time": "08:00:00"} for row in tables["frequencies"]]


def past_midnight(tables):
    as_frequencies(tables)
    tables["frequencies"] += [
        row | {"start_time": "22:00:00", "end_time": "00:30:00"} for row in tables["frequencies"]
    ]


def exact_times(tables):
    as_frequencies(tables)
    for row in tables["frequencies"]:
        row |= {"end_time": "08:46:00", "exact_times": 1}


def at_time_of(tables, source, orders):
    for at, call in enumerate(calls := tables["stop_times"]):
        if call["stop_sequence"] in orders:
            call["arrival_time"] = call["departure_time"] = calls[
                at - call["stop_sequence"] + source
            ]["arrival_time"]


def standing_in_the_middle(tables):
    at_time_of(tables, 2, range(3, 8))


def standing_at_the_end(tables):
    at_time_of(tables, 4, range(5, 10))


def arrival_at_every_call(tables):
    at_time_of(tables, 9, range(1, 9))


def split(tables):
    tables["trips"] = [
        trip | {"trip_id": trip["trip_id"] + half, "block_id": trip["trip_id"]}
        for trip in tables["trips"]
        for half in "ab"
    ]
    tables["stop_times"] = [
        call | {"trip_id": call["trip_id"] + half}
        for call in tables["stop_times"]
        for half, orders in (("a", range(5)), ("b", range(4, 10)))
        if call["stop_sequence"] in orders
    ]


def seated(tables, kind=4):
    split(tables)
    tables["transfers"] = [
        {
            "from_trip_id": trip["trip_id"],
            "to_trip_id": trip["trip_id"][:-1] + "b",
            "transfer_type": kind,
        }
        for trip in tables["trips"][::2]
    ]
    for trip in tables["trips"] if kind == 4 else ():
        del trip["block_id"]


def placed_by_their_stations(tables):
    tables["stops"] = [
        row
        for stop in tables["stops"]
        for row in (
            stop | {"stop_lat": "", "stop_lon": "", "parent_station": "s" + stop["stop_id"]},
            stop | {"stop_id": "s" + stop["stop_id"]},
        )
    ]


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (overlapping, "32 trips are copies"),
        (repeated_periods, "counted once"),
        (past_midnight, ""),
        (exact_times, ""),
        (standing_in_the_middle, "in no time"),
        (standing_at_the_end, "in no time"),
        (arrival_at_every_call, "in no time"),
        (seated, "stay seated"),
        (split, "stay seated"),
        (placed_by_their_stations, ""),
    ],
)
def test_a_troubled_feed_reads_as_the_clean_one(tmp_path, monkeypatch, change, said, streamed):
    monkeypatch.setattr(gtfs_feed, "STREAMED_ABOVE_MB", 0 if streamed else 40)
    timetable, notes = read([changed(tmp_path, change)])
    assert_as_timetabled(timetable)
    assert said in notes


def test_calls_that_hold_the_next_timepoints_time_keep_the_trips_length(tmp_path):
    def fill(tables):
        at_time_of(tables, 5, range(1, 5))
        at_time_of(tables, 9, range(6, 9))

    timetable, _ = read([changed(tmp_path, fill)])
    assert [pattern.minutes.sum() for pattern in timetable.patterns] == pytest.approx([18] * 4)


def test_riders_who_must_alight_are_not_joined_on(tmp_path):
    timetable, _ = read([changed(tmp_path, lambda tables: seated(tables, 5))])
    assert {len(pattern.stops) for pattern in timetable.patterns} == {5, 6}


def test_the_same_trips_in_two_feeds_count_once(tmp_path):
    def renamed(tables):
        for row in (*tables["stops"], *tables["stop_times"]):
            row["stop_id"] = f"de:{row['stop_id']}"

    assert_as_timetabled(read([changed(tmp_path, len), changed(tmp_path, renamed, "b.zip")])[0])


@pytest.mark.parametrize("as_zips", [False, True])
def test_each_feed_of_a_package_is_read(tmp_path, as_zips):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for route in "489":
            tables = feed_tables()
            tables["stop_times"] = [
                call | ({"stop_id": "far"} if call["trip_id"][0] != route else {})
                for call in tables["stop_times"]
            ]
            if as_zips:
                archive.write(write_feed(tmp_path / "one.zip", tables), f"{route}.zip")
            for name, rows in () if as_zips else tables.items():
                archive.writestr(f"{route}/{name}.txt", csv_text(rows))
    timetable, notes = read([tmp_path / "all.zip"])
    assert_as_timetabled(timetable)
    assert "run nothing here were left out: all.zip: 9" in notes


def test_the_default_day_is_a_typical_one(tmp_path):
    timetable, notes = read(
        [changed(tmp_path, lambda t: with_service(t, "x", 20240101, 20240119, "4"))]
    )
    assert timetable.date == "2024-01-22"
    assert "busiest day is 2024-01-01, on which 16 trips are copies" in notes


def test_a_long_calendar_is_read_to_its_end(tmp_path):
    def lengthen(tables):
        tables["calendar"] = [
            tables["calendar"][0] | {"start_date": 20100101, "end_date": 20991231},
            tables["calendar"][0] | {"service_id": "new"},
        ]
        for trip in tables["trips"][16:]:
            trip["service_id"] = "new"

    assert_as_timetabled(read([changed(tmp_path, lengthen)])[0])


spans = st.tuples(
    st.integers(0, 40), st.integers(0, 40), st.lists(st.integers(0, 1), min_size=7, max_size=7)
)


@given(
    st.lists(spans, min_size=1, max_size=4),
    st.lists(st.tuples(st.integers(0, 60), st.sampled_from([1, 2])), min_size=1, max_size=4),
)
def test_the_busiest_day_matches_a_count_day_by_day(tmp_path_factory, weeks, exceptions):
    days, names = pd.date_range("2024-01-03", periods=90), [*feed_tables()["calendar"][0]][1:8]
    calendar = [
        {
            "service_id": n,
            **dict(zip(names, weekly, strict=True)),
            "start_date": f"{days[first]:%Y%m%d}",
            "end_date": f"{days[first + length]:%Y%m%d}",
        }
        for n, (first, length, weekly) in enumerate(weeks)
    ]
    dates = [
        {"service_id": 0, "date": f"{days[at]:%Y%m%d}", "exception_type": kind}
        for at, kind in dict(exceptions).items()
    ]
    runs = np.array(
        [
            [first <= at <= first + length and weekly[day.weekday()] for at, day in enumerate(days)]
            for first, length, weekly in weeks
        ],
        int,
    )
    for at, kind in exceptions:
        runs[0, at] = kind == 1
    trips, counts = {str(n): 2**n for n in range(4)}, 2 ** np.arange(len(weeks)) @ runs
    path = write_feed(
        tmp_path_factory.mktemp("feed") / "a.zip", {"calendar": calendar, "calendar_dates": dates}
    )
    with gtfs_feed.open_feeds(path) as (feed,):
        found = Calendar(feed, set(trips))
    assert (
        found.busiest_day(trips) == days[counts.argmax()].date()
        if counts.any()
        else found.typical_day(trips) is None
    )


@pytest.mark.parametrize("position", [(0, 0), (10.0, 50.0)])
def test_a_stop_at_no_possible_place_does_not_cut_its_line(tmp_path, position):
    def misplace(tables):
        tables["stops"][5] |= dict(zip(("stop_lat", "stop_lon"), position, strict=True))

    timetable, notes = read([changed(tmp_path, misplace)], inside=lambda lonlat: lonlat[:, 1] > 49)
    assert [(len(p.stops), p.minutes.sum()) for p in timetable.patterns[:3]] == [
        (9, 18),
        (9, 18),
        (10, 18),
    ]
    assert "left out" in notes


def test_trips_that_take_no_time_and_untimed_tails_are_left_out(tmp_path):
    def spoil(tables):
        at_time_of({"stop_times": tables["stop_times"][:160]}, 0, range(10))
        for call in tables["stop_times"][160:]:
            if call["stop_sequence"] > 2:
                call["arrival_time"] = call["departure_time"] = ""

    timetable, _ = read([changed(tmp_path, spoil)])
    assert [(p.line, p.minutes.tolist()) for p in timetable.patterns] == [("B8", [2, 2])] * 2


def ruled(tables, pickup, drop_off):
    for call in tables["stop_times"]:
        own = call["trip_id"][0] == "4"
        call["pickup_type"] = int(own and call["stop_id"] not in pickup)
        call["drop_off_type"] = int(own and call["stop_id"] not in drop_off)


def test_a_line_that_only_picks_up_carries_nobody(tmp_path):
    timetable, notes = read([changed(tmp_path, lambda tables: ruled(tables, ["400", "402"], []))])
    assert {pattern.line for pattern in timetable.patterns} == {"B8"}
    assert "only pick up" in notes


def test_nobody_boards_or_alights_where_the_feed_forbids_it(town, tmp_path):
    stops = [f"4{column:02d}" for column in range(0, 20, 2)]
    feed = changed(
        tmp_path, lambda tables: ruled(tables, stops[:4] + stops[5:], stops[:6] + stops[7:])
    )
    area = towns.area_of(town / "town.toml", {"existing.gtfs": feed})[1]
    score, pattern = area.today_score, area.today.lines[0].patterns[0]
    boardings, load = (
        score.by_line(values)[0][0]
        for values in (score.assignment.boardings, score.assignment.load)
    )
    at = {area.instance.stops.ids[stop]: call for call, stop in enumerate(pattern.calls)}
    assert boardings[at["408"]] == 0 < boardings[at["412"]]
    assert load[at["412"]] == pytest.approx(load[at["412"] - 1] + boardings[at["412"]])
    assert load[at["408"]] < load[at["408"] - 1]


@pytest.mark.parametrize("kind", [7, 12, 1400, 1501])
def test_a_route_type_is_exported_as_it_came(town, tmp_path, kind):
    feed = changed(tmp_path, lambda tables: tables["routes"][1].update(route_type=kind))
    found = geotransit.load(town / "town.toml", settings={"existing.gtfs": feed}).design(
        "metro", evaluations=100
    )
    with zipfile.ZipFile(found.save(tmp_path / "out") / "gtfs.zip") as archive:
        assert pd.read_csv(archive.open("routes.txt")).route_type.tolist() == [1, 3, kind]


def test_a_streamed_table_keeps_odd_rows_and_names_the_wrong_one(tmp_path, monkeypatch):
    monkeypatch.setattr(gtfs_feed, "STREAMED_ABOVE_MB", 0)
    tables = feed_tables()
    rows = csv_text([call | {"stop_headsign": "Köln"} for call in tables["stop_times"]]).split("\n")
    rows[3], rows[5] = rows[3].removesuffix(",Köln"), rows[5].replace(",", ", ")
    assert_as_timetabled(
        read(
            [
                write_feed(
                    tmp_path / "a.zip", tables | {"stop_times": "\n".join(rows).encode("cp1252")}
                )
            ]
        )[0]
    )
    rows[20] = rows[20].replace(":", "h")
    with pytest.raises(InputError, match=r"stop_times.txt, row 21: arrival_time"):
        read([write_feed(tmp_path / "b.zip", tables | {"stop_times": "\n".join(rows).encode()})])


def test_running_out_of_memory_is_a_clear_error(town, tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setenv("GEOTRANSIT_CACHE", str(tmp_path))
    monkeypatch.setattr(gtfs_feed, "decode", exhausted)
    with pytest.raises(
        InputError, match=r"'timetable': there is not enough memory. Study a smaller"
    ):
        geotransit.load(town / "town.toml")
