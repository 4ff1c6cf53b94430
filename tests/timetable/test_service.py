"""A line's service: read from a feed, written as text, and set by users."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geotransit import InputError
from geotransit.model.service import Span, departures_of, spans_of
from geotransit.sources.networks.service_text import parse_service, service_text
from tests import towns, weeks
from tests.weeks import SATURDAY, SUNDAY, WEEKDAY, departures, every, trips_on

EDGES = [300, 420, 540, 900, 1080, 1200, 1440]


@given(st.sets(st.integers(240, 1600), max_size=90))
def test_a_description_keeps_each_periods_trips_and_the_first_and_last(minutes):
    times = np.array(sorted(minutes), float)
    spans = parse_service(service_text(spans_of(times, EDGES)))
    again = departures_of(spans)
    assert np.histogram(again, [0, *EDGES[1:-1], 2000])[0].tolist() == (
        np.histogram(times, [0, *EDGES[1:-1], 2000])[0].tolist()
    )
    assert [span.first for span in spans[:1]] + [span.last for span in spans[-1:]] == [
        *times[:1],
        *times[-1:],
    ]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("6:00-7:00 every 20; 07:00-08:00 every 30", [360, 380, 400, 420, 450, 480]),
        ("06:00 \u2013 06:15 every 7,5 min, 9.10", [360, 367.5, 375, 550]),
        ("23:00-00:30 @ 45; 01:10", [1380, 1425, 1470, 1510]),
        ("None", []),
    ],
)
def test_service_is_read_as_people_write_it(text, times):
    assert departures_of(parse_service(text)).tolist() == times


def test_spans_that_meet_do_not_bunch():
    assert departures_of((Span(0, 55, 25), Span(55, 115, 30))).tolist() == [0, 25, 55, 85, 115]


def test_todays_lines_have_their_week(agency):
    main = agency.today.query("line == 'M'").iloc[0]
    assert (main.service_saturday[6:], main.service_sunday[6:]) in {
        ("22:00 every 30", "19:00 every 60"),
        ("22:04 every 30", "19:04 every 60"),
    }
    commuter = agency.today.query("line == 'C'").iloc[0]
    assert (commuter.service_weekday, commuter.service_sunday) == ("07:00-08:30 every 30", "none")
    lines = {row["line"]: row for row in agency.score(agency.today).summary["week"]["lines"]}
    assert {line: row["class"] for line, row in lines.items()} == {
        "M": "local", "C": "peak", "S": "school", "W": "weekend", "X": "local",
    }  # fmt: skip
    assert [line for line, row in lines.items() if row["trips_sunday"]] == ["M", "W"]


def test_a_holiday_does_not_stand_for_its_day(load_agency, tmp_path):
    tables = weeks.feed_tables()
    tables["calendar_dates"] = [{"service_id": "sat", "date": 20240608, "exception_type": 2}]
    city = load_agency(existing__gtfs=towns.write_feed(tmp_path / "gtfs.zip", tables))
    assert "every 30" in city.today.query("line == 'M'").service_saturday.iloc[0]


def test_a_study_of_a_saturday_has_the_same_week(agency, load_agency):
    other = load_agency(existing__date=SATURDAY, existing__hours=["10:00", "12:00"])
    ours, theirs = (city.score(city.today).summary["week"]["after"] for city in (agency, other))
    assert theirs == pytest.approx(ours, rel=0.01)


def test_a_year_counts_each_kind_of_day(agency, load_agency):
    # Trips of 18 min but for M's short one and those of S and W, with 12% of layover.
    weekday = (2 * 53 + 1 + 8 + 2 * 15) * 18 + 12 + 2 * 8
    saturday, sunday = (2 * 29 + 2 * 15) * 18 + 14 * 10, 22 * 18 + 8 * 10
    hours = agency.score(agency.today).summary["week"]["after"]["vehicle_hours_per_year"]
    assert hours == pytest.approx((255 * weekday + 52 * saturday + 58 * sunday) * 1.12 / 60)
    city = load_agency(timetable__days_per_year=280)
    hours = city.score(city.today).summary["week"]["after"]["vehicle_hours_per_year"]
    assert hours == pytest.approx(280 * weekday * 1.12 / 60)


def test_sunday_service_is_added_and_nothing_else_changes(agency, published, todays):
    lines = agency.today
    lines.loc[lines.line == "X", "service_sunday"] = "10:00-16:00 every 120"
    design = agency.score(lines, timetable=True)
    feed, found = published(design), design.summary["appraisal"]
    assert departures(feed, SUNDAY, "X") == sorted(2 * every(10, 16, 120))
    assert all(trips_on(feed, date) == trips_on(todays, date) for date in (WEEKDAY, SATURDAY))
    hours, km = 8 * 18 * 1.12 / 60, 8 * 4.5
    assert found["yearly_operating_cost"] == pytest.approx(58 * (78 * hours + 2 * km), rel=0.02)
    assert found["yearly_benefit"] > 0


def test_one_span_of_todays_is_changed_and_the_others_keep_their_trips(agency, published, todays):
    lines = agency.today
    is_in = lines.line == "C"
    lines.loc[is_in, "service_weekday"] += "; 10:00-12:00 every 60"
    feed = published(agency.score(lines, timetable=True))
    assert departures(feed, WEEKDAY, "C", direction=0) == [*every(7, 8.5, 30), 600, 660, 720]
    assert trips_on(todays, WEEKDAY).items() <= trips_on(feed, WEEKDAY).items()


def test_a_way_home_that_the_study_hours_lack_can_be_set(agency, published):
    lines = agency.today
    inward = lines.query("line == 'C'")
    back = inward[["line"]].assign(one_way=True, service_weekday="15:00-19:00 every 60")
    both = pd.concat([lines, back.set_geometry(inward.reverse())], ignore_index=True)
    feed = published(agency.score(both, timetable=True))
    assert departures(feed, WEEKDAY, "C") == every(7, 8.5, 30) + every(15, 19, 60)


def test_a_day_that_is_given_up_is_reported(agency, published):
    lines = agency.today
    lines.loc[lines.line == "M", "service_sunday"] = "none"
    design = agency.score(lines, timetable=True)
    assert not departures(published(design), SUNDAY, "M")
    loss = next(loss for loss in design.summary["week"]["losses"] if loss["when"] == "Sundays")
    assert len(loss["stops"]) == 10
    assert loss["people"] > 0
    assert design.summary["appraisal"]["yearly_benefit"] < 0


def drawn(*paths, **columns):
    shapes = [shapely.LineString(towns.HOME.to_lonlat(np.array(path, float))) for path in paths]
    return gpd.GeoDataFrame({"line": "N"} | columns, range(len(shapes)), geometry=shapes, crs=4326)


STREET_8 = [(125, 2000), (4625, 2000)]


def test_a_new_line_runs_what_is_set_and_its_other_days_are_planned(agency, published):
    line = drawn(
        STREET_8,
        service_weekday="06:00-09:00 every 12; 09:00-21:00 every 40",
        service_sunday="none",
    )
    design = agency.score(line, replace_buses=False, timetable=True)
    feed = published(design)
    there, back = (departures(feed, WEEKDAY, "N", direction=way) for way in (0, 1))
    assert there == every(6, 8.9, 12) + every(9, 21, 40)
    assert 0 <= back[0] - there[0] < 12
    assert np.diff(back).tolist() == np.diff(there).tolist()
    assert design.lines.headway_min[0] == 12
    assert len(departures(feed, SATURDAY, "N")) >= 2 * 12
    assert not departures(feed, SUNDAY, "N")


def test_a_line_may_run_outside_the_study_hours_alone(agency, published, tmp_path):
    design = agency.score(
        drawn(STREET_8, service_weekday="22:00-01:00 every 30"), replace_buses=False, timetable=True
    )
    assert departures(published(design), WEEKDAY, "N", direction=0) == every(22, 25, 30)
    summary = design.summary
    assert summary["after"]["people_near_stop"] == summary["before"]["people_near_stop"]
    assert summary["after"]["mean_trip_min"] == pytest.approx(summary["before"]["mean_trip_min"])
    assert summary["appraisal"]["yearly_benefit"] > 0
    again = agency.score(tmp_path / "lines.geojson", replace_buses=False).summary
    assert again["appraisal"] == pytest.approx(summary["appraisal"], rel=1e-3)


def test_such_a_line_stays_when_others_are_changed_around_it(agency):
    night = drawn(STREET_8, service_weekday="22:00-01:00 every 30")
    base = agency.score(night, replace_buses=False)
    for keys in ({"max_changes": 2}, {"fleet": 8}):
        week = agency.design("bus", base=base, evaluations=300, **keys).summary["week"]
        assert next(row["trips_weekday"] for row in week["lines"] if row["line"] == "N") == 14


def test_a_headway_holds_in_the_study_hours_and_a_note_says_so(agency, published):
    line = drawn(STREET_8, headway_min=10, service_weekday="06:00-20:00 every 30")
    design = agency.score(line, replace_buses=False, timetable=True)
    times = np.array(departures(published(design), WEEKDAY, "N", direction=0))
    assert set(np.diff(times[(times >= 420) & (times < 540)])) == {10}
    assert times[times >= 540].tolist() == every(9, 20, 30)
    assert "Clear headway_min" in " ".join(design.summary["notes"])


@pytest.mark.parametrize("keys", [{"headway_min": 30}, {"service_weekday": "06:00-20:00 every 30"}])
def test_new_branches_take_turns_on_their_trunk(agency, published, keys):
    trunk = [(125, 2000), (3000, 2000)]
    lines = drawn(
        [*trunk, (4625, 2000)], [*trunk, (3000, 3000), (4625, 3000)], one_way=False, **keys
    )
    feed = published(agency.score(lines, replace_buses=False, timetable=True))
    for direction in (0, 1):
        times = np.array(departures(feed, WEEKDAY, "N", "804", direction))
        assert np.diff(times[(times >= 450) & (times < 540)]) == pytest.approx(15, abs=1)


def test_service_that_cannot_be_read_names_its_place(agency, tmp_path):
    drawn(STREET_8, service_sunday="hourly").to_file(tmp_path / "lines.gpkg")
    with pytest.raises(
        InputError, match=r"lines\.gpkg.* 1: in service_sunday, 'hourly'.*Write it as"
    ):
        agency.score(tmp_path / "lines.gpkg")


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_service_survives_a_shapefile(agency, tmp_path):
    line = drawn(STREET_8, service_saturday="10:00-12:00 every 60")
    line.to_file(tmp_path / "lines.shp")
    rows = agency.score(tmp_path / "lines.shp", replace_buses=False).summary["week"]["lines"]
    assert next(row["trips_saturday"] for row in rows if row["line"] == "N") == 6


def test_lines_with_one_headway_keep_todays_week(agency):
    old = agency.today.drop(columns=["service_weekday", "service_saturday", "service_sunday"])
    week = agency.score(old).summary["week"]
    assert week["after"] == week["before"]


def test_a_feed_of_one_date_plans_no_weekend(load_agency, tmp_path):
    tables = weeks.feed_tables()
    one_day = dict.fromkeys(("start_date", "end_date"), f"{WEEKDAY:%Y%m%d}")
    tables["calendar"] = [row | one_day for row in tables["calendar"]]
    city = load_agency(existing__gtfs=towns.write_feed(tmp_path / "gtfs.zip", tables))
    summary = city.score(city.today, timetable=True).summary
    assert summary["week"]["days"]["weekday"] == pytest.approx(300)
    assert "covers no Saturday or Sunday" in " ".join(summary["notes"])
