"""Turn a lines file, or a layer in memory, into lines that can be scored."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from geotransit.city.service.existing import timetabled_line
from geotransit.errors import InputError
from geotransit.model import Line, Network, Pattern
from geotransit.model.network import BUS_MODES, split_loop
from geotransit.runtime.notes import READ, note
from geotransit.sources.files.layers import Layer
from geotransit.sources.networks.lines import Sketch, read_sketches, sketches_of
from geotransit.study.area import StudyArea
from geotransit.study.lines.stated_service import with_service
from geotransit.study.lines.timetabled import (
    has_own_times,
    same_path,
    timed_pattern,
    with_whole_lists,
)
from geotransit.study.routing.drawing import calling_everywhere, drawn_pattern, skipping
from geotransit.study.routing.snapping import StopList, follows, pattern_of, snapped
from geotransit.study.stops.names import hint, stops_by_id
from geotransit.words import tr

LinesSource: TypeAlias = Path | Layer
_HEADWAY_MIN = 10.0
# Headways in a file are rounded.
_SAME_MIN = 1e-3


def read_lines(
    area: StudyArea,
    source: LinesSource,
    headway_min: float = _HEADWAY_MIN,
    *,
    is_today: bool = False,
    **overrides: object,
) -> Network:
    """Read lines.

    Any of `overrides` that is not None holds for every line.

    Parameters
    ----------
    area
        The study area.
    source
        A lines file, or a layer in memory.
    headway_min
        That of a line which gives neither headway nor vehicles.
    is_today
        Whether they are today's own.
    **overrides
        Fields that hold for every line, unless they are None.

    Returns
    -------
    Network
        The lines, timed and with their paths.

    Raises
    ------
    InputError
        The file cannot be read, or a line cannot be run.
    """
    if isinstance(source, Path):
        known = area.instance.stops.ids
        file = source
        sketches = read_sketches(
            source, known, area.link_ends, area.period_min, area.settings.city.crs, area.box
        )
    else:
        file, sketches = None, sketches_of(source)
    given: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    features: dict[str, list[tuple[Sketch, StopList | None]]] = defaultdict(list)
    for sketch in (with_whole_lists(area, own) for own in sketches):
        course = _listed(area, sketch, file)
        features[sketch.id].append((replace(with_service(area, sketch, course), **given), course))
    return Network(
        tuple(
            _one_path(area, *found[0], headway_min)
            if len(found) == 1 and not has_own_times(area, found[0][0])
            else _by_pattern(area, found, headway_min, is_today=is_today)
            for found in features.values()
        )
    )


def _listed(area: StudyArea, sketch: Sketch, file: Path | None) -> StopList | None:
    """Return the stops that a sketch lists. With a path, another study's list counts as none."""
    ids = sketch.stop_ids + sketch.via_ids
    found = tuple(stops_by_id(area, ids, file).tolist())
    stops, via = found[: len(sketch.stop_ids)], found[len(sketch.stop_ids) :]
    if -1 in found:
        missing = ids[found.index(-1)]
        if sketch.path is None:
            remedy = hint(missing, area.instance.stops.ids)
            raise InputError(f"{sketch.source}: there is no stop {missing!r}. {remedy}")
        note(
            READ,
            tr(
                "{layer} lists stops that this study lacks, so such lines follow their paths.",
                layer=file or "The layer",
            ),
        )
        return None
    if len(set(stops)) < 2:
        if sketch.path is None:
            raise InputError(
                f"{sketch.source}: a line needs two stops or more. Write it as 1-2-3-6."
            )
        return None
    return StopList(stops, True, via) if sketch.loop else StopList(*split_loop(stops), via)


def _directions(
    area: StudyArea, sketch: Sketch, course: StopList | None, *, both: bool
) -> tuple[Pattern, ...]:
    """Return a sketch's patterns, timed by the model."""
    path = None if sketch.path is None else area.frame.to_xy(sketch.path)
    if path is not None and not (course and follows(area, sketch, course, path)):
        course = snapped(area, sketch, path)
    assert course is not None
    patterns = [pattern_of(area, sketch, course, path)]
    if both:
        patterns.append(pattern_of(area, sketch, course.back, None if path is None else path[::-1]))
    return tuple(replace(p, minutes=p.minutes + _dwell_min(area, sketch)) for p in patterns)


def _as_designed(
    area: StudyArea, sketch: Sketch, course: StopList | None
) -> tuple[tuple[int, ...], tuple[Pattern, ...]] | None:
    """Return the stops that a line was planned through and its patterns, if its path is theirs."""
    through = tuple(area.stop_index.find(sketch.through_ids).tolist())
    on_streets = area.router and sketch.mode in BUS_MODES and np.isnan(sketch.speed_kmh)
    if not (on_streets and course and through and -1 not in through and sketch.path is not None):
        return None
    patterns = calling_everywhere(area, through, _dwell_min(area, sketch), loop=course.loop)
    if skipped := set(patterns[0].stops) - set(course.stops):
        patterns = tuple(skipping(p, skipped, _dwell_min(area, sketch)) for p in patterns)
    if patterns[0].stops != course.stops or not same_path(
        patterns[0].path, area.frame.to_xy(sketch.path)
    ):
        return None
    return through, patterns[: 1 if sketch.one_way else 2]


def _dwell_min(area: StudyArea, sketch: Sketch) -> float:
    own_speed = sketch.speed_kmh > 0 or sketch.mode not in BUS_MODES
    return area.dwell_min(own_speed=own_speed) if np.isnan(sketch.dwell_min) else sketch.dwell_min


def _one_path(area: StudyArea, sketch: Sketch, course: StopList | None, headway_min: float) -> Line:
    """Return a line that runs one path, with whole vehicles."""
    model = area.instance.model
    through, patterns = _as_designed(area, sketch, course) or (
        (),
        _directions(area, sketch, course, both=not sketch.one_way),
    )
    if sketch.leaves_at_min >= 0:
        patterns = replace(patterns[0], minute=sketch.leaves_at_min), *patterns[1:]
    line = Line(
        id=sketch.id,
        mode=sketch.mode,
        patterns=tuple(replace(pattern, service=sketch.service) for pattern in patterns),
        vehicles=0,
        name=sketch.name,
        capacity=model.bus_capacity if sketch.mode in BUS_MODES else np.inf,
        speed_kmh=None if np.isnan(sketch.speed_kmh) else sketch.speed_kmh,
        dwell_min=_dwell_min(area, sketch),
        through=through,
        turn_min=sketch.turn_min,
        free_drift_kmh=0.0 if area.router and sketch.one_way else np.inf,
    )
    if sketch.vehicles > 0:
        staffed = line.with_vehicles(sketch.vehicles, model.layover_share)
        # Our own files give both.
        if not abs(staffed.headway_min - sketch.headway_min) > _SAME_MIN:
            return staffed
    return line.with_headway(
        sketch.headway_min if sketch.headway_min > 0 else headway_min, model.layover_share
    )


def _by_pattern(
    area: StudyArea,
    features: list[tuple[Sketch, StopList | None]],
    headway_min: float,
    *,
    is_today: bool,
) -> Line:
    """Return a line whose features are its patterns. It is today's own, if they all are."""
    first = features[0][0]
    for sketch, _ in features:
        if sketch.mode != first.mode:
            raise InputError(
                f"{sketch.source}: line {first.id!r} is a {first.mode} elsewhere, and a "
                f"{sketch.mode} here. Give it one mode, or give this feature another id."
            )
    patterns = [p for feature in features for p in _patterns(area, *feature, headway_min)]
    for line in area.today:
        if (line.id, line.mode) == (first.id, first.mode) and sorted(
            map(id, line.patterns)
        ) == sorted(map(id, patterns)):
            return replace(line, name=first.name or line.name, timetabled=True)
    model = area.instance.model
    patterns = [drawn_pattern(area, first.mode, pattern) for pattern in patterns]
    line = timetabled_line(first.id, first.name, first.mode, patterns, model)
    line = replace(line, turn_min=sum(sketch.turn_min for sketch, _ in features))
    if not area.router:
        line = replace(line, free_drift_kmh=np.inf)
    elif not is_today:
        managed = (was.free_drift_kmh for was in area.today if was.id == line.id)
        line = replace(line, free_drift_kmh=next(managed, 0.0))
    return replace(line, vehicles=line.hours_and_km(model.layover_share)[0])


def _patterns(
    area: StudyArea, sketch: Sketch, course: StopList | None, headway_min: float
) -> list[Pattern]:
    model = area.instance.model
    if sketch.path is not None and has_own_times(area, sketch):
        timed = _retimed(
            area, timed_pattern(area, sketch, course, area.frame.to_xy(sketch.path)), sketch
        )
        patterns = [timed]
        if sketch.one_way is False:
            back = StopList(timed.stops, timed.loop).back
            patterns += _directions(area, replace(sketch, path=None), back, both=False)
    else:
        if sketch.one_way is None:
            note(
                READ,
                tr(
                    "Line {line} has several features, so each runs one way unless one_way is "
                    "false.",
                    line=sketch.id,
                ),
            )
        patterns = [*_directions(area, sketch, course, both=sketch.one_way is False)]
    if sketch.headway_min > 0:
        headway_min = sketch.headway_min
    elif sketch.vehicles > 0:
        headway_min = (
            sum(p.minutes.sum() for p in patterns) * (1 + model.layover_share) / sketch.vehicles
        )
    minutes = [None if np.isnan(sketch.leaves_at_min) else sketch.leaves_at_min, None]
    return [
        p
        if abs(p.headway_min - headway_min) < _SAME_MIN
        and (p.service, minute) == (sketch.service, None)
        else replace(p, headway_min=headway_min, service=sketch.service, minute=minute)
        for p, minute in zip(patterns, minutes, strict=False)
    ]


def _retimed(area: StudyArea, pattern: Pattern, sketch: Sketch) -> Pattern:
    """Apply a feature's own speed or dwell to a pattern that has times."""
    if np.isnan(sketch.speed_kmh) and np.isnan(sketch.dwell_min):
        return pattern
    driving = np.maximum(pattern.minutes - area.instance.model.dwell_min, 0)
    driving = driving if np.isnan(sketch.speed_kmh) else 60 * pattern.km / sketch.speed_kmh
    return replace(pattern, minutes=driving + _dwell_min(area, sketch))
