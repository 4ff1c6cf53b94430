"""Trips on trial, against the plain scorer on the whole timetable."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geotransit.scoring.affected import Affected
from geotransit.scoring.cautious import CAUTIOUS
from geotransit.scoring.departures import Reading, times_on_departures
from geotransit.scoring.trial_scans import RIDERS_PER_BLOCK
from geotransit.scoring.trial_trips import SampledRiders, TripTrials
from geotransit.timetable.weeks import todays_week
from tests import plain_scorer
from tests.scoring.test_departures import schedule_of, timetables

HOURS = 5.0, 45.0


@given(timetables(), st.sampled_from([CAUTIOUS, Reading(0.6, 5, 1.3)]), st.integers(0, 99))
def test_a_trip_on_trial_does_what_it_does_in_the_timetable(case, reading, seed):
    instance, trips = case
    rng, zones = np.random.default_rng(seed), len(instance.trips)
    wish = np.sort(rng.uniform(*HOURS, RIDERS_PER_BLOCK))
    riders = SampledRiders(*rng.integers(zones, size=(2, len(wish))), wish)
    trials, lifted = TripTrials(instance, HOURS, reading, 1.0, nearest=False), seed % len(trips)
    every = schedule_of(*trips).stop_times
    scans = trials.scan(every, backwards=False), trials.scan(every, backwards=True)
    running, trial = np.arange(len(trips)) != lifted, schedule_of(trips[lifted]).stop_times
    networks = np.array([running, running | True])
    put_back, rest, whole = trials.minutes(scans, networks, trial, np.zeros(1), riders)

    def bounds(own):
        # A step's rounding may let a rider catch a bus that has just left, or miss one.
        moments = np.tile(
            np.add.outer([-1.1, 1.1], wish * 0).ravel() * trials.step_min + np.tile(wish, 2),
            (zones, 1),
        )
        found = plain_scorer.on_departures(instance, own, moments, *vars(reading).values())
        early, late = found[
            np.tile(riders.origin, 2), np.tile(riders.destination, 2), np.arange(2 * len(wish))
        ].reshape(2, -1)
        return early - 3.5 * trials.step_min, late + 3.5 * trials.step_min

    for found, own in ((whole, trips), (rest, trips[:lifted] + trips[lifted + 1 :])):
        least, most = bounds(own)
        assert (least <= found).all()
        assert (found <= most)[most < 120].all()
    # Only a journey that leaves the trip and boards it again could be missed.
    assert (whole <= put_back).all()
    assert np.mean(put_back == whole) > 0.95


def test_a_weighted_sample_tells_what_a_line_is_worth_to_the_whole_town(area):
    instance, hours, line = area.searched, area.study_minutes, area.today.lines[0]
    trips = todays_week(area).trips.on(area.study_day)
    running = trips.each("line") != line.id
    with_it, without = (
        np.average(
            times_on_departures(instance, own, hours, CAUTIOUS).minutes, weights=instance.trips
        )
        for own in (trips, trips.where(running))
    )
    affected = Affected(instance, CAUTIOUS)
    trials = TripTrials(instance, hours, CAUTIOUS, 1.0, nearest=True)
    affected.update(area.today.patterns)
    pool = affected.by(line.patterns)
    riders, pairs, weights = pool.sample(60, hours, np.random.default_rng(1))
    scans = tuple(trials.scan(trips.stop_times, backwards=back) for back in (False, True))
    own = trips.where(~running).stop_times
    minutes = trials.minutes(scans, running[None], own, np.zeros(own.trips), riders)
    put_back, rest = np.minimum(minutes, np.minimum(instance.walk_min.ravel()[pairs], 120))
    assert len(pool) < np.count_nonzero(instance.trips)
    assert without - with_it > 1
    assert (rest - put_back) @ weights == pytest.approx(without - with_it, rel=0.05)


@pytest.mark.xdist_group("porto_alegre")
def test_riders_lose_next_to_nothing_by_changing_only_where_lines_come_nearest(porto_alegre):
    area = porto_alegre.area
    instance, hours = area.searched, area.study_minutes
    trips = area.today_trips.on(area.study_day).stop_times
    affected = Affected(instance, CAUTIOUS)
    affected.update(area.today.patterns)
    riders = affected.by(area.today.patterns).sample(20, hours, np.random.default_rng(1))[0]
    none, minutes, transfers = schedule_of().stop_times, [], []
    for nearest in (False, True):
        trials = TripTrials(instance, hours, CAUTIOUS, 1.0, nearest=nearest)
        scan, every = trials.scan(trips, backwards=False), np.ones((1, trips.trips), bool)
        found = trials.minutes([scan, scan], every, none, np.zeros(0), riders)
        minutes.append(np.minimum(found[0], 120))
        transfers.append(len(scan.hops.onward.to))
    assert (minutes[1] >= minutes[0]).all()
    assert minutes[1].mean() == pytest.approx(minutes[0].mean(), rel=0.005)
    assert transfers[1] < 0.7 * transfers[0]
