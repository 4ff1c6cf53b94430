"""Where riders are taken to go, and how many they are, when nobody has counted."""

import importlib

import geopandas
import numpy as np
import pytest
import shapely

from geotransit import InputError
from geotransit.study.ridership.parameters import FITTED
from tests import towns
from tests.notes import heard
from tests.study.test_riders import area_of

STREET = [f"4{column:02d}" for column in range(0, 20, 2)]
ALL_DAY = range(6 * 60, 21 * 60, 20)
HALVES = shapely.box([0, 2500], 0, [2500, 5000], 3000)


def with_runs(town, tmp_path, *runs, **keys):
    feed = towns.write_feed(tmp_path / "a.zip", towns.feed_running(*runs))
    return area_of(town, existing__gtfs=feed, existing__hours=["07:00", "09:00"], **keys)


def both_ways(route, stops):
    return (route, stops, ALL_DAY), (route, stops[::-1], ALL_DAY)


def shares_near(area, x, y=1000, metres=450):
    """Return the shares of the trips that are produced and attracted near a point of the town."""
    grid = area.riders.trip_ends
    point = area.frame.to_xy(towns.HOME.to_lonlat(np.array([x, y], float)))
    near = np.hypot(*(grid.xy - point).T) < metres
    return [ends[near].sum() / ends.sum() for ends in (grid.produced, grid.attracted)]


def test_riders_go_to_where_the_lines_converge(town, tmp_path):
    runs = [
        run
        for route, stops in enumerate((STREET[:8], STREET[5:8], STREET[7:], STREET[7:9]))
        for run in both_ways(str(route), stops)
    ]
    area = with_runs(town, tmp_path, *runs)
    (produced, attracted), (_, elsewhere) = shares_near(area, 3625), shares_near(area, 1125)
    assert attracted > produced
    assert attracted > 2 * elsewhere


def test_riders_go_to_where_the_peak_flows(town, tmp_path):
    at_east_end = []
    for way in (1, -1):
        morning = "x", STREET[::way], range(7 * 60, 9 * 60, 10)
        evening = "x", STREET[::-way], range(16 * 60, 18 * 60, 10)
        area = with_runs(town, tmp_path, *both_ways("x", STREET), morning, evening)
        produced, attracted = shares_near(area, 4625)
        at_east_end.append(attracted / produced)
    assert at_east_end[0] > 1.5 * at_east_end[1]


def test_a_line_that_runs_all_day_has_more_riders_than_one_of_the_peak(town, tmp_path):
    north = [stop.replace("4", "8", 1) for stop in STREET]
    peak = [("peak", stops, range(7 * 60, 9 * 60, 20)) for stops in (north, north[::-1])]
    area = with_runs(town, tmp_path, *both_ways("day", STREET), *peak)
    day, rare = area.today_score.line_boardings
    assert day > 3 * rare > 0


def test_a_new_line_finds_riders_where_there_is_none_today(city):
    south = shapely.LineString(towns.HOME.to_lonlat(np.array([[125.0, 0], [4625, 0]])))
    new = geopandas.GeoDataFrame({"line": ["S"], "headway_min": [10]}, geometry=[south], crs=4326)
    summary = city.score(new, replace_buses=False).summary
    assert next(line["boardings"] for line in summary["lines"] if line["id"] == "S") > 1
    assert summary["change"]["ridership_ratio"] > 1.01


def test_the_level_is_that_of_such_service_elsewhere_and_has_a_range(town):
    # Two lines run 8 trips an hour of 18 min, and a day is 14 such hours.
    usual = 2 * 8 * 18 / 60 * 14 * FITTED.boardings_per_hour
    dense, thin, thinner = (area_of(town, demand__total_population=n) for n in (9e4, 8000, 4000))
    assert 10 * dense.today_score.figures()["boardings"] == pytest.approx(usual, rel=0.01)
    assert dense.riders.boardings_range == pytest.approx(usual * FITTED.level_range ** np.r_[-1, 1])
    assert "550 to 9,300 boardings a day: a factor of 4.1 either way" in str(dense.riders.source)
    assert thin.riders.boardings_range[0] == pytest.approx(2 * thinner.riders.boardings_range[0])


def test_generators_are_sized_by_their_grounds_and_counted_once(tmp_path):
    town = towns.town_map()
    grounds = [(1000, 100), (1400, 100), (1400, 400), (1000, 400), (1000, 100)]
    town.way(grounds, amenity="university")
    town.node(1200, 200, amenity="university")
    town.node(1210, 200, amenity="school")
    town.node(3000, 200, railway="station", station="subway")
    found = towns.stages_of(town.save(tmp_path / "a.osm"), tmp_path).basemap.value.land.generators
    assert sorted(found.visitors) == pytest.approx([100, 12 * 250], rel=0.01)


def test_a_mapped_hospital_draws_riders_unless_the_users_layer_says_otherwise(town, tmp_path):
    mapped = towns.town_map()
    mapped.way(
        [(2900, 800), (3400, 800), (3400, 1200), (2900, 1200), (2900, 800)], amenity="hospital"
    )
    zones = towns.write_layer(tmp_path / "a.gpkg", HALVES, population=[9000] * 2, jobs=[4000] * 2)
    none = towns.write_layer(tmp_path / "b.gpkg", [shapely.Point(3100, 1000)], visitors=[0])
    keys = {"city__osm": mapped.save(tmp_path / "a.osm"), "demand__zones": zones}
    draws, closed = (
        shares_near(area_of(town, **keys, **more), 3150)[1]
        for more in ({}, {"demand__generators": none})
    )
    assert draws > 1.3 * closed


def test_the_users_generators_draw_riders(town, area, tmp_path):
    lon, lat = towns.HOME.to_lonlat(np.array([1125.0, 2000]))[0]
    (tmp_path / "a.csv").write_text(f"name,lon,lat,pupils\nCampus,{lon},{lat},8000")
    found = area_of(town, demand__generators=tmp_path / "a.csv")
    assert shares_near(found, 1125, 2000)[1] > 2 * shares_near(area, 1125, 2000)[1]
    (tmp_path / "a.csv").write_text(f"name,lon,lat\nCampus,{lon},{lat}")
    with pytest.raises(InputError, match=r"a\.csv: which column gives the sizes"):
        area_of(town, demand__generators=tmp_path / "a.csv")


def test_jobs_downtown_draw_twice(tmp_path):
    pulls = []
    for place in ("suburb", "town"):
        town = towns.town_map()
        town.node(1000, 1000, place=place, name="Middle")
        sites = towns.stages_of(town.save(tmp_path / "a.osm"), tmp_path, demand__jobs_share=1)
        pulls.append(sites.demand.value.sites.pull)
    ratio = pulls[1][pulls[0] > 0] / pulls[0][pulls[0] > 0]
    assert ratio.max() == pytest.approx(2 * ratio.min())


def homes_of_the_west(town, tmp_path, columns, **keys):
    """Return how many times as much those of the west half ride as those of the east."""
    zones = towns.write_layer(tmp_path / "a.gpkg", HALVES, population=[1000, 1000], **columns)
    stages = towns.stages_of(town / "town.toml", tmp_path, demand__zones=zones, **keys)
    zone = stages.places.value.zone
    west, east = np.bincount(zone, stages.demand.value.sites.homes[: len(zone)])
    return west / east


@pytest.mark.parametrize(
    ("columns", "keys", "ratio"),
    [
        ({"hh_no_vehicle": [100, 0]}, {}, 1.7),
        ({"no_car_pct": [10, 0]}, {}, 1.7),
        ({"students": [0.5, 0], "low_income": [0, 200]}, {}, 2.5 / 1.3),
        ({"sin_coche": [100, 0]}, {"demand__no_car": "sin_coche"}, 1.7),
        ({"no_car": [100, 0]}, {"demand__no_car": ""}, 1),
        ({"no_car": ["many", "few"]}, {}, 1),
        ({"university_students": [9000, 0]}, {}, 1),
    ],
)
def test_some_people_ride_more(town, tmp_path, columns, keys, ratio):
    assert homes_of_the_west(town, tmp_path, columns, **keys) == pytest.approx(ratio, rel=0.01)


def test_students_who_outnumber_the_residents_study_there(town, tmp_path):
    zones = towns.write_layer(
        tmp_path / "a.gpkg", HALVES, population=[1000] * 2, students=[9000, 0]
    )
    area = area_of(town, demand__zones=zones)
    assert shares_near(area, 625, metres=900)[1] > 1.5 * shares_near(area, 4125, metres=900)[1]


def test_commuters_shape_the_travel_but_are_not_riders(town, tmp_path):
    strips = shapely.box([0, 1000, 4000], 0, [1000, 4000, 5000], 3000)
    zones = towns.write_layer(
        tmp_path / "a.gpkg", strips, id=[*"wme"], population=[3000, 9000, 3000]
    )
    (tmp_path / "a.csv").write_text("w_geocode,h_geocode,S000\ne,w,300\n")
    notes = []
    with heard(notes):
        area = area_of(town, demand__zones=zones, demand__od=tmp_path / "a.csv")
    plain = area_of(town, demand__zones=zones)
    assert "not a count of riders" in " ".join(notes)
    assert not area.riders.calibrated
    assert area.riders.boardings_range == pytest.approx(plain.riders.boardings_range)

    def across(found):
        """Return the shares of the trips that cross the whole town eastwards and westwards."""
        travel = found.instance
        east = travel.at_destinations(travel.destinations.xy[:, 0]) - travel.origins.xy[:, :1]
        return [travel.trips[way * east > 3000].sum() / travel.trips.sum() for way in (1, -1)]

    assert across(area)[0] == pytest.approx(across(area)[1], rel=0.25)
    # Half of all travel follows the table, though today's network says where most of it ends.
    assert across(area)[0] > 1.25 * across(plain)[0]
    keys = {"demand__od": tmp_path / "a.csv", "demand__commuting": False}
    assert area_of(town, demand__zones=zones, **keys).instance.trips.sum() == pytest.approx(30)


def test_the_report_maps_both_ends(study):
    ends, page = study.city["trip_ends"], study.report.read_text("utf-8")
    trips = study["bus"].summary["before"]["trips"]
    assert (ends.produced.sum(), ends.attracted.sum()) == pytest.approx((trips, trips), rel=0.01)
    assert "Where riders live" in page
    assert "Where they go" in page


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", ["ithaca", "burlington"])
def test_the_estimate_knows_more_than_the_timetable(name):
    cities = importlib.import_module("benchmarks.counted_cities")
    city = cities.CountedCity(name)
    found = 10 * city.gathered(city.stages.area.today_score.assignment.boardings)
    ours, plain = (cities.correlations(own, city.counted) for own in (found, city.departures()))
    assert ours[0] >= plain[0]
    assert 1 / 1.6 < found.sum() / city.total < 1.6


def test_a_stop_off_the_mapped_streets_has_riders(town, tmp_path):
    tables = towns.feed_running(*both_ways("x", [*STREET, "port"]))
    lon, lat = towns.HOME.to_lonlat(np.array([5900.0, 1000]))[0]
    port = {"stop_id": "port", "stop_name": "Port", "stop_lat": lat, "stop_lon": lon}
    feed = towns.write_feed(tmp_path / "a.zip", tables | {"stops": [*tables["stops"], port]})
    boundary = towns.write_layer(tmp_path / "a.gpkg", [shapely.box(0, 0, 6500, 3000)])
    area = area_of(town, existing__gtfs=feed, city__boundary=boundary)
    boardings = area.today_score.stop_boardings
    assert boardings[area.stop_index.find(["port"])] > 0.02 * boardings.sum()
