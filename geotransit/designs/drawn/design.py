"""The drawn kind from end to end: from its settings to a result."""

from dataclasses import replace

from geotransit.designs.drawn.settings import DrawnSettings
from geotransit.designs.kind import Brief, Kind
from geotransit.designs.lines import lines_that_stay
from geotransit.model import Network, Result
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.snapping import read_lines


def design(brief: Brief[DrawnSettings, None], _: Search) -> Result:
    """Score the lines of a file."""
    settings = brief.settings
    network = read_lines(
        brief.area, settings.lines, speed_kmh=settings.speed_kmh, dwell_min=settings.dwell_min
    )
    kept = brief.base
    if settings.replace_buses or (settings.replace_buses is None and network.buses):
        kept = lines_that_stay(brief.base, settings.keep, brief.base_lines)
    taken = {line.id for line in kept}
    network = Network(
        tuple(replace(line, id=f"{line.id} new") if line.id in taken else line for line in network)
    )
    return Result("drawn", Score.of(brief.instance, network + kept).mean_trip_min, network, kept)


DRAWN = Kind(DrawnSettings, design, "Mean trip time (min)")
