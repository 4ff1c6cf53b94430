import datetime as dt
import zipfile

import numpy as np
import osmium
import pytest

from geotransit.model import Sparse
from geotransit.model.schedule import Course, Schedule
from geotransit.timetable.routing import journeys_of, route
from tests import towns
from tests.instances import bare_instance


def schedule_of(*trips):
    """Return trips that are each given as a mapping from stops to times."""
    courses = [
        Course("", "", "bus", "", "", tuple(trip), (), np.zeros((0, 2)), 0) for trip in trips
    ]
    return Schedule.of(
        courses, range(len(trips)), [np.array([*trip.values()], float) for trip in trips]
    )


def minutes(instance, schedule, start, source=0):
    return route(instance, schedule, journeys_of(instance), np.array([source]), np.array([start]))[
        0
    ][0].tolist()


def test_a_change_needs_its_margin():
    schedule = schedule_of({0: 10, 1: 20}, {1: 22, 2: 30}, {1: 40, 2: 48})
    for margin, arrival in ((2, 30), (3, 48)):
        instance = bare_instance(3, np.ones((3, 3)), transfer_min=margin, max_trip_min=100)
        assert minutes(instance, schedule, 4) == [0, 16, arrival - 4]


def test_a_later_express_wins_and_a_missed_last_bus_counts_as_the_cap():
    instance = bare_instance(3, np.ones((3, 3)), max_trip_min=90)
    schedule = schedule_of({0: 10, 1: 25, 2: 50}, {0: 15, 2: 30})
    assert minutes(instance, schedule, 10) == [0, 15, 20]
    assert minutes(instance, schedule, 11) == [0, 90, 19]


def test_one_walk_joins_two_stops_and_the_legs_are_traced():
    walks = Sparse.from_pairs([1, 2], [2, 1], 4, 4)
    instance = bare_instance(4, np.ones((4, 4)), transfers=walks, transfer_min=1, max_trip_min=90)
    schedule = schedule_of({0: 0, 1: 10}, {2: 14, 3: 20}, {2: 15, 3: 25})
    found, legs = route(
        instance, schedule, journeys_of(instance), np.array([0]), np.zeros(1), trace=True
    )
    assert found[0, 3] == 25
    assert legs[0, 3, :2].tolist() == [[5, 4, 1], [1, 0, -1]]


def test_the_ways_back_are_the_same_trips(town):
    instance = towns.area_of(town / "town.toml")[1].instance
    there, back = journeys_of(instance), journeys_of(instance, back=True)
    assert back.trips.sum(axis=1) == pytest.approx(
        np.bincount(there.targets.ravel(), there.trips.ravel())
    )
    assert np.bincount(back.targets.ravel(), back.trips.ravel()) == pytest.approx(
        there.trips.sum(axis=1)
    )


def test_random_timetables_agree_with_ferrobus(tmp_path):
    """Stops lie 20 km apart on one road, so that neither router walks between them."""
    import ferrobus  # noqa: PLC0415

    rng, count, road, trips = np.random.default_rng(3), 8, towns.Map(), []
    for stop in range(count):
        road.way([(20_000 * stop + step, 0) for step in (0, 20_000)], highway="residential")
    for side in (-500, 500):
        road.way([(0, 0), (-500, side)], highway="residential")
    with osmium.SimpleWriter(str(tmp_path / "road.osm.pbf")) as writer:
        for kind in (osmium.osm.NODE, osmium.osm.WAY):
            for thing in osmium.FileProcessor(str(road.save(tmp_path / "road.osm")), kind):
                writer.add(thing)
    tables = towns.feed_tables() | {"routes": [], "trips": [], "stop_times": []}
    places = towns.HOME.to_lonlat(np.array([(20_000.0 * stop, 0) for stop in range(count)])).round(
        7
    )
    tables["stops"] = [
        {"stop_id": s, "stop_name": s, "stop_lon": x, "stop_lat": y}
        for s, (x, y) in enumerate(places)
    ]
    for number in range(12):
        stops, clock = rng.permutation(count)[:3].tolist(), np.cumsum(rng.integers(2, 6, 3))
        tables["routes"].append({"route_id": number, "route_short_name": number, "route_type": 3})
        for start in range(480 + int(rng.integers(10)), 640, int(rng.integers(7, 15))):
            trips.append(dict(zip(stops, (start + clock).tolist(), strict=True)))
            tables["trips"].append(
                {"route_id": number, "service_id": "week", "trip_id": len(trips)}
            )
            for order, (stop, at) in enumerate(trips[-1].items()):
                times = dict.fromkeys(
                    ("arrival_time", "departure_time"), f"{at // 60:02d}:{at % 60:02d}:00"
                )
                tables["stop_times"].append(
                    {"trip_id": len(trips), "stop_id": stop, "stop_sequence": order} | times
                )
    with zipfile.ZipFile(towns.write_feed(tmp_path / "feed.zip", tables)) as archive:
        archive.extractall(tmp_path / "feed")
    model = ferrobus.create_transit_model(
        str(tmp_path / "road.osm.pbf"), [str(tmp_path / "feed")], dt.date(2024, 3, 5), 60
    )
    points = [ferrobus.create_transit_point(lat, lon, model, 120, 1) for lon, lat in places]
    instance = bare_instance(count, np.ones((count, count)), transfer_min=0, max_trip_min=120)
    compared = 0
    for source in range(count):
        theirs = ferrobus.find_routes_one_to_many(model, points[source], points, 60 * 500 + 30, 8)
        ours = minutes(instance, schedule_of(*trips), 500.5, source)
        for target in set(range(count)) - {source}:
            expected = (
                min(theirs[target]["travel_time_seconds"] / 60, 120) if theirs[target] else 120
            )
            assert ours[target] == pytest.approx(expected, abs=0.02)
            compared += expected < 120
    assert compared > 40
