"""Trips on real departures, against the plain scorer and another router."""

import datetime as dt
import zipfile
from dataclasses import replace

import numpy as np
import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geotransit.model import Sparse
from geotransit.model.schedule import Course, Schedule, Trip
from geotransit.scoring.cautious import CAUTIOUS, CautiousReader
from geotransit.scoring.departures import MOMENTS, Reading, times_on_departures, wishes
from geotransit.scoring.legs import sampled_legs
from tests import plain_scorer, towns
from tests.instances import bare_instance, random_cases

BY_THE_CLOCK = Reading(1, 0)


def schedule_of(*trips):
    """Return trips, each a mapping from stops to times, or as the plain scorer takes them."""
    trips = [
        [(stop, at, at, True, True) for stop, at in trip.items()]
        if isinstance(trip, dict)
        else trip
        for trip in trips
    ]
    courses = []
    for trip in trips:
        stops, arrives, leaves, *may = map(np.array, zip(*trip, strict=True))
        rules = (tuple(np.flatnonzero(~mask).tolist()) for mask in may)
        plain = "", "", "bus", "", "", tuple(stops.tolist()), (), (), 0, 0, ""
        courses.append(Course(*plain, *rules, tuple(leaves - arrives)))
    times = [np.array([call[2] for call in trip], float) for trip in trips]
    return Schedule.of(list(map(Trip, courses, times)))


def minutes(instance, schedule, start, source=0, reading=BY_THE_CLOCK):
    found = times_on_departures(instance, schedule, (start, start), reading)
    return found.minutes[source].round(2).tolist()


@st.composite
def timetables(draw):
    """Draw a city, and trips along its lines that hold at some stops. Times are tenths."""
    instance, network = draw(random_cases(most_zones=9))
    rng, trips = np.random.default_rng(draw(st.integers(0, 10**6))), []
    for pattern in network.patterns:
        for start in rng.integers(0, 60, 3):
            held = rng.integers(0, 3, len(pattern.calls)) * (rng.random(len(pattern.calls)) < 0.3)
            leaves = start + np.append(0, np.cumsum(pattern.minutes)) + np.cumsum(held)
            columns = pattern.calls, leaves - held, leaves, pattern.may_board, pattern.may_alight
            trips.append(list(zip(*(np.asarray(c).tolist() for c in columns), strict=True)))
    return replace(instance, model=replace(instance.model, max_trip_min=150)), trips


@given(timetables(), st.sampled_from([CAUTIOUS, BY_THE_CLOCK, Reading(1, 3), Reading(0.6, 8, 1.5)]))
def test_the_scan_is_the_plain_scorer(case, reading):
    instance, trips = case
    found = times_on_departures(instance, schedule_of(*trips), (5.0, 45.0), reading)
    moments = 5 + 40 * wishes(len(instance.trips))
    rides = plain_scorer.on_departures(instance, trips, moments, *vars(reading).values())
    on_foot = np.minimum(reading.walk_weight * instance.walk_min[..., None], 150)
    np.testing.assert_allclose(found.minutes, np.minimum(rides, on_foot).mean(axis=2), atol=0.02)
    assert (found.has_ride == (rides < 150) @ 2 ** np.arange(MOMENTS)).all()


@given(timetables())
def test_the_way_home_is_the_way_out_with_time_turned_round(case):
    instance, trips = case
    turned = [
        [(s, 200 - go, 200 - come, off, on) for s, come, go, on, off in t[::-1]] for t in trips
    ]
    out = times_on_departures(instance, schedule_of(*trips), (5, 45), CAUTIOUS)
    home = times_on_departures(instance, schedule_of(*turned), (155, 195), CAUTIOUS, homewards=True)
    np.testing.assert_allclose(home.minutes, out.minutes, atol=1e-6)


def test_a_transfer_needs_a_minute_and_counts_its_penalty():
    instance = bare_instance(3, np.ones((3, 3)), max_trip_min=100)
    for leaves, arrival in ((21, 30), (20.9, 48)):
        schedule = schedule_of({0: 10, 1: 20}, {1: leaves, 2: 30}, {1: 40, 2: 48})
        assert minutes(instance, schedule, 4) == [0, 16, arrival - 4]
        assert minutes(instance, schedule, 4, reading=CAUTIOUS) == [0, 3 + 10, 3 + arrival - 10 + 8]


def test_a_later_express_wins_and_a_missed_last_bus_counts_as_the_cap():
    instance = bare_instance(3, np.ones((3, 3)), max_trip_min=90)
    schedule = schedule_of({0: 10, 1: 25, 2: 50}, {0: 15, 2: 30})
    assert minutes(instance, schedule, 10) == [0, 15, 20]
    assert minutes(instance, schedule, 11) == [0, 90, 19]


def test_one_walk_joins_two_stops_and_the_legs_are_traced():
    walks, trips = Sparse.from_pairs([1, 2], [2, 1], 4, 4), np.zeros((4, 4))
    trips[0, 3] = 1
    instance = bare_instance(4, trips, transfers=walks, max_trip_min=90)
    schedule = schedule_of({0: 0, 1: 10}, {2: 14, 3: 20}, {2: 15, 3: 25})
    assert minutes(instance, schedule, 0)[3] == 25
    assert sampled_legs(instance, schedule, (0, 0), 1)[0, :3].tolist() == [[0, 1], [4, 5], [-1, -1]]
    back = schedule_of({3: 0, 2: 10}, {1: 15, 0: 25})
    legs = sampled_legs(instance, back, (30, 30), 1, homewards=True)
    assert legs[0, :3].tolist() == [[2, 3], [0, 1], [-1, -1]]


def test_riders_are_stranded_only_if_they_rode_and_now_have_no_ride():
    trips, walk_min = np.zeros((4, 4)), np.full((4, 4), np.inf)
    trips[0], walk_min[0, 3] = [0, 30, 10, 60], 2
    instance = bare_instance(4, trips, walk_min=walk_min)
    before = schedule_of(*({0: at, 1: at + 5, 2: at + 9, 3: at + 12} for at in range(0, 200, 20)))
    after = schedule_of(*({0: at, 1: at + 5} for at in range(0, 200, 10)))
    found = CautiousReader(instance, before, (0, 60)).read(after)
    assert (found.stranded, found.shift.losing) == pytest.approx((10 / 40, 10 / 100))
    # Half of half the headway is added to each ride.
    assert found.shift.before_min == pytest.approx(0.3 * 10 + 0.1 * 14 + 0.6 * 2, abs=0.2)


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
        stops, clock = rng.permutation(count)[:3].tolist(), np.cumsum(2 * rng.integers(1, 3, 3))
        tables["routes"].append({"route_id": number, "route_short_name": number, "route_type": 3})
        # Departures are even and arrivals odd, so a transfer always has the minute that we ask.
        for start in range(480 + 2 * int(rng.integers(5)), 640, 2 * int(rng.integers(4, 8))):
            trips.append(dict(zip(stops, (start + clock).tolist(), strict=True)))
            tables["trips"].append(
                {"route_id": number, "service_id": "week", "trip_id": len(trips)}
            )
            for order, (stop, at) in enumerate(trips[-1].items()):
                times = {
                    f"{key}_time": f"{when // 60:02d}:{when % 60:02d}:00"
                    for key, when in (("arrival", at - 1), ("departure", at))
                }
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
    held = ([(stop, at - 1, at, True, True) for stop, at in trip.items()] for trip in trips)
    schedule, compared = schedule_of(*held), 0
    for source in range(count):
        theirs = ferrobus.find_routes_one_to_many(model, points[source], points, 60 * 500 + 30, 8)
        ours = minutes(instance, schedule, 500.5, source)
        for target in set(range(count)) - {source}:
            expected = (
                min(theirs[target]["travel_time_seconds"] / 60, 120) if theirs[target] else 120
            )
            assert ours[target] == pytest.approx(expected, abs=0.02)
            compared += expected < 120
    assert compared > 40
