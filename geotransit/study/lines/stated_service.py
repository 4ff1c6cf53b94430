"""Reconcile what a feature says of its service with its headway in the study hours."""

from dataclasses import replace

import numpy as np

from geotransit.model import Pattern
from geotransit.model.service import OPEN, Service, agree, headway_within
from geotransit.runtime.notes import READ, note
from geotransit.sources.networks.lines import SERVICE_FIELDS, Sketch
from geotransit.sources.networks.service_text import parse_service, service_text
from geotransit.study.area import StudyArea
from geotransit.study.lines.timetabled import has_own_times, original_of
from geotransit.study.routing.snapping import StopList
from geotransit.study.service.spans import todays_service
from geotransit.words import tr

# Headways in a file are rounded.
_SAME_MIN = 1e-3


def with_service(area: StudyArea, sketch: Sketch, listed: StopList | None) -> Sketch:
    """Return a feature with only the service that differs from today's, and its headway by that.

    A `headway_min` that the user has given or changed holds in the study hours.
    """
    if sketch.service == OPEN:
        return sketch
    service, is_given = sketch.service, sketch.headway_min > 0
    if has_own_times(area, sketch) and (was := original_of(area, sketch, listed)):
        today = zip(service, _as_written(area, was), strict=True)
        service = tuple(None if own == old else own for own, old in today)
        is_given = abs(sketch.headway_min - was.headway_min) > _SAME_MIN
    sketch, spans = replace(sketch, service=service), service[area.study_day]
    if spans is None:
        return sketch
    first, end = area.study_minutes
    stated = headway_within(spans, first, end)
    if sketch.headway_min > 0 and agree(stated, sketch.headway_min, end - first):
        return sketch
    if not is_given:
        return replace(sketch, headway_min=stated, vehicles=np.nan)
    note(
        READ,
        tr(
            "Line {line} runs every {headway_min:g} min from {area} to {other_area}, as its "
            "headway_min says, and not as its {study_day} does. Clear headway_min to let that hold "
            "then too.",
            line=sketch.id,
            headway_min=sketch.headway_min,
            area=area.hours[0],
            other_area=area.hours[1],
            study_day=SERVICE_FIELDS[area.study_day],
        ),
    )
    return sketch


def _as_written(area: StudyArea, pattern: Pattern) -> Service:
    """Return the service of one of today's patterns, as it comes back from a file."""
    line, number = next(
        (line, n) for line in area.today for n, own in enumerate(line.patterns) if own is pattern
    )
    service = todays_service(area, line)[number]
    return tuple(spans and parse_service(service_text(spans)) for spans in service)
