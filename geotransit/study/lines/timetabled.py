"""Read a pattern that has its own times, and keep them wherever it is unchanged."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from geotransit.city.service.shaping import cut_path, from_parts, sampled, with_shape
from geotransit.compute.geometry import lengths
from geotransit.model import Array, Pattern
from geotransit.model.network import BUS_MODES
from geotransit.runtime.notes import REPAIRED, note
from geotransit.sources.networks.lines import Sketch
from geotransit.study.area import StudyArea
from geotransit.study.routing.drawing import drawn_pattern
from geotransit.study.routing.snapping import UNEDITED_M, StopList, pattern_of, snapped
from geotransit.words import tr

# Times in a file are rounded.
_SAME_MIN = 1e-3


class _Hop(NamedTuple):
    minutes: float
    km: float
    path: Array


def has_own_times(area: StudyArea, sketch: Sketch) -> bool:
    """Tell whether a feature is a pattern with times: its own, or in release 1's files today's."""
    untimed = np.isnan(sketch.dwell_min) and np.isnan(sketch.speed_kmh)
    todays = any(line.id == sketch.id for line in area.today)
    drawn = sketch.path is not None
    return drawn and bool(sketch.minutes or (untimed and sketch.stop_ids and todays))


def with_whole_lists(area: StudyArea, sketch: Sketch) -> Sketch:
    """Return a feature whose lists were cut short with those of today, or else with none."""
    if not sketch.is_cut or sketch.path is None:
        return sketch
    text = tr("Line {line}: its list of stops or times is cut short, so it follows its path.")
    note(REPAIRED, text(line=sketch.id))
    path, ids = area.frame.to_xy(sketch.path), area.instance.stops.ids
    for pattern in (p for line in area.today if line.id == sketch.id for p in line.patterns):
        stop_ids, given = tuple(ids[stop] for stop in pattern.stops), len(sketch.minutes)
        if "|".join(stop_ids).startswith("|".join(sketch.stop_ids)) and same_path(
            path, pattern.path
        ):
            minutes = (*sketch.minutes, *pattern.minutes[given:].tolist())
            return replace(sketch, stop_ids=stop_ids, minutes=minutes[: len(pattern.minutes)])
    whole = (sketch.running_min,) if sketch.minutes and sketch.running_min > 0 else ()
    return replace(sketch, stop_ids=(), via_ids=(), through_ids=(), minutes=whole)


def timed_pattern(area: StudyArea, sketch: Sketch, listed: StopList | None, path: Array) -> Pattern:
    """Return a feature's pattern. An edited path outranks its list of stops."""
    original = original_of(area, sketch, listed)
    pattern = _with_times(area, sketch, listed, path, original)
    if original is None or pattern is original:
        return pattern
    rules = {key: getattr(original, key) for key in ("no_pickup", "no_drop_off", "holds")}
    return replace(pattern, **rules)


def _with_times(
    area: StudyArea, sketch: Sketch, listed: StopList | None, path: Array, original: Pattern | None
) -> Pattern:
    as_saved = abs(lengths(path).sum() / 1000 - sketch.length_km) < 0.002 + 0.002 * sketch.length_km
    if original and listed and listed.stops == original.stops and same_path(path, original.path):
        fits = len(sketch.minutes) == len(original.minutes) and not _same_times(sketch, original)
        return replace(original, minutes=np.array(sketch.minutes)) if fits else original
    todays_times = original and (_same_times(sketch, original) or not sketch.minutes)
    if as_saved and not todays_times and (own := _as_written(area, sketch, listed, path)):
        return own
    if listed and original and same_path(path, original.path):
        return _patched(area, sketch, listed, path, _hops(original, area.instance.model.dwell_min))
    course = snapped(area, sketch, path, _unchanged(original, path) if original else ())
    pattern = _patched(area, sketch, course, path, _hops(original) if original else {})
    if original or not listed or len(sketch.minutes) != len(listed.way) - 1:
        return pattern
    given = dict(zip(pairwise(listed.way), sketch.minutes, strict=True))
    hops = zip(pairwise(pattern.calls), pattern.minutes, strict=True)
    return replace(pattern, minutes=np.array([given.get(pair, time) for pair, time in hops]))


def original_of(area: StudyArea, sketch: Sketch, listed: StopList | None) -> Pattern | None:
    """Return the pattern of today that a feature was, or is a copy of."""
    hops = set(pairwise(listed.way)) if listed else set()

    def likeness(pattern: Pattern) -> tuple[bool, bool, bool, int]:
        same_stops = listed is not None and pattern.stops == listed.stops
        same_headway = abs(pattern.headway_min - sketch.headway_min) < _SAME_MIN
        shared = len(hops.intersection(pairwise(pattern.calls)))
        return same_stops, _same_times(sketch, pattern), same_stops and same_headway, shared

    options = [p for line in area.today if line.id == sketch.id for p in line.patterns]
    options = options or [p for p in area.today.patterns if _same_times(sketch, p)]
    best = max(options, key=likeness, default=None)
    return best if best and (any(likeness(best)) or not hops) else None


def _same_times(sketch: Sketch, pattern: Pattern) -> bool:
    return len(sketch.minutes) == len(pattern.minutes) and bool(
        np.abs(pattern.minutes - sketch.minutes).max() < _SAME_MIN
    )


def same_path(one: Array, other: Array) -> bool:
    """Tell whether two paths are the same, and run the same way."""
    if one.shape == other.shape and np.abs(one - other).max() < 1:
        return True
    apart = shapely.hausdorff_distance(shapely.LineString(one), shapely.LineString(other))
    return bool(max(apart, *np.hypot(*(one[[0, -1]] - other[[0, -1]]).T)) < UNEDITED_M)


def _as_written(
    area: StudyArea, sketch: Sketch, listed: StopList | None, path: Array
) -> Pattern | None:
    """Take an unedited feature at its word. If its stops are another study's, only its total."""
    if listed and len(sketch.minutes) == len(listed.way) - 1:
        parts = cut_path(path, area.xy[list(listed.way)])
        if parts is None:
            return None
        return replace(
            from_parts(listed.stops, parts, loop=listed.loop), minutes=np.array(sketch.minutes)
        )
    if listed or not sketch.minutes:
        return None
    pattern = _patched(area, sketch, snapped(area, sketch, path), path, {})
    return replace(pattern, minutes=pattern.minutes * sum(sketch.minutes) / pattern.minutes.sum())


def _hops(pattern: Pattern, dwell_min: float | None = None) -> dict[tuple[int, int], _Hop]:
    """Return a pattern's hops. Given the dwell that each saves, also those that skip stops."""
    calls, parts, hops = pattern.calls, pattern.parts, {}
    for size in range(len(parts) if dwell_min is not None else 1, 0, -1):
        for first in range(len(parts) - size + 1):
            span = slice(first, first + size)
            whole = float(pattern.minutes[span].sum())
            start, end = np.asarray(pattern.shape_at)[[first, first + size]]
            hops[calls[first], calls[first + size]] = _Hop(
                max(whole - (dwell_min or 0) * (size - 1), whole / 2),
                float(pattern.km[span].sum()),
                pattern.path[start : end + 1],
            )
    return hops


def _unchanged(pattern: Pattern, path: Array) -> list[tuple[int, int, int, int]]:
    """Return the hops of a pattern that a path still follows, as `snapped` takes them."""
    if not lengths(path).sum() > 0:
        return []
    points, _ = sampled(path)
    along, found = np.append(0, np.cumsum(lengths(points))), list[tuple[int, int, int, int]]()
    for (a, b), part in zip(pairwise(pattern.calls), pattern.parts, strict=True):
        offsets = np.append(0, np.cumsum(lengths(part)))
        gaps = np.hypot(*(points - part[0]).T)
        near = np.flatnonzero(gaps < UNEDITED_M)
        near = near[near >= (found[-1][1] - 2 if found else 0)]
        # A path may pass a place twice, so each passing is tried, by its nearest sample.
        for passing in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else ():
            first = int(passing[gaps[passing].argmin()])
            theirs = np.column_stack(
                [np.interp(along[first] + offsets, along, x) for x in points.T]
            )
            if np.hypot(*(theirs - part).T).max() < 2 * UNEDITED_M:
                last = int(np.abs(along - along[first] - offsets[-1]).argmin())
                found.append((first, last, a, b))
                break
    return found


def _patched(
    area: StudyArea,
    sketch: Sketch,
    course: StopList,
    path: Array,
    known: dict[tuple[int, int], _Hop],
) -> Pattern:
    """Return the pattern of a course, from the hops that are known and the model for the rest."""
    pairs = list(pairwise(course.way))
    if any(pair not in known for pair in pairs):
        modelled = drawn_pattern(area, sketch.mode, pattern_of(area, sketch, course, path))
        minutes = modelled.minutes + area.dwell_min(own_speed=sketch.mode not in BUS_MODES)
        known = (
            dict(zip(pairs, map(_Hop, minutes, modelled.km, modelled.parts), strict=True)) | known
        )
    hops = [known[pair] for pair in pairs]
    minutes, km = np.array([(hop.minutes, hop.km) for hop in hops]).T
    return with_shape(
        Pattern(course.stops, minutes, km, np.inf, course.loop), [hop.path for hop in hops]
    )
