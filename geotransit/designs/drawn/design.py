"""The drawn kind from end to end: from its settings to a result."""

from dataclasses import replace

from geotransit.designs.drawn.settings import DrawnSettings
from geotransit.designs.kind import Brief, Kind
from geotransit.designs.lines import lines_that_stay
from geotransit.errors import some
from geotransit.model import Network, Result
from geotransit.runtime.notes import DESIGN, note
from geotransit.search.chains import Search
from geotransit.study.lines.reading import read_lines
from geotransit.words import tr


def design(brief: Brief[DrawnSettings, None], _: Search) -> Result:
    """Score the lines of a file."""
    settings = brief.settings
    network = read_lines(
        brief.area,
        brief.lines or settings.lines,
        speed_kmh=settings.speed_kmh,
        dwell_min=settings.dwell_min,
    )
    kept = brief.base
    if settings.replace_buses or (settings.replace_buses is None and network.buses):
        kept = lines_that_stay(brief.base, settings.keep)
    # A version of a line that runs already takes its place.
    versions = {(line.id, line.mode) for line in network if line.timetabled}
    kept = Network(tuple(line for line in kept if (line.id, line.mode) not in versions))
    if versions and (unlisted := [line.id for line in kept.without_buses]):
        note(
            DESIGN,
            tr(
                "Lines that are no buses stay even if the file lacks them: {names}.",
                names=some(unlisted),
            ),
        )
    taken = {line.id for line in kept}
    network = Network(
        tuple(replace(line, id=f"{line.id} new") if line.id in taken else line for line in network)
    )
    return Result("drawn", None, network, kept)


DRAWN = Kind(DrawnSettings, design, tr("Mean trip time (min)"), searches=False)
