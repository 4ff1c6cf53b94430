"""Every scorer that works by headways, against the plain one that defines the model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geotransit.model import Network, Sparse, TravelModel
from geotransit.model.timed_transfers import TimedTransfers
from geotransit.model.travel_model import CITY_MODEL
from geotransit.scoring.assignment import assign, hop_capacity
from geotransit.scoring.journeys import journeys
from geotransit.scoring.metrics import Score
from geotransit.scoring.sweeps import Sweeper
from tests import plain_scorer, towns
from tests.instances import bare_instance, kernel_minutes, line, random_cases


def with_timed(instance, network, transfers):
    """Return an instance that has timed transfers, given as (hop left, hop boarded, walk, wait)."""
    sizes = [len(p.minutes) for p in network.patterns]
    firsts = np.cumsum(sizes) - sizes
    hops = {(own.id, own.main.calls): (int(at),) for own, at in zip(network, firsts, strict=True)}
    headways = np.repeat([p.headway_min for p in network.patterns], sizes)
    arriving, leaving, walk, wait = np.reshape(transfers, (-1, 4)).T
    timed = TimedTransfers(hops, headways, arriving.astype(int), leaving.astype(int), walk, wait)
    return replace(instance, timed_transfers=timed)


@st.composite
def city_cases(draw, *, rare):
    """Draw a case with a city's weights and some timed transfers, as the plain scorer takes them.

    Times are jittered, as two ways of one cost may differ by the clock.
    """
    instance, network = draw(random_cases(wait_factors=(0.5,), most_zones=9))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))

    def jittered(own):
        minutes = own.main.minutes + rng.random(len(own.main.minutes)) / 10
        pattern = replace(own.main, minutes=minutes, headway_min=own.headway_min * (1 + 3 * rare))
        return replace(own, patterns=(pattern,))

    network = Network(tuple(map(jittered, network)))
    model = replace(instance.model, riders_know_timetable=rare, walk_weight=1.9, wait_weight=1.7)
    hops = rng.integers(0, sum(len(p.minutes) for p in network.patterns), (6 * rare, 2))
    transfers = [(*pair, 3 * rng.random(), 1 + 4 * rng.random()) for pair in hops.tolist()]
    timed = {hop: [rest for left, *rest in transfers if left == hop] for hop, *_ in transfers}
    return with_timed(replace(instance, model=model), network, transfers), network, timed


ANY_CITY = st.booleans().flatmap(lambda rare: city_cases(rare=rare))


@given(ANY_CITY)
def test_the_assignment_is_the_model(case):
    instance, network, timed = case
    found = assign(instance, network)
    expected = plain_scorer.by_headways(instance, network, timed=timed)
    np.testing.assert_allclose([found.cost, found.minutes], expected, atol=1e-6)


@given(ANY_CITY)
def test_the_parts_of_a_trip_add_up_and_every_boarding_is_counted(case):
    score = Score.of(*case[:2])
    figures = score.figures()
    parts = sum(figures[f"{part}_min"] for part in ("walk", "wait", "ride", "transfer"))
    riding = figures["trips"] * (1 - figures["share_walking"])
    assert parts == pytest.approx(figures["mean_trip_min"])
    assert figures["boardings"] == pytest.approx(riding + score.assignment.transfers)


@given(city_cases(rare=False))
def test_sweeps_are_the_model_where_riders_come_at_random(case):
    instance, network, _ = case
    expected = plain_scorer.by_headways(instance, network)
    np.testing.assert_allclose(Sweeper(instance).times(network), expected, atol=0.01)


@given(city_cases(rare=True))
def test_sweeps_may_only_miss_the_best_set_of_rare_lines_by_a_little(case):
    instance, network, timed = case
    instance = replace(instance, model=replace(instance.model, max_trip_min=1000))
    expected = plain_scorer.by_headways(instance, network, timed=timed)[0]
    ratio = (Sweeper(instance).times(network)[0] + 1) / (expected + 1)
    assert ratio.min() > 0.999
    assert ratio.mean() < 1.005


@given(ANY_CITY)
def test_the_kernel_is_the_model_for_riders_who_wait_for_one_line(case):
    instance, network, _ = case
    expected = plain_scorer.by_headways(instance, network, one_line=True)[0]
    # Each hop, walk and wait is rounded to a tick of 0.01 min or less.
    np.testing.assert_allclose(kernel_minutes(instance, network), expected, atol=0.05)


def test_waiting_goes_over_from_the_stop_to_the_timetable():
    """Fan and Machemehl found waits at the stop to level off at about 13 min."""
    at_stop = replace(CITY_MODEL, wait_weight=1001.0)
    waits = [at_stop.wait_cost(headway) / 1001 for headway in (6, 11, 38, 120)]
    assert waits == pytest.approx([3, 5.5, 12.25, 12.25], abs=0.03)
    assert CITY_MODEL.wait_cost(120) - CITY_MODEL.wait_cost(60) == pytest.approx(60 / 2 / 2)
    assert TravelModel().wait_cost(60) == 30


def pulse(onward_headway=60.0, feeder_headway=60.0, **model):
    """Return the minutes from 0 to 2 on two lines that today run hourly, and meet within 4 min."""
    instance = bare_instance(3, np.ones((3, 3)), **{"riders_know_timetable": True} | model)

    def lines(first, then):
        return Network((line("a", [0, 1], [10], first), line("b", [1, 2], [10], then)))

    instance = with_timed(instance, lines(60, 60), [(0, 1, 0, 4)])
    network = lines(feeder_headway, onward_headway)
    first_wait = plain_scorer.wait(instance.model, feeder_headway, 1)
    return assign(instance, network).minutes[0, 2] - 20 - first_wait, journeys(instance, network)


def test_a_timed_transfer_lasts_while_every_arrival_is_still_met():
    for onward, feeder in ((60, 60), (30, 60), (30, 30)):
        wait, legs = pulse(onward, feeder)
        assert wait == pytest.approx(4)
        assert legs.boards[0, 0, 2].tolist() == legs.alights[0, 0, 2].tolist() == [0, 1, -1, -1]
    for onward, feeder in ((60, 30), (40, 60)):
        assert pulse(onward, feeder)[0] == pytest.approx(plain_scorer.wait(CITY_MODEL, onward, 1))


def test_riders_who_do_not_know_the_timetable_have_no_timed_transfers():
    assert pulse(riders_know_timetable=False)[0] == pytest.approx(30)


def corridor(trips_each, slower_by):
    """Return 24 zones that all ride from stop 0 to stop 1, on a small quick bus or a slower one."""
    zones = np.arange(24)
    instance = bare_instance(
        2, np.full((24, 24), trips_each), Sparse.from_pairs(zones, 0 * zones, 0, 24),
        walk_min=np.full((24, 24), np.inf), wait_factor=0, crowding_weight=0.4,
    )  # fmt: skip
    instance = replace(instance, egress=Sparse.from_pairs(zones, 0 * zones + 1, 0, 24))
    quick = line("quick", [0, 1], [10], 10, capacity=80)
    return instance, Network((quick, line("slow", [0, 1], [10 + slower_by], 10)))


def test_standing_riders_make_a_ride_cost_more_but_take_no_longer():
    instance, network = corridor(0.75, slower_by=90)
    found = assign(instance, network)
    factor = plain_scorer.crowded(instance.model, 432, 480)
    assert factor == pytest.approx(2.28)
    expected = plain_scorer.by_headways(instance, network, factors={0: factor})
    np.testing.assert_allclose([found.cost, found.minutes], expected)


def test_riders_spread_until_the_crowded_line_costs_as_much_as_the_slow_one():
    instance, network = corridor(1.0, slower_by=8)
    load = assign(instance, network).load
    # 10 min at a factor of 1.8 is 18 min, which is a load of 360. A group of destinations has 48.
    assert load == pytest.approx([360, 216], abs=48)
    assert assign(instance, network, crowding=False).load == pytest.approx([576, 0])
    assert hop_capacity(network).tolist() == [480, np.inf]


def test_a_hop_without_drop_off_leads_nowhere_but_on():
    through = line("1", [2, 1, 3], [1, 1], 10)
    through = replace(through, patterns=(replace(through.main, no_drop_off=(1,)),))
    instance, network = bare_instance(4, np.ones((4, 4)), max_trip_min=99), Network((through,))
    for minutes in (Sweeper(instance).times(network)[1], kernel_minutes(instance, network)):
        assert minutes[2].tolist() == [99, 99, 0, 7]


def test_a_stop_that_a_pattern_calls_at_twice_has_twice_the_departures():
    assert Network((line("1", [0, 1, 2, 1, 3], [1] * 4, 20),)).departures(4).tolist() == [
        3,
        6,
        3,
        3,
    ]


@pytest.mark.parametrize(
    ("first", "last"), [(a, b) for a, b in product(range(5), repeat=2) if a < b]
)
def test_a_pattern_that_is_cut_and_joined_again_keeps_its_rules(first, last):
    whole = replace(
        line("1", range(5), [1] * 4, 10).main,
        shape=np.zeros((5, 2)), shape_at=np.arange(5), no_pickup=(1, 3), no_drop_off=(2,),
    )  # fmt: skip
    again = whole.part(0, first).then(whole.part(first, last)).then(whole.part(last, 4))
    assert (again.stops, again.no_pickup, again.no_drop_off) == (whole.stops, (1, 3), (2,))


def test_todays_assignment_goes_on_from_its_first_round_as_if_it_had_not_paused(town):
    area = towns.area_of(town / "town.toml", {"demand.boardings_per_day": 15_000})[1]
    assert area.riders.first_round is not None
    whole, resumed = assign(area.instance, area.today), area.today_score.assignment
    assert (whole.load.tolist(), whole.cost.tolist()) == (
        resumed.load.tolist(),
        resumed.cost.tolist(),
    )
