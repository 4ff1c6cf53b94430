"""What its riders do to a line: they crowd it, and hold it at stops.

The searches route riders without loads. They take both effects from an assignment now and then, and
hold each line's riders fixed in between.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array, Instance, Network, TravelModel
from geotransit.model.dwell import USUAL_RIDERS_PER_CALL, dwell_min
from geotransit.model.travel_model import crowding_factor
from geotransit.scoring.costs import crowding_in_loops
from geotransit.scoring.metrics import Score

# A line's hops are summed up in so many classes of load.
LOAD_CLASSES = 8
RIDING, LOAD = range(2)
# So many draws of destinations give the loads well enough.
_DRAWS = 8
# Busier lines than this would get more doors, or fares paid before boarding.
_MOST_ADDED_DWELL_MIN = 0.3
# Beside the crowding that its riders feel, a line that cannot carry them costs this much of the
# mean trip, times the share too many.
_OVERLOAD_MIN = 2.0


class Crowding(NamedTuple):
    """Each line's `profile`, and its cost at the headway at which that was measured.

    A profile is indexed by RIDING or LOAD, and by class. It holds the minutes aboard for each trip
    of the instance, and the load factor for each minute of headway.
    """

    profile: Array
    measured: Array


class Loading(NamedTuple):
    """One line's riders, for each minute of its headway. Another headway shares out the same.

    `peak_load` is its fullest hop's load factor, or 0 if loads are too uncertain to be a limit.
    `boardings` are those of an hour, at any headway. `held_min` is the dwell at a call that its
    running times hold already.
    """

    model: TravelModel
    profile: Array = np.zeros((2, 0))
    peak_load: float = 0.0
    boardings: float = 0.0
    held_min: float = 0.0

    @staticmethod
    def joined(parts: "Sequence[Loading]") -> "Loading":
        """Return the loading of a line that takes the place of several."""
        models, profiles, peaks, riders, held = zip(*parts, strict=True)
        return Loading(models[0], np.hstack(profiles), max(peaks), sum(riders), np.mean(held))

    def shared(self, share: float) -> "Loading":
        """Return the loading of a line that takes a share of these riders."""
        return Loading(
            self.model,
            share * self.profile,
            share * self.peak_load,
            share * self.boardings,
            self.held_min,
        )

    def burden_min(self, headway_min: float) -> float:
        """Return what its crowding, and any riders too many, add to the mean trip."""
        crowding = crowding_min(self.profile, headway_min, self.model.crowding_weight)
        return crowding + _OVERLOAD_MIN * max(self.peak_load * headway_min - 1, 0)

    def added_dwell_min(self, calls: float) -> float:
        """Return what it loses at each of an hour's calls, beyond its running times.

        A quieter line gains nothing.
        """
        per_rider_s = self.model.dwell_per_rider_s
        added = max(dwell_min(2 * self.boardings / calls, per_rider_s) - self.held_min, 0.0)
        return float(min(added, _MOST_ADDED_DWELL_MIN)) * bool(per_rider_s)


def loadings(score: Score, *, limited: bool) -> list[Loading]:
    """Return each line's loading, as if its running times held its dwell.

    With `limited`, its capacity is a limit.
    """
    model, headways = score.instance.model, [line.headway_min for line in score.network]
    peaks = limited * score.peak_load_factor / headways
    held = dwell_min(riders_per_call(score), model.dwell_per_rider_s)
    figures = zip(load_profiles(score), peaks, score.line_boardings, held, strict=True)
    return [Loading(model, *own) for own in figures]


def loaded(instance: Instance, network: Network) -> Score:
    """Assign enough of the trips to tell the loads."""
    return Score.of(instance.first_draws(_DRAWS), network)


def load_profiles(score: Score) -> Array:
    """Return the profile of each line of a score."""
    profiles = np.zeros((len(score.network), 2, LOAD_CLASSES))
    by_line = score.by_line(score.assignment.load), score.by_line(score.load_factor)
    for profile, line, loads, factors in zip(profiles, score.network, *by_line, strict=True):
        riding = np.concatenate(loads) * np.concatenate([p.minutes for p in line.patterns])
        factor = np.concatenate(factors)
        group = (factor / (1.001 * factor.max() + 1e-12) * LOAD_CLASSES).astype(int)
        total = np.bincount(group, riding, LOAD_CLASSES)
        profile[RIDING] = total / score.instance.trips.sum()
        mean = np.bincount(group, riding * factor, LOAD_CLASSES) / np.maximum(total, 1e-12)
        profile[LOAD] = mean / line.headway_min
    return profiles


def crowding_min(profile: Array, headway_min: float, weight: float) -> float:
    """Return what a line's crowding at a headway adds to the mean generalised cost."""
    return float(profile[RIDING] @ crowding_factor(weight, profile[LOAD] * headway_min))


@inlined
def added_crowding_min(crowding: Crowding, slot: int, headway_min: float, weight: float) -> float:
    """Return by how much another headway would change that, for the line in a slot."""
    profile, total = crowding.profile[slot], -crowding.measured[slot]
    for group in range(LOAD_CLASSES):
        total += profile[RIDING, group] * crowding_in_loops(
            weight, profile[LOAD, group] * headway_min
        )
    return float(total)


def riders_per_call(score: Score) -> Array:
    """Return those who board or alight at a mean call of each line."""
    calls = [sum(60 * len(p.minutes) / p.headway_min for p in x.patterns) for x in score.network]
    return np.asarray(2 * score.line_boardings / np.maximum(calls, 1e-9))


def dwell_in_pace(today: Score | None, stops: int, per_rider_s: float) -> Array:
    """Return the dwell that the streets' pace holds at each stop: today's buses', or the usual."""
    total, calls = np.zeros((2, stops))
    if today and today.network.buses:
        dwells = dwell_min(riders_per_call(today), per_rider_s)
        for line, dwell in zip(today.network, dwells, strict=True):
            own = Network((line,)).buses.departures(stops)
            total, calls = total + own * dwell, calls + own
    usual = (
        total.sum() / calls.sum() if calls.any() else dwell_min(USUAL_RIDERS_PER_CALL, per_rider_s)
    )
    return np.where(calls > 0, total / np.maximum(calls, 1e-12), usual)


def added_dwell_min(score: Score, in_pace: Array) -> Array:
    """Return what each line loses at a call beyond that. A quieter line gains nothing."""
    own = dwell_min(riders_per_call(score), score.instance.model.dwell_per_rider_s)
    held = [in_pace[list(line.stops)].mean() for line in score.network]
    return np.asarray(np.clip(own - held, 0, _MOST_ADDED_DWELL_MIN))
