"""A scenario's export: a design's files with the week's feed, and a report on it."""

import re
from dataclasses import replace
from pathlib import Path

from geopandas import GeoDataFrame

from geotransit.pipeline.city import City, report_of
from geotransit.pipeline.design import Design, proposal_of
from geotransit.pipeline.outputs import OutputFolder
from geotransit.pipeline.settings import is_design_name

# All that the page may fetch of an export.
LINKED = (
    "report/report.html",
    "report/check.html",
    "report/tables.xlsx",
    "map.html",
    "timetable/gtfs.zip",
)


def folder_name(scenario: str, name: str) -> str:
    """Return where a scenario is exported to."""
    return " ".join([scenario, *re.findall(r"\w+", name)])[:60].strip()


def export(city: City, lines: GeoDataFrame, folder: Path) -> None:
    """Write the files of some lines, and the report in a folder of its own among them."""
    proposal = proposal_of(city.score(lines, replace_buses=True, timetable=True))
    name = folder.name.partition(" ")[2]
    design = Design(replace(proposal, name=name if is_design_name(name) else folder.name))
    design.save(folder)
    with OutputFolder(folder / "report").locked() as out:
        out.publish("/study", lambda: report_of(city, design, "../map.html"))
