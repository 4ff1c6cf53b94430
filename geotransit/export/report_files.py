"""The files that tell of a whole study: its report, with each table and map in a file of data."""

from collections.abc import Sequence

from geopandas import GeoDataFrame

from geotransit.export.layers.findings import findings_layers
from geotransit.export.pages.report.page import report_page, report_sections
from geotransit.export.pages.report.workbook import report_workbook
from geotransit.runtime.notes import Note
from geotransit.study.area import StudyArea
from geotransit.study.findings.reach import Findings, Reach
from geotransit.study.proposal import Proposal
from geotransit.study.service.week import Week
from geotransit.timetable.study_hours import study_departures
from geotransit.timetable.weeks import todays_week


def report_files(
    area: StudyArea,
    proposals: Sequence[Proposal],
    notes: Sequence[Note],
    failures: Sequence[str],
    map_link: str = "{}/map.html",
) -> tuple[dict[str, bytes], dict[tuple[str, str], GeoDataFrame]]:
    """Return the page and its workbook by name, and the layers of its maps by folder and name.

    Parameters
    ----------
    area
        The study area.
    proposals
        The study's designs.
    notes
        What was read, guessed and left out.
    failures
        The message of each design that failed.
    map_link
        The link to a design's map, with `{}` for its name.
    """
    findings = findings_of(area, proposals)
    with area.language.speaking():
        sections = report_sections(area, proposals, findings, notes, map_link)
        page = report_page(area, proposals, findings, sections, failures, notes)
        files = {"report.html": page.encode(), "tables.xlsx": report_workbook(sections)}
    return files, findings_layers(area, proposals, findings)


def findings_of(area: StudyArea, proposals: Sequence[Proposal]) -> Findings:
    """Return a city's networks as people have them. Each is worked out once, when asked for.

    Parameters
    ----------
    area
        The study area.
    proposals
        The study's designs.
    """

    def reach(own: StudyArea, week: Week) -> Reach:
        return Reach(own, week, study_departures(own, week))

    today = None
    if area.basemap and area.today:
        today = area.once("reach", lambda: reach(area, todays_week(area)))
    designs: dict[str, tuple[Reach | None, Reach]] = {}
    for proposal in proposals:
        if area.basemap and proposal.week:
            before = designs[proposal.base][1] if proposal.base in designs else today
            after = reach(proposal.area, proposal.week.after)
            designs[proposal.name] = before if proposal.is_compared else None, after
    return Findings(today, designs)
