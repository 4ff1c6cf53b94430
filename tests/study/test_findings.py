"""Who is near service and what they reach, against figures worked out by hand or by brute force."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from geotransit.errors import InputError
from geotransit.export.report_files import findings_of
from geotransit.model import Network
from geotransit.scoring.departures import wishes
from geotransit.study.findings.accessibility import WITHIN_MIN
from geotransit.study.findings.changes import closures, fates
from geotransit.study.findings.cohorts import districts, others_than
from geotransit.study.findings.frequency import ANY, NONE
from geotransit.study.findings.landmarks import losing_service
from geotransit.study.findings.shortfalls import service_gaps, slow_hops
from tests import towns, weeks
from tests.notes import heard

EVERY_15, EVERY_30, EVERY_60 = range(3)


def area_with(town, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return towns.area_of(town / "town.toml", keys)[1]


def today_of(area):
    return findings_of(area, []).today


def place_at(area, x, y):
    at = area.frame.to_xy(towns.HOME.to_lonlat(np.array([x, y], float)))
    return np.hypot(*(area.places.xy - at).T).argmin()


def as_table(walks, stops):
    table = np.full((len(walks.start) - 1, stops), np.inf)
    table[walks.rows(), walks.to] = walks.value
    return table


def only(area, name):
    return Network(tuple(line for line in area.today if line.id == name))


@pytest.fixture(scope="module")
def today(area):
    return today_of(area)


def test_each_place_has_the_frequency_of_its_street_at_each_time(town, tmp_path):
    between = weeks.both_ways("N", weeks.street(4, 12), week=weeks.every(6.17, 14, 20))
    feed = towns.write_feed(tmp_path / "feed.zip", weeks.feed_tables(between))
    area = area_with(town, existing__gtfs=feed, existing__hours=["07:00", "09:00"])
    classes = today_of(area).classes
    # The peak, midday, the evening and Sunday.
    expected = {
        (625, 1000): [EVERY_30, EVERY_30, EVERY_30, EVERY_60],
        (4125, 1000): [EVERY_15, EVERY_15, EVERY_30, EVERY_60],
        (625, 2000): [EVERY_30, NONE, NONE, NONE],
        (4125, 3000): [NONE, NONE, NONE, ANY],
        (625, 3000): [NONE] * 4,
    }
    assert {at: classes[:, place_at(area, *at)].tolist() for at in expected} == expected


def test_the_classes_add_up_to_the_people_near_a_stop(area, today):
    near = today.near(area.places.people)[0]
    share = area.today_score.figures()["people_near_stop"]
    assert near == pytest.approx([share] * 4 + [1 - share])
    assert service_gaps(today).people.sum() == pytest.approx((1 - share) * area.places.people.sum())


def test_the_jobs_within_reach_are_those_of_trying_every_bus(area, today):
    """The two lines never meet, so nobody transfers."""
    instance, (first, end), some = area.instance, area.study_minutes, slice(None, None, 37)
    access, egress = (as_table(x, len(area.xy)) for x in (instance.access, instance.egress))
    targets = instance.at_destinations(np.arange(len(egress)))[some]
    moments = first + (end - first) * wishes(len(access))[some]
    access, egress = access[some], egress[targets]
    best = np.minimum(instance.walk_min[some], 120)[..., None] + 0 * moments[:, None]
    for trip in today.week.trips.on(area.study_day):
        stops = list(trip.course.stops)
        for at, stop in enumerate(stops[:-1] if first <= trip.times[-1] <= end + 150 else ()):
            arrives = (egress[..., stops[at + 1 :]] + trip.times[at + 1 :]).min(axis=2)
            setting_out = np.where(moments + access[:, [stop]] <= trip.times[at], moments, -np.inf)
            best = np.minimum(best, arrives[..., None] - setting_out[:, None])
    jobs, minutes = instance.destinations.jobs[targets], best.mean(axis=2)
    expected = [(jobs * (minutes <= most)).sum() for most in WITHIN_MIN]
    assert today.accessibility.jobs[:, some].sum(axis=1) == pytest.approx(expected, rel=0.002)
    assert 0 < expected[0] < expected[1] < expected[2]


@pytest.fixture(scope="module")
def with_clinic(town, tmp_path_factory):
    path = tmp_path_factory.mktemp("places") / "places.geojson"
    points = shapely.points([(125, 2000), (90_000, 0)])
    towns.write_layer(path, points, name=["West Clinic", "Far Clinic"], kind=["clinic"] * 2)
    notes = []
    with heard(notes):
        found = today_of(area_with(town, output__places=path))
        assert len(found.accessibility.to_nearest) == 1
    assert any("places outside the study area were left out" in note for note in notes)
    return found


def test_the_time_to_a_place_is_a_wait_and_a_ride_or_else_a_walk(with_clinic):
    area, (minutes,) = with_clinic.area, with_clinic.accessibility.to_nearest
    x, y = towns.HOME.to_xy(area.frame.to_lonlat(area.instance.origins.xy)).T
    per_min = area.settings.model.walk_kmh / 0.06
    # Buses come every 15 min, and make 250 m a minute. A stop is at most 250 m away.
    on_line = (np.abs(y - 2000) < 60) & (y > towns.RIVER_Y) & (x > 2000)
    assert on_line.any()
    assert minutes[on_line] == pytest.approx(7.5 + (x[on_line] - 125) / 250 + 2.5, abs=4)
    beside = (y > 2000) & (x + y < 2800)
    assert beside.any()
    assert minutes[beside] == pytest.approx((abs(x - 125) + y - 2000)[beside] / per_min, abs=3)


def test_an_isochrone_follows_the_line_and_does_not_jump_the_river(with_clinic):
    frame = with_clinic.area.frame
    within_30 = with_clinic.accessibility.isochrones[0, 0]
    points = frame.to_xy(towns.HOME.to_lonlat(np.array([(4125.0, 2000), (2500, 1500)])))
    assert shapely.contains_xy(within_30, *points.T).tolist() == [True, False]


def test_dropping_a_line_closes_its_stops_and_names_who_and_what_loses_them(with_clinic):
    area = with_clinic.area
    after, count = only(area, "B4"), len(area.xy)
    closed, masks = (
        closures(area, area.today, after),
        [x.served(count) for x in (area.today, after)],
    )
    assert set(closed.stops) == set(only(area, "B8").lines[0].stops)
    shares = [area.instance.people_near(mask) for mask in masks]
    assert closed.cut_off.sum() == pytest.approx((shares[0] - shares[1]) * area.places.people.sum())
    assert closed.walk_m == pytest.approx(1300, rel=0.05)
    assert [mark.name for mark in losing_service(area, *masks)] == ["West Clinic"]
    assert [(x.stays, len(x.closed)) for x in fates(area, area.today, after)] == [
        (True, 0),
        (False, 10),
    ]


def test_a_line_under_another_number_is_its_successor(area):
    renamed = Network(tuple(replace(line, id=f"N{line.id}") for line in area.today))
    successors = [x.successors for x in fates(area, area.today, renamed)]
    assert [[(x.id, share) for x, share in own] for own in successors] == [
        [("NB4", 1)],
        [("NB8", 1)],
    ]


def test_riders_lose_time_on_the_street_where_buses_are_slow(town, tmp_path):
    tables = towns.feed_tables()
    for call in (call for call in tables["stop_times"] if call["trip_id"].startswith("8/")):
        start = int(call["trip_id"].split("/")[2])
        clock = "{:02d}:{:02d}:00".format(*divmod(start + 3 * call["stop_sequence"], 60))
        call |= {"arrival_time": clock, "departure_time": clock}
    area = area_with(town, existing__gtfs=towns.write_feed(tmp_path / "feed.zip", tables))
    hops, brisk_kmh = slow_hops(area.today_score)
    slow = [hop for hop in hops if hop.lost_min > 0.1 * hop.riders]
    assert brisk_kmh == pytest.approx(15, rel=0.02)
    assert {hop.stops[0] for hop in slow} == set(only(area, "B8").lines[0].stops)
    # A hop takes a minute more, and its kerbs make it up to 25 m shorter or longer.
    assert [hop.lost_min / hop.riders for hop in slow] == pytest.approx([1] * 18, abs=0.1)


def test_polygons_of_one_name_are_one_district_and_the_rest_are_everyone_else(town, tmp_path):
    boxes = shapely.box([-500, 1000, 3000], -500, [1000, 3000, 6000], 4000)
    path = towns.write_layer(tmp_path / "w.gpkg", boxes, ward=["Ward 10", "Ward 9", "Ward 10"])
    area = area_with(town, output__districts=path)
    nine, ten = (district.people for district in districts(area))
    assert (nine.name, ten.name) == ("Ward 9", "Ward 10")
    assert others_than(area, nine).by_place == pytest.approx(ten.by_place)
    assert nine.by_place.sum() / area.places.people.sum() == pytest.approx(0.4, abs=0.08)


def test_districts_somewhere_else_are_refused(town, tmp_path):
    path = towns.write_layer(tmp_path / "w.gpkg", [shapely.box(9e4, 0, 1e5, 9e3)], name=["Far"])
    with pytest.raises(InputError, match=r"w\.gpkg"):
        districts(area_with(town, output__districts=path))
