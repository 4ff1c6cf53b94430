"""Where it is worth changing buses.

A line has several stops within a walk of each call of another, and two lines may share a street
for miles. Riders lose next to nothing if they transfer only where two lines come nearest: where
they cross, and at both ends of what they share. That leaves a scan a fraction of the transfers.
"""

from functools import cached_property

import numpy as np

from geotransit.compute.compiled import compiled
from geotransit.model import Array, Sparse
from geotransit.model.schedule import StopTimes


class Interchanges:
    """The `walks` from each stop to some trips: all, or only those `nearest` to a line.

    `backwards`, riders alight where they would board.
    """

    def __init__(self, trips: StopTimes, walks: Sparse, *, backwards: bool, nearest: bool) -> None:
        self._trips, self._walks, self._backwards, self._nearest = trips, walks, backwards, nearest

    @cached_property
    def _lines_at(self) -> Sparse:
        """The lines that riders can board at each stop."""
        trips = self._trips
        first, same = _repeats(trips)
        place, size = np.arange(len(trips.stop)) - first[trips.trip], np.diff(first)[trips.trip]
        boards = _alighting(trips, backwards=not self._backwards) >= 0
        own = np.flatnonzero(boards & (same[trips.trip] == trips.trip))
        # A circuit may pass a place twice, so each half of a run counts as a line.
        _, line = np.unique((2 * trips.trip + (2 * place >= size))[own], return_inverse=True)
        return Sparse.from_pairs(trips.stop[own], line, 0, self._walks.size)

    def from_calls(self, trips: StopTimes) -> tuple[Array, Sparse]:
        """Return a table of walks, and its row for each call of any trips, or -1 for none."""
        stops, walks = _alighting(trips, backwards=self._backwards), self._walks
        if not self._nearest:
            return stops, walks
        row, start, walk = _nearest(stops, *_repeats(trips), walks, self._lines_at)
        return row, Sparse(start, walks.to[walk], walks.value[walk])


def _alighting(trips: StopTimes, *, backwards: bool) -> Array:
    """Return the stop of each call at which a ride can end, and -1 for the others."""
    stops, ends = np.full(len(trips.stop), -1, np.int32), trips.hops + (not backwards)
    ends = ends[(trips.may_board if backwards else trips.may_alight)[ends]]
    stops[ends] = trips.stop[ends]
    return stops


def _repeats(trips: StopTimes) -> tuple[Array, Array]:
    """Return each trip's first call, and the first trip that makes the same calls."""
    first = np.searchsorted(trips.trip, np.arange(trips.trips + 1))
    digests = _digests(4 * trips.stop + 2 * trips.may_board + trips.may_alight, first)
    _, earliest, kind = np.unique(digests, return_index=True, return_inverse=True)
    return first, earliest[kind]


@compiled
def _digests(calls: Array, first: Array) -> Array:
    digests = np.zeros(len(first) - 1, np.int64)
    for trip in range(len(digests)):
        for call in calls[first[trip] : first[trip + 1]]:
            digests[trip] = digests[trip] * 1_000_003 + call + 1
    return digests


@compiled
def _nearest(
    stops: Array, first: Array, same: Array, walks: Sparse, lines_at: Sparse
) -> tuple[Array, Array, Array]:
    """Keep each walk that is the shortest to a line, and no longer than from the calls beside it.

    Three calls are in view at a time, each with its shortest walk to the lines that it has `near`.
    """
    lines = lines_at.to.max() + 1 if len(lines_at.to) else 0
    row, start, kept = np.full(len(stops), -1, np.int32), [0], [0] * 0
    ticks, walk = np.full((3, lines), np.inf), np.zeros((3, lines), np.int64)
    near, count = np.zeros((3, lines), np.int64), np.zeros(3, np.int64)
    taken = np.full(len(walks.to), -1)
    for trip in range(len(same)):
        if same[trip] < trip:
            for at in range(first[trip + 1] - first[trip]):
                row[first[trip] + at] = row[first[same[trip]] + at]
            continue
        calls = first[trip] + np.flatnonzero(stops[first[trip] : first[trip + 1]] >= 0)
        for at in range(len(calls) + 3):
            last, here, ahead = (at + 1) % 3, (at + 2) % 3, at % 3
            for entry in range(count[ahead]):
                ticks[ahead, near[ahead, entry]] = np.inf
            count[ahead] = 0
            if at < len(calls):
                for way in range(walks.start[stops[calls[at]]], walks.start[stops[calls[at]] + 1]):
                    for entry in range(
                        lines_at.start[walks.to[way]], lines_at.start[walks.to[way] + 1]
                    ):
                        line = lines_at.to[entry]
                        if ticks[ahead, line] == np.inf:
                            near[ahead, count[ahead]] = line
                            count[ahead] += 1
                        if walks.value[way] < ticks[ahead, line]:
                            ticks[ahead, line], walk[ahead, line] = walks.value[way], way
            if 0 < at <= len(calls):
                row[calls[at - 1]] = len(start) - 1
                for entry in range(count[here]):
                    line = near[here, entry]
                    own, before, after = ticks[here, line], ticks[last, line], ticks[ahead, line]
                    is_nearest = own <= min(before, after) and own < max(before, after)
                    if is_nearest and taken[walk[here, line]] != len(start):
                        taken[walk[here, line]] = len(start)
                        kept.append(walk[here, line])
                start.append(len(kept))
    return row, np.array(start), np.array(kept, np.int64)
