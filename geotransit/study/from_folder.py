"""The study area of a network folder."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from geotransit.city.network_folder import discs, folder_drawing, folder_instance
from geotransit.model import TravelModel
from geotransit.settings.sections import Sections
from geotransit.sources.networks.folder import read_folder
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import read_lines
from geotransit.study.ridership.riders import Riders
from geotransit.study.routing.drawing import drawn
from geotransit.words import tr


def folder_area(name: str, settings: Sections, path: Path) -> StudyArea:
    """Read a network folder, and today's lines if the settings give any.

    Parameters
    ----------
    name
        The study's name.
    settings
        The study's settings.
    path
        The folder.

    Returns
    -------
    StudyArea
        The study area.

    Raises
    ------
    InputError
        A table or the lines file cannot be used.
    """
    folder = read_folder(path)
    model = settings.model.travel_model(TravelModel(max_trip_min=np.inf))
    instance = folder_instance(folder, model)
    frame, xy = folder_drawing(folder, instance)
    ends = [] if folder.pairs is None else [(folder.ids[a], folder.ids[b]) for a, b in folder.pairs]
    travel = instance.travel
    area = StudyArea(
        name=name,
        settings=settings,
        instance=instance,
        frame=frame,
        xy=xy,
        zone_shapes=discs(xy),
        riders=Riders(
            travel, travel, travel, tr("Trips come from the network folder {file}.", file=path.name)
        ),
        zone_ids=folder.ids,
        used={"model": asdict(instance.model)},
        link_ends=dict(zip(folder.link_ids, ends, strict=True)),
        period_min=folder.period_min,
        on_earth=folder.in_degrees,
    )
    if not (lines := settings.existing.lines):
        return area
    today = drawn(area, read_lines(area, lines, settings.existing.headway_min))
    return replace(area, today=today, today_source=lines.name, today_is_complete=True)
