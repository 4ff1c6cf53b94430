"""The files that tell of a city and its designs together."""

from collections.abc import Sequence

from geotransit.export.layers.geopackage import geopackage
from geotransit.export.report_files import report_files
from geotransit.pipeline.building import Built
from geotransit.pipeline.design import Design, proposal_of
from geotransit.runtime.notes import Note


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
