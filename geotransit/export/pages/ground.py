"""What the script of every map is given: the base map, and the reader's language."""

import re
from collections import defaultdict

import numpy as np

from geotransit.export import colours
from geotransit.export.pages.backdrop import Backdrop, backdrop, haze_opacities
from geotransit.export.pages.packing import degrees, packed_paths, packed_rings
from geotransit.model import Array, Row
from geotransit.study.area import StudyArea
from geotransit.study.findings.frequency import ENOUGH
from geotransit.words import spoken

_MESSAGE = re.compile(r'\btr\("([^"]*)"')


def ground_data(area: StudyArea, points: Array) -> Row:
    """Return what every map of a study has, with a first view of some points.

    Parameters
    ----------
    area
        The study area.
    points
        What the first view holds, in metres.
    """
    ground = backdrop(area)
    places = zip(
        ground.names.names,
        degrees(area, ground.names.xy).round(5).tolist(),
        ground.names.rank.tolist(),
        strict=True,
    )
    haze = zip(packed_rings(area, ground.haze), haze_opacities(len(ground.haze)), strict=True)
    return {
        "notice": area.settings.output.notice or "",
        "caution": str(area.riders.source) if area.riders.is_estimate else "",
        "credit": area.credit,
        "view": degrees(area, np.array([points.min(axis=0), points.max(axis=0)])).tolist(),
        "colours": {
            key.lower(): getattr(colours, key)
            for key in ("PAPER", "WATER", "PARK", "STREET", "TODAY", "NEW", "GONE")
        },
        "frequencies": [
            (most / ENOUGH, colour, str(text), width)
            for most, colour, text, width in colours.FREQUENCY_CLASSES
        ],
        "ground": {
            "streets": area.once("packed streets", lambda: _streets(area, ground)),
            "water": packed_rings(area, ground.water),
            "parks": packed_rings(area, ground.parks),
            "haze": list(haze),
            "names": list(places),
        },
    }


def language_data(script: str) -> Row:
    """Return the language that is spoken, with the messages of a script.

    Parameters
    ----------
    script
        The JavaScript whose messages are wanted.
    """
    language = spoken()
    messages = {own: language.catalogue.gettext(own) for own in _MESSAGE.findall(script)}
    return {"tag": language.tag, "messages": messages}


def _streets(
    area: StudyArea, ground: Backdrop
) -> list[tuple[str, list[list[int]], list[list[int]]]]:
    """Return each name with its main roads and its side streets, those with main roads first."""
    found = defaultdict[str, tuple[list[list[int]], list[list[int]]]](lambda: ([], []))
    for side, roads in enumerate((ground.major, ground.minor)):
        for name, path in zip(roads.names, packed_paths(area, roads.shapes), strict=True):
            found[name][side].append(path)
    return [(name, *paths) for name, paths in found.items()]
