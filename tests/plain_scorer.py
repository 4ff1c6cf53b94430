"""The travel model, spelled out slowly. Every fast scorer is held to this.

It shares no code with them, and takes only the numbers of an instance's `model`.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import inf

import numpy as np


def wait(model, headway, weight):
    """Return the cost of waiting, where a minute at the stop counts `weight`.

    Up to a headway of 11 min everyone comes at random. Of each further minute, a growing share is
    spent elsewhere, where it counts as half, and from 38 min all of it is.
    """
    if not model.riders_know_timetable or headway <= 11:
        return model.wait_factor * weight * headway
    fading = min(headway, 38) - 11
    at_stop = 11 + fading * (1 + (1 - fading / 27)) / 2
    return model.wait_factor * (weight * at_stop + 0.5 * (headway - at_stop))


def crowded(model, load, capacity):
    """Return what a minute aboard counts. Half sit, and 4 to 8 stand on a square metre."""
    return 1 + model.crowding_weight * 4 * np.clip(load - capacity / 2, 0, capacity) / (
        capacity / 2
    )


def best_lines(model, options, *, one_line):
    """Return the cost and minutes from a stop, given (cost, minutes, headway) aboard each line.

    A rider takes the first to come of the few best lines, or else picks `one_line` to wait for.
    """
    options = sorted(options)
    sets = [options[n - 1 if one_line else 0 : n] for n in range(1, len(options) + 1)]
    found = [(inf, inf)]
    for lines in sets:
        headway = 1 / sum(1 / own for _, _, own in lines)
        cost, minutes = (sum(line[k] * headway / line[2] for line in lines) for k in (0, 1))
        found.append(
            (cost + wait(model, headway, model.wait_weight), minutes + wait(model, headway, 1))
        )
    return min(found)


def walks_of(sparse, row):
    part = sparse.part(row, row + 1)
    return list(zip(part.to.tolist(), part.value.tolist(), strict=True))


def plus(times, cost, minutes):
    return times[0] + cost, times[1] + minutes


def from_stops(instance, network, destination, factors, timed, one_line):
    """Return the cost and minutes from waiting at each stop, improved until they settle."""
    model, never = instance.model, (inf, inf)
    hops = []
    for pattern in network.patterns:
        first, size = len(hops), len(pattern.minutes)
        for at, (tail, head) in enumerate(pairwise(pattern.calls)):
            after = first + (at + 1) % size if pattern.loop or at + 1 < size else None
            hops.append((pattern, tail, head, pattern.minutes[at], after))
    egress = dict(walks_of(instance.egress, destination))
    aboard, waiting = [never] * len(hops), defaultdict(lambda: never)
    for _ in range(4 * len(hops) + 2):
        settled, options = list(aboard), defaultdict(list)
        for number, (pattern, tail, head, minutes, after) in enumerate(hops):
            then = [never if after is None else settled[after]]
            if head not in pattern.no_drop_off:
                walk = egress.get(head, inf)
                then.append((model.walk_weight * walk, walk))
                for stop, walk in [(head, 0), *walks_of(instance.transfers, head)]:
                    penalty = model.transfer_min
                    then.append(
                        plus(waiting[stop], penalty + model.walk_weight * walk, penalty + walk)
                    )
            for onward, walk, pause in timed.get(number, ()):
                cost = model.transfer_min + model.walk_weight * walk + model.wait_weight * pause
                then.append(plus(settled[onward], cost, model.transfer_min + walk + pause))
            aboard[number] = plus(min(then), minutes * factors.get(number, 1), minutes)
            if tail not in pattern.no_pickup and aboard[number] < never:
                options[tail].append((*aboard[number], pattern.headway_min))
        waiting |= {s: best_lines(model, own, one_line=one_line) for s, own in options.items()}
        if aboard == settled:
            break
    return waiting


def by_headways(instance, network, *, factors=None, timed=None, one_line=False):
    """Return each pair's generalised cost and minutes.

    Hops are numbered pattern by pattern. `factors` holds what a minute on some of them counts, and
    `timed` their timed transfers, as (hop boarded, walk, wait).
    """
    model, found = instance.model, np.zeros((2, *instance.trips.shape))
    most = model.max_trip_min * max(model.walk_weight, model.wait_weight, 1)
    for column in range(instance.trips.shape[1]):
        waiting = from_stops(instance, network, column, factors or {}, timed or {}, one_line)
        for origin in range(len(instance.trips)):
            walks, walk_min = walks_of(instance.access, origin), instance.walk_min[origin, column]
            on_foot = min(model.walk_weight * walk_min, most), min(walk_min, model.max_trip_min)
            ride = min(
                (plus(waiting[stop], model.walk_weight * walk, walk) for stop, walk in walks),
                default=on_foot,
            )
            # One who waits for a single line is routed without a clock, and so without its cap.
            rides = ride[0] < on_foot[0] and (one_line or ride[1] < model.max_trip_min)
            found[:, origin, column] = ride if rides else on_foot
    return found


def arrival_from(instance, trips, egress, penalty):
    """Return for each trip and call the earliest arrival of those who board, with the penalties.

    A trip is a list of (stop, arrives, leaves, may board, may alight).
    """
    calls = [
        (leaves, n, at) for n, t in enumerate(trips) for at, (_, _, leaves, *_) in enumerate(t)
    ]
    best = {}
    for _, number, first in sorted(calls, reverse=True):
        options = [inf]
        for stop, arrives, _, _, alights in trips[number][first + 1 :]:
            walks = dict([(stop, 0), *walks_of(instance.transfers, stop)]) if alights else {}
            options += [arrives + egress.get(stop, inf)] * alights
            for (other, at), arrival in best.items():
                there, _, leaves, *_ = trips[other][at]
                if leaves >= arrives + walks.get(there, inf) + 1 - 1e-9:
                    options.append(arrival + penalty)
        if trips[number][first][3]:
            best[number, first] = min(options)
    return best


def on_departures(instance, trips, wishes, delay_weight, penalty, walk_weight=1.0):
    """Return the minutes of the best ride for each origin, destination and wish to set out."""
    found = np.full((*instance.trips.shape, wishes.shape[1]), inf)
    for column in range(instance.trips.shape[1]):
        egress = {stop: walk_weight * walk for stop, walk in walks_of(instance.egress, column)}
        best = arrival_from(instance, trips, egress, penalty)
        for origin, ((number, at), arrival) in product(range(len(wishes)), best.items()):
            stop, _, leaves, *_ = trips[number][at]
            if (walk := dict(walks_of(instance.access, origin)).get(stop)) is not None:
                delay = leaves - walk - wishes[origin]
                minutes = np.where(
                    delay >= -1e-9,
                    delay_weight * delay + arrival - leaves + walk_weight * walk,
                    inf,
                )
                found[origin, column] = np.minimum(found[origin, column], minutes)
    return found
