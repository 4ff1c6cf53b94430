"""The drawn kind from end to end: from its settings to a result."""

from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator

from geotransit.designs.base import DesignSettings, Kind, Site
from geotransit.designs.lines import lines_that_stay
from geotransit.model import Network, Result
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.settings.base import File, as_list


class DrawnSettings(DesignSettings):
    """`kind = "drawn"`."""

    lines: File
    """The lines file to score."""
    replace_buses: bool | None = None
    """Whether today's buses go. By default they do if the file has a bus line."""
    keep: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """The ids of today's bus lines that stay all the same."""


def design(site: Site, settings: DrawnSettings, _: Search) -> Result:
    """Score the lines of a file."""
    network = site.read_lines(settings.lines, settings.speed_kmh, settings.dwell_min)
    kept = site.base
    if settings.replace_buses or (settings.replace_buses is None and network.buses):
        kept = lines_that_stay(site, settings.keep)
    taken = {line.id for line in kept}
    network = Network(
        tuple(replace(line, id=f"{line.id} new") if line.id in taken else line for line in network)
    )
    return Result("drawn", Score.of(site.instance, network + kept).mean_trip_min, network, kept)


DRAWN = Kind(DrawnSettings, design, "Mean trip time (min)")
