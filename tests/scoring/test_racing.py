"""Giving up on a line early, against scoring it on every draw."""

import numba
import numpy as np

from geotransit.scoring.racing import NO_BAR, Threshold, empty_race, gives_up, keep_as_rival

DRAWS = 36
SAMPLE, ZONES = np.zeros((DRAWS, 64, 64), np.uint16), np.zeros((DRAWS, 2300, 64), np.uint16)


@numba.njit
def blocks_scored(race, bar, table, rival, line):
    for block in range(DRAWS):
        gives_up(race, NO_BAR, table, block, rival[block], 0.0)
    keep_as_rival(race)
    for block in range(DRAWS):
        if gives_up(race, bar, table, block, line[block], 0.0):
            return block + 1
    return DRAWS


def races(lead, table=SAMPLE):
    """Return the blocks scored of lines that lead by so many standard deviations in each."""
    rng, race = np.random.default_rng(1), empty_race(DRAWS)
    rivals = rng.uniform(50, 150, (500, DRAWS))
    lines = rivals + rng.normal(lead, 1, rivals.shape)
    pairs = zip(rivals, lines, strict=True)
    return np.array([blocks_scored(race, Threshold(0.0, 0.0), table, *pair) for pair in pairs])


def test_a_clearly_worse_line_takes_under_a_quarter_of_the_work():
    assert races(-1).mean() < DRAWS / 4


def test_a_clearly_better_line_is_hardly_ever_given_up():
    assert (races(1) < DRAWS).mean() < 0.01


def test_zones_are_no_sample_and_are_all_scored():
    assert (races(-5, ZONES) == DRAWS).all()
