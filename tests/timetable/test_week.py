"""A new network's week, its cost, and the feed that an agency can publish."""

import datetime as dt
import re

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
import shapely

import geotransit
from geotransit.model.travel_model import Rates
from geotransit.pipeline.city import parts_of
from geotransit.pipeline.design import proposal_of
from geotransit.scoring.assignment import assign
from geotransit.study.service.year import Vehicle, Year
from tests import towns, weeks
from tests.weeks import DATES, SATURDAY, SUNDAY, WEEKDAY, calls_on, departures, trips_on

NEW_NETWORK = {"fleet": "existing", **towns.FROM_SCRATCH, "timetable": True, "evaluations": 3000}
TYPES = {
    "mini": {"capacity": 8, "cost_per_hour": 50, "cost_per_km": 1, "price": 0.1},
    "dear mini": {"capacity": 8, "cost_per_hour": 60},
    "large": {"capacity": 500},
}


@pytest.fixture(scope="module")
def redesign(agency, tmp_path_factory):
    design = agency.design("bus", **NEW_NETWORK)
    return design, design.save(tmp_path_factory.mktemp("redesign"))


def notices(feed, date):
    found = gtfs_guru.validate(str(feed), date=str(date))
    return {n.code for n in found.errors()}, {n.code for n in found.warnings()}


def test_todays_network_comes_back_with_each_day_of_its_week(agency, published, todays):
    design = agency.score(agency.today, timetable=True)
    feed = published(design)
    for date in (WEEKDAY + dt.timedelta(days) for days in range(7)):
        assert trips_on(feed, date) == trips_on(todays, date)
    assert feed["agency"].agency_name.tolist() == ["Town Buses", "County Coaches"]
    assert not any(design.summary["appraisal"].values())


@pytest.mark.parametrize("name", ["newport", "chattanooga", "madison", "ithaca"])
def test_so_does_a_real_agencys_in_a_feed_as_valid_as_its_own(real_city, name, tmp_path):
    city = real_city(name)
    area, design = parts_of(city)[0], city.score(city.today, timetable=True)
    ours, theirs = design.save(tmp_path) / "timetable" / "gtfs.zip", area.settings.existing.gtfs[0]
    assert list(design.summary["appraisal"].values()) == pytest.approx(
        [0] * 7 + [None] * 2, abs=0.01
    )
    date, tables = (
        dt.date.fromisoformat(area.date),
        [weeks.tables_of(feed) for feed in (ours, theirs)],
    )
    for ahead in (0, 5 - date.weekday(), 6 - date.weekday()):
        now, then = (trips_on(own, date + dt.timedelta(ahead)) for own in tables)
        operators = set(tables[0]["agency"].agency_id)
        assert now == {trip: calls for trip, calls in then.items() if calls[0][0] in operators}
    errors, warnings = notices(ours, date)
    assert not errors
    assert warnings <= notices(theirs, date)[1]


def test_a_new_network_keeps_to_todays_hours_cost_and_fleet(redesign):
    week = redesign[0].summary["week"]
    assert week["after"]["peak_fleet"] <= week["before"]["peak_fleet"]
    for key in ("operating_cost_per_year", *(key for key in week["after"] if "hours" in key)):
        assert 0.6 * week["before"][key] < week["after"][key] <= week["before"][key]


def test_its_figures_are_those_of_its_feed(redesign):
    design, folder = redesign
    feed, week = weeks.tables_of(folder / "timetable" / "gtfs.zip"), design.summary["week"]
    hours, blocks = [], [pd.read_csv(path) for path in (folder / "timetable").glob("blocks*.csv")]
    for date in DATES:
        inside = calls_on(feed, date).query("agency_id == 'T'")
        hours.append(inside.groupby("trip_id")["at"].agg(np.ptp).sum() * 1.12 / 60)
    turning = 1 + max(line.turn_min / line.running_min for line in proposal_of(design).lines)
    year = np.dot(hours, [255, 52, 58])
    assert year - 1 <= week["after"]["vehicle_hours_per_year"] <= turning * year + 1
    assert week["after"]["peak_fleet"] == max(day.block.nunique() for day in blocks)
    assert set(pd.concat(blocks).trip_id) <= set(feed["trips"].trip_id)
    more = week["after"]["operating_cost_per_year"] - week["before"]["operating_cost_per_year"]
    assert design.summary["appraisal"]["yearly_operating_cost"] == pytest.approx(more)
    assert (
        design.summary["timetable"]["operating_cost_per_year"]
        == week["after"]["operating_cost_per_year"]
    )


def test_a_periods_lines_give_riders_what_the_study_hours_do(redesign):
    proposal = proposal_of(redesign[0])
    instance, view = proposal.after.instance, proposal.week.after.view(0, 1)
    ours, theirs = (assign(instance, own, crowding=False) for own in (view, proposal.after.network))
    assert np.vdot(instance.trips, ours.cost) == pytest.approx(
        np.vdot(instance.trips, theirs.cost), rel=0.01
    )


def test_it_leaves_school_trips_alone_and_names_the_places_that_lose(redesign, todays):
    folder = redesign[1]
    feed = weeks.tables_of(folder / "timetable" / "gtfs.zip")
    assert departures(feed, WEEKDAY, "S") == departures(todays, WEEKDAY, "S")
    stops = feed["stops"].set_index("stop_id")[["stop_lon", "stop_lat"]].astype(float)
    served = shapely.MultiPoint(
        towns.HOME.to_xy(stops.loc[calls_on(feed, SUNDAY).stop_id].to_numpy())
    )
    were = todays["stops"].set_index("stop_id").loc[calls_on(todays, SUNDAY).stop_id.unique()]
    far = (
        shapely.distance(
            shapely.points(towns.HOME.to_xy(were[["stop_lon", "stop_lat"]].to_numpy(float))), served
        )
        > 420
    )
    listed = pd.read_csv(folder / "service_losses.csv").query("when == 'Sundays'")
    assert 0 < far.sum() <= len(listed) <= len(were)


def test_its_feed_is_valid_with_stops_on_their_shapes(redesign, agency_feed):
    path = redesign[1] / "timetable" / "gtfs.zip"
    errors, warnings = notices(path, WEEKDAY)
    assert not errors
    assert warnings <= notices(agency_feed, WEEKDAY)[1]
    feed = weeks.tables_of(path)
    points = feed["shapes"].astype({"shape_pt_lon": float, "shape_pt_lat": float})
    shapes = {
        name: shapely.LineString(towns.HOME.to_xy(own[["shape_pt_lon", "shape_pt_lat"]].to_numpy()))
        for name, own in points.groupby("shape_id")
    }
    calls = calls_on(feed, WEEKDAY).query("shape_id != ''").merge(feed["stops"], on="stop_id")
    stops = shapely.points(towns.HOME.to_xy(calls[["stop_lon", "stop_lat"]].to_numpy(float)))
    assert shapely.distance(stops, calls.shape_id.map(shapes).to_numpy()).max() <= 51


def test_printed_timetables_say_their_days(redesign):
    page = (redesign[1] / "timetable" / "timetables.html").read_text("utf-8")
    assert set(re.findall(r": ([\w ]+)</h3>", page)) == {
        "Monday to Friday",
        "Saturday",
        "Sunday",
    }
    assert "No service: Saturday; Sunday." in page


def test_standards_hold_for_each_class(load_agency, published):
    standards = {
        "frequent": {
            "weekday": ["05:00", "24:00"],
            "sunday": ["07:00", "23:00"],
            "max_headway_min": 20,
        },
        "local": {"saturday": ["06:00", "21:00"], "max_headway_min": 30},
    }
    city = load_agency(timetable__standards=standards)
    own = city.today.drop_duplicates("line").query("line in ['M', 'C']")[["geometry"]]
    design = city.score(
        own.assign(line=["F", "L"], headway_min=[10, 30]), replace_buses=False, timetable=True
    )
    feed = published(design)
    for line, date, first, last, longest in (
        ("F", WEEKDAY, 5, 24, 20), ("F", SUNDAY, 7, 23, 20),
        ("L", SATURDAY, 6, 21, 30), ("L", WEEKDAY, 6, 22, 30),
    ):  # fmt: skip
        for direction in (0, 1):
            times = np.array(departures(feed, date, line, direction=direction))
            within = times[(60 * first <= times) & (times < 60 * last)]
            assert np.diff([60 * first, *within, 60 * last]).max() <= longest
    assert "least service" not in " ".join(design.summary["notes"])


def test_a_standard_beyond_the_budget_is_named_with_its_hours(load_agency):
    always = {"sunday": ["05:00", "24:00"], "max_headway_min": 30}
    city = load_agency(timetable__standards={"frequent": always, "local": always})
    summary = city.design("bus", **NEW_NETWORK).summary
    assert re.search(r"On a Sunday.*about \d+ more hours", " ".join(summary["notes"]))
    assert (
        summary["week"]["after"]["vehicle_hours_sunday"]
        <= summary["week"]["before"]["vehicle_hours_sunday"]
    )


def test_each_line_gets_the_cheapest_vehicle_that_carries_it(load_agency, tmp_path):
    city = load_agency(timetable__vehicle_types=TYPES)
    today = city.today
    aboard = (today.peak_load * today.headway_min / 60).groupby(today.line).max()
    types = TYPES | {
        name: TYPES[name] | {"capacity": aboard.median() * 1.01} for name in ("mini", "dear mini")
    }
    city = load_agency(timetable__vehicle_types=types)
    design = city.score(today, timetable=True)
    lines = pd.DataFrame(design.summary["week"]["lines"]).set_index("line")
    wanted = np.where(aboard <= aboard.median(), "mini", "large")
    assert lines.vehicle[aboard.index].tolist() == wanted.tolist()
    rate = lines.operating_cost_per_year / lines.vehicle_hours_per_year
    assert rate[lines.vehicle == "mini"].max() < 70 < 100 < rate[lines.vehicle == "large"].min()
    assert not any(design.summary["appraisal"].values())
    folder = design.save(tmp_path)
    blocks = pd.read_csv(folder / "timetable" / "blocks.csv").assign(
        operator=lambda t: t.line == "X"
    )
    assert blocks.groupby("block")[["vehicle", "operator"]].nunique().max().tolist() == [1, 1]
    assert (
        parts_of(geotransit.load(folder / "settings.toml"))[0].settings.timetable
        == parts_of(city)[0].settings.timetable
    )


def test_the_feed_has_the_users_agency_and_dates(load_agency, published):
    keys = {
        "agency_name": "New Transit", "agency_url": "https://transit.example/",
        "agency_phone": "123", "start_date": dt.date(2027, 3, 1),
        "end_date": dt.date(2027, 12, 31), "holidays": [dt.date(2027, 5, 3)],
    }  # fmt: skip
    city = load_agency(timetable=keys)
    feed = published(city.design("bus", **NEW_NETWORK))
    ours = feed["agency"].set_index("agency_name").loc["New Transit"]
    assert (ours.agency_url, ours.agency_phone) == ("https://transit.example/", "123")
    calls = calls_on(feed, dt.date(2027, 3, 1))
    assert set(calls.line[calls.agency_id != ours.agency_id]) == {"S", "X"}
    assert calls.query("block_id != ''").groupby("block_id").agency_id.nunique().max() == 1
    assert trips_on(feed, dt.date(2027, 5, 3)) == trips_on(feed, dt.date(2027, 5, 2)) != {}
    assert not trips_on(feed, dt.date(2027, 2, 26))
    assert not trips_on(feed, dt.date(2028, 1, 3))


def test_the_report_gives_one_peak_fleet_and_the_losses(town, agency_feed, tmp_path):
    keys = {
        "existing.gtfs": agency_feed,
        "existing.date": WEEKDAY,
        "existing.hours": ["07:00", "09:00"],
    }
    bus = {"kind": "bus", "fleet": "existing", **towns.FROM_SCRATCH, "timetable": True}
    study = geotransit.run(
        town / "town.toml",
        out=tmp_path,
        settings=keys | {"designs": {"bus": bus}},
        evaluations=3000,
    )
    page, week = study.report.read_text("utf-8"), study["bus"].summary["week"]
    fleets = [str(week[when]["peak_fleet"]) for when in ("before", "after")]
    cell = r"</bdi></td><td><bdi>(\d+)"
    assert [
        list(row)
        for row in re.findall(f"(?:fleet of buses|Buses in service|Vehicles){cell}{cell}", page)
    ] == [fleets] * 2
    assert set(re.findall(r"(\d+) buses", " ".join(re.findall('class="result.*', page)))) == {
        fleets[1]
    }
    assert "Places that lose early, evening or weekend service" in page
    assert set(pd.read_csv(tmp_path / "city" / "service.csv").line) == set("MCSWX")


def test_buses_count_as_saved_only_as_far_as_fewer_run():
    bus = Vehicle("bus", True, 80, Rates(78, 2), 0.6, 12)
    today = Year({}, {bus: 50}, 40)
    added = [
        Year({}, {bus: fleet}, busiest).added_to(today)[bus]
        for fleet, busiest in ((49, 41), (40, 37), (48, 30), (53, 40))
    ]
    assert added == pytest.approx([0, -3, -2, 3])


def test_two_feeds_with_the_same_ids_are_published_side_by_side(
    load_agency, agency_feed, published, tmp_path
):
    tables, kept = weeks.feed_tables(), ("M0@360", "M1@364")
    tables["trips"] = [row for row in tables["trips"] if row["trip_id"] in kept]
    tables["stop_times"] = [
        row | {"stop_id": f"8{row['stop_id'][1:]}"}
        for row in tables["stop_times"]
        if row["trip_id"] in kept
    ]
    period = {"start_time": "06:00:00", "end_time": "20:00:00", "headway_secs": 900}
    tables["frequencies"] = [{"trip_id": trip} | period for trip in kept]
    city = load_agency(existing__gtfs=[agency_feed, towns.write_feed(tmp_path / "b.zip", tables)])
    lines = city.today
    lines.loc[lines.line == "M (rM)", "headway_min"] = 10
    calls = calls_on(published(city.score(lines, timetable=True)), WEEKDAY).query("line == 'M'")
    trips = calls.groupby("agency_id").trip_id.nunique().tolist()
    assert trips == [2 * 53 + 2, 2 * (12 * 4 + 2 * 6)]
    assert not notices(tmp_path / "timetable" / "gtfs.zip", WEEKDAY)[0]
