"""What riders wait, and what vehicles cost, for each shift between two courses' departures."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np

from geotransit.model import Array
from geotransit.model.schedule import Schedule
from geotransit.timetable.blocks import ROUNDING_MIN
from geotransit.timetable.departures import Frequencies
from geotransit.timetable.meetings import Meeting

# For two courses, the cost when the second leaves 0 to 59 minutes after the first.
Shifts = defaultdict[tuple[int, int], Array]
MINUTES = np.arange(60)
_STEPS = 4
_FINE = np.arange(60 * _STEPS) / _STEPS
# An idle vehicle costs this share of the waiting that a working one saves. One that the study
# hours lack costs far more.
_IDLE_SHARE, _BEYOND_FLEET = 0.3, 200.0


def no_shifts() -> Shifts:
    """Return tables that cost nothing yet."""
    return defaultdict(lambda: np.zeros(len(MINUTES)))


def add_waiting(
    shifts: Shifts,
    plan: Frequencies,
    fixed: Schedule,
    period: int,
    riders: Mapping[Meeting, float],
    margin_min: float,
) -> None:
    """Add the riders' minutes of one period. The courses of `fixed` follow the plan's, as one."""
    count, (first, last) = len(plan.courses), plan.periods.edges[period : period + 2]
    window = 60 * max(round((last - first) / 60), 1)

    @cache
    def passing(course: int, call: int) -> Array:
        times = fixed.calls.value[fixed.calls.start[:-1][fixed.course == course - count] + call]
        return np.sort(times[(first <= times) & (times < last)] % window)

    for meeting, number in riders.items():
        ends = meeting[:2], meeting[2:4]
        if meeting.course == meeting.other or min(meeting.course, meeting.other) >= count:
            continue
        headways = [plan.headways[course, period] if course < count else 0 for course, _ in ends]
        # A headway that is not of the clock face drifts past the others, whatever its minute.
        if np.inf in headways or (len(set(headways)) > 1 and any(h and 120 % h for h in headways)):
            continue
        lags = [
            plan.running[c, period] * plan.progress[c][call] if c < count else 0 for c, call in ends
        ]
        is_transfer = meeting.walk_min is not None
        if all(headways):
            curve = _between(*headways, is_transfer)
        else:
            times = [
                _every(h, window) if h else passing(*end)
                for h, end in zip(headways, ends, strict=True)
            ]
            if not all(map(len, times)):
                continue
            curve = _curve(times[0], times[1], window, is_transfer)
        lag = lags[1] - lags[0] - is_transfer * ((meeting.walk_min or 0) + margin_min)
        pair = min(meeting.course, count), min(meeting.other, count)
        shifts[pair] += (
            number * curve[(_STEPS * MINUTES + int(np.floor(_STEPS * lag))) % len(curve)]
        )


def add_vehicles(shifts: Shifts, plan: Frequencies) -> None:
    """Add what it costs when a line's two directions are so shifted that it needs a bus more."""
    periods = plan.periods
    for number, line in enumerate(plan.lines):
        courses = np.flatnonzero(plan.owner == number).tolist()
        if not line.is_there_and_back:
            continue
        there, back = line.busy_min - ROUNDING_MIN
        for period in np.flatnonzero(np.isfinite(plan.headways[courses[0]])):
            headway = plan.headways[courses[0], period]
            needed = np.ceil((there[period] - MINUTES) / headway) + np.ceil(
                (back[period] + MINUTES) / headway
            )
            waiting = (
                max(line.riders[period], periods.riders[period], 1e-3)
                * periods.hours[period]
                * headway
                / 2
            )
            price = _BEYOND_FLEET if period == periods.study else _IDLE_SHARE / max(needed.min(), 1)
            shifts[courses[0], courses[1]] += price * waiting * (needed - needed.min())


def _every(headway: float, window: float) -> Array:
    return np.arange(0, window, min(headway, 60))


@cache
def _between(headway: float, other: float, is_transfer: bool) -> Array:
    if headway == other and 120 % headway:
        return _curve(np.zeros(1), np.zeros(1), headway, is_transfer)
    return _curve(_every(headway, 60), _every(other, 60), 60, is_transfer)


def _curve(one: Array, other: Array, window: float, is_transfer: bool) -> Array:
    """Return the mean wait for each fine shift of `other`: after `one`, or for either."""
    if is_transfer:
        ready = (one - _FINE[:, None]) % window
        onward = np.append(other, other[0] + window)
        return np.asarray((onward[np.searchsorted(onward, ready - 1e-9)] - ready).mean(axis=1))
    both = np.sort(np.hstack([np.tile(one, (len(_FINE), 1)), (other + _FINE[:, None]) % window]))
    gaps = np.diff(both, append=both[:, :1] + window)
    return np.asarray((gaps**2).sum(axis=1) / (2 * window))
