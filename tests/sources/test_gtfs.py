import datetime as dt
import zipfile

import numpy as np
import pytest

from geotransit import InputError
from geotransit.sources.files import limits
from geotransit.sources.gtfs.patterns import read_timetable
from tests.towns import csv_text, feed_tables, write_feed


def everywhere(lonlat):
    return np.ones(len(lonlat), bool)


def read(path, date=None, hours=None, inside=everywhere):
    return read_timetable([path], date, hours, inside)


def assert_as_timetabled(timetable):
    assert [(p.line, len(p.stops), p.headway_min) for p in timetable.patterns] == [
        ("B4", 10, 15)
    ] * 2 + [("B8", 10, 15)] * 2
    for pattern in timetable.patterns:
        assert pattern.minutes == pytest.approx([2] * 9, abs=0.01)


def blank_between_ends(tables):
    for call in tables["stop_times"]:
        if 0 < call["stop_sequence"] < 9:
            call["arrival_time"] = call["departure_time"] = ""


def shift_hours(tables, hours):
    for call in tables["stop_times"]:
        call["arrival_time"] = call["departure_time"] = (
            f"{int(call['arrival_time'][:2]) + hours}{call['arrival_time'][2:]}"
        )


def dates_only(tables):
    del tables["calendar"]
    tables["calendar_dates"] = [{"service_id": "week", "date": 20190305, "exception_type": 1}]


def as_frequencies(tables):
    for name in ("trips", "stop_times"):
        tables[name] = [row for row in tables[name] if row["trip_id"].endswith("/420")]
    tables["frequencies"] = [
        {
            "trip_id": t["trip_id"],
            "start_time": "07:00:00",
            "end_time": "09:00:00",
            "headway_secs": 900,
        }
        for t in tables["trips"]
    ]


def odd_ids(tables):
    for row in (*tables["stops"], *tables["stop_times"]):
        row["stop_id"] = {"400": "NA", "402": "007", "404": "7"}.get(row["stop_id"], row["stop_id"])


QUIRKS = {
    "none": lambda _: None,
    "blank times": blank_between_ends,
    "one-digit hours": lambda tables: shift_hours(tables, 0),
    "past midnight": lambda tables: shift_hours(tables, 24),
    "only calendar_dates": dates_only,
    "frequencies": as_frequencies,
    "odd ids": odd_ids,
    "padded headers": lambda tables: tables.update(
        stops=csv_text(tables["stops"]).replace(",", " , ", 3).encode("utf-8-sig")
    ),
    "dangling parents": lambda tables: [
        stop.update(parent_station="gone") for stop in tables["stops"]
    ],
    "extended route types": lambda tables: [
        route.update(route_type=704) for route in tables["routes"]
    ],
    "shuffled calls": lambda tables: tables["stop_times"].reverse(),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_feed_reads_alike_whatever_its_quirk(tmp_path, quirk):
    tables = feed_tables()
    QUIRKS[quirk](tables)
    timetable = read(
        write_feed(tmp_path / "feed.zip", tables),
        dt.date(2024, 1, 3) if quirk == "past midnight" else None,
    )
    assert_as_timetabled(timetable)
    assert timetable.hours == ("07:00", "09:00")
    assert {pattern.mode for pattern in timetable.patterns} == {"bus"}


def test_member_names_never_decide_where_we_write(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    path = write_feed(tmp_path / "feed.zip", feed_tables(), "../escaped/", "cp1252")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/stops.txt", b"\0\5\26\7")
    assert_as_timetabled(read(path))
    assert sorted(found.name for found in tmp_path.rglob("*")) == ["feed.zip", "work"]


def test_a_folder_reads_like_a_zip(tmp_path):
    for name, rows in feed_tables().items():
        (tmp_path / f"{name}.txt").write_text(csv_text(rows), "utf-8")
    assert_as_timetabled(read(tmp_path))


def test_lines_are_cut_at_the_study_area(town):
    timetable = read(
        town / "gtfs.zip", hours=("07:00", "09:30"), inside=lambda lonlat: lonlat[:, 0] < 10.035
    )
    assert {(len(p.stops), p.minutes.sum()) for p in timetable.patterns} == {(5, 8)}


def test_a_day_or_hours_without_service_suggest_better_ones(town):
    with pytest.raises(InputError, match=r"runs nothing .* on 2024-01-06.*such as 2024-01-01"):
        read(town / "gtfs.zip", dt.date(2024, 1, 6))
    with pytest.raises(InputError, match=r'\["07:00", "09:00"\], its busiest'):
        read(town / "gtfs.zip", hours=("15:00", "16:00"))


def test_a_zip_that_unpacks_past_the_limit_is_refused_unread(town, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 0.001)
    with pytest.raises(InputError, match=r"unpacked, holds .* above the limit"):
        read(town / "gtfs.zip")


def test_every_real_feed_loads(data):
    feeds = [*(data / "gtfs").glob("*.zip"), *(data / "cities").glob("*/gtfs*.zip")]
    assert len(feeds) >= 10
    for path in feeds:
        patterns = read(path).patterns
        assert patterns, path
        assert all(p.headway_min > 0 and (p.minutes >= 0).all() for p in patterns), path


def test_porto_alegre_defaults_to_its_afternoon(data):
    assert "12:00" <= read(data / "cities/porto_alegre/gtfs_bus_eptc.zip").hours[0] <= "14:00"
