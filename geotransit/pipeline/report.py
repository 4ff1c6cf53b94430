"""The files that tell of a city and its designs together."""

from collections.abc import Sequence

from geotransit.compute.compiled import fingerprint
from geotransit.export.layers.design import design_layers
from geotransit.export.layers.geopackage import geopackage
from geotransit.export.pages.check_page import check_page
from geotransit.export.pages.map_page import todays_map
from geotransit.export.pages.report.page import report_page, report_sections
from geotransit.export.report_files import findings_of, report_files
from geotransit.model import Network, Result
from geotransit.pipeline.building import Built
from geotransit.pipeline.design import Design, proposal_of
from geotransit.pipeline.digests import digest
from geotransit.pipeline.settings import Pipeline
from geotransit.runtime.notes import Note
from geotransit.scoring.metrics import Score
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.timetable.weeks import todays_week
from geotransit.words import Text


def study_files(
    built: Built,
    designs: Sequence[Design],
    notes: Sequence[Note],
    failures: Sequence[str] = (),
    map_link: str = "{}/map.html",
) -> dict[str, bytes]:
    """Return the report, its workbook and the GeoPackage. `map_link` takes a design's name."""
    assert built.area is not None
    layers = {(own.name, name): layer for own in designs for name, layer in own.layers.items()}
    proposals = [*map(proposal_of, designs)]
    files, of_maps = report_files(built.area, proposals, notes, failures, map_link)
    return files | {"study.gpkg": geopackage(layers | of_maps, built.package())}


def check_file(area: StudyArea, notes: Sequence[Note]) -> dict[str, bytes]:
    """Return the page of what was read."""
    year = todays_week(area).year if area.basemap and area.today else None
    return {"check.html": check_page(area, year, notes)}


def todays_files(area: StudyArea, notes: Sequence[Note]) -> dict[str, bytes]:
    """Return the report and the map of today's network, to read while the searches run."""
    findings = findings_of(area, ())
    with area.language.speaking():
        sections = report_sections(area, (), findings, notes, "")
        page = report_page(area, (), findings, sections, (), notes)
    today = Proposal(
        area=area,
        name="today",
        settings=DesignSettings(kind="drawn"),
        objective_name=Text(""),
        seed=0,
        result=Result("today", None, area.today),
        before=Score.of(area.instance, Network()),
        after=area.today_score,
        notes=(),
        interrupted=False,
    )
    drawn = todays_map(today, design_layers(area, today))
    return {"today.html": page.encode(), "today_map.html": drawn.encode()}


def pages_key(built: Built, pipeline: Pipeline, notes: Sequence[Note]) -> str:
    """Return what changes whenever those pages might, or nothing if that is not known."""
    stages, sections = [stage.key for stage in built.files], pipeline.sections
    shown = (
        sections.output,
        sections.timetable,
        sections.appraisal,
        pipeline.name,
        [*map(str, notes)],
    )
    return digest(stages, shown, fingerprint(__name__)) if all(stages) else ""
