"""Space the branches of a line evenly on the trunk that they share."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geotransit.model import Array
from geotransit.model.schedule import Trip
from geotransit.study.service.spans import run_alike

Hop = tuple[int, int]
# A trip too many or too few outweighs any gap, and nearness to today's times only breaks ties.
_MISCOUNT, _NEAR_TODAY = 1e9, 0.01


class BranchHeadway(NamedTuple):
    """A pattern's headway, its minutes to the trunk, and its departures today."""

    headway_min: float
    lag_min: float
    today: Array


def trunk_hop(*runs: Sequence[int]) -> Hop | None:
    """Return a hop in the middle of what the first run shares with most of those like it."""
    hops = [hop for hop in pairwise(runs[0]) if hop[0] != hop[1]]
    alike = [set(pairwise(run)) for run in runs[1:] if run_alike(runs[0], run)]
    sharing = np.array([sum(hop in own for own in alike) for hop in hops])
    most = np.flatnonzero(sharing == sharing.max())
    return hops[most[len(most) // 2]] if alike else None


def trunks(
    runs: Mapping[int, Sequence[int]], *others: Sequence[int]
) -> list[tuple[Hop, list[int]]]:
    """Group some numbered runs by a hop of their trunk, which `others` may share too."""
    left, found = list(runs), []
    while left:
        first = runs[left[0]]
        hop = trunk_hop(first, *runs.values(), *others)
        assert hop is not None
        found.append(
            (hop, [n for n in left if run_alike(first, runs[n]) and place_of(hop, runs[n]) >= 0])
        )
        left = [number for number in left if number not in found[-1][1]]
    return found


def turns(shares: Array) -> Array:
    """Deal out departures among branches, given a row of their shares for each."""
    owed, taken = np.zeros(shares.shape[1]), np.zeros(len(shares), int)
    for at, row in enumerate(shares if len(owed) > 1 else ()):
        owed += row
        taken[at] = owed.round(9).argmax()
        owed[taken[at]] -= 1
    return taken


def place_of(hop: Hop, stops: Sequence[int]) -> int:
    """Return the call at which a run begins a hop, or -1."""
    return next((at for at, own in enumerate(pairwise(stops)) if own == hop), -1)


def passing(trips: Sequence[Trip], hop: Hop, like: Sequence[int]) -> Array:
    """Return when those of some trips that go the way of a run begin one of its hops."""
    call = {
        c: place_of(hop, c.stops) for c in {t.course for t in trips} if run_alike(like, c.calls)
    }
    return np.array([t.times[call[t.course]] for t in trips if call.get(t.course, -1) >= 0])


def unevenness(*passings: Array) -> float:
    """Return the sum of the squared gaps between vehicles, which riders' waits follow."""
    return float((np.diff(np.sort(np.concatenate(passings))) ** 2).sum())


def evenly_spaced(
    branches: Sequence[BranchHeadway], hours: tuple[int, int], others: Array
) -> list[Array]:
    """Return each branch's departures in some hours. `others` pass the trunk as they did.

    The branches take turns at one even headway on the trunk, each as often as it should run. Of
    the minutes at which that may begin, the one that leaves the evenest gaps is taken.
    """
    (first, end), headways = hours, np.array([branch.headway_min for branch in branches])
    longest, lags = min(headways.max(), end - first), [branch.lag_min for branch in branches]
    reach = end - first + longest + np.ptp(lags) + headways.min()
    often = 1 / headways
    order = turns(np.tile(often / often.sum(), (int(reach * often.sum()) + 2, 1)))
    slots = np.arange(len(order)) / often.sum() + first + min(lags)
    wanted = np.maximum(np.rint((end - first) / headways), 1)
    # Without neighbours, gaps to the edges of the hours keep the trips from crowding to one side.
    others = others if len(others) else np.array([first - longest, end + longest]) + np.mean(lags)

    def leaving(shift: float) -> list[Array]:
        found = [slots[order == n] - shift - lag for n, lag in enumerate(lags)]
        # A branch that is too rare for a turn of its own still keeps a trip.
        inside = [times[(first <= times) & (times < end)] for times in found]
        return [own if len(own) else np.array([end - 1 - shift % longest]) for own in inside]

    def fault(option: list[Array]) -> float:
        moved = sum(
            np.abs(own[:, None] - branch.today).min(axis=0).sum()
            for own, branch in zip(option, branches, strict=True)
        )
        gaps = unevenness(others, *(own + lag for own, lag in zip(option, lags, strict=True)))
        return float(
            _MISCOUNT * np.abs(wanted - [*map(len, option)]).sum() + gaps + _NEAR_TODAY * moved
        )

    step = min(1.0, headways.min() / 4) if headways.min() < 1 else 1.0
    # The first branch leaves on whole minutes.
    start = (min(lags) - lags[0]) % 1
    return min(map(leaving, np.arange(start, start + longest, step)), key=fault)
