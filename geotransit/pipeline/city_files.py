"""The files that each stage of a city leaves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd
from geopandas import GeoDataFrame

from geotransit.export.formats.matrices import matrices_file
from geotransit.export.formats.tables import counts_files, csv_file
from geotransit.export.layers import city as layers
from geotransit.export.layers.design import segments
from geotransit.export.layers.geojson import layer_files
from geotransit.export.layers.lines import existing_lines
from geotransit.pipeline.stages import CityStages
from geotransit.runtime.notes import READ, REPEATED, note
from geotransit.study.area import StudyArea
from geotransit.study.service.spans import service_rows

STAGES = ("streets", "stops", "demand", "matrices", "candidates")


@dataclass(frozen=True)
class StageFiles:
    """One stage's layers and other files, each made when first needed.

    `key` changes whenever they might, and is empty where that is unknown.
    """

    stage: str
    key: str
    layers: dict[str, Callable[[], GeoDataFrame]]
    others: Callable[[], dict[str, bytes]] = dict

    @cached_property
    def made(self) -> dict[str, GeoDataFrame]:
        """The layers, by name."""
        return {name: make() for name, make in self.layers.items()}

    def render(self) -> dict[str, bytes]:
        """Return the contents of each file, by its path in the study's folder."""
        files = self.others()
        for name, layer in self.made.items():
            files |= layer_files(name, layer)
        return {f"city/{name}": data for name, data in files.items()}


def city_files(stages: CityStages, until: str | None) -> Iterator[StageFiles]:
    """Build the stages up to `until`, or all of them, and yield the files of each.

    Who rides depends on today's lines. A run that stops before them has only the trips of the
    table, or of the gravity model for fixed trips.
    """
    basemap, model = stages.basemap.value, stages.settings.model
    frame = basemap.frame
    yield StageFiles(
        "streets",
        stages.basemap.key,
        {"streets": lambda: layers.streets(basemap), "boundary": lambda: layers.boundary(basemap)},
    )
    if until == "streets":
        return
    stops = stages.stops.value.stops
    yield StageFiles(
        "stops", stages.stops.key, {"stops": lambda: layers.stops(frame, stops, stops.xy)}
    )
    if until == "stops":
        return
    demand, key = stages.demand.value, stages.demand.key
    if until in {None, STAGES[-1]}:
        demand, key = replace(demand, trips=stages.riders.value.centres.trips), stages.riders.key
    else:
        note(READ, demand.source, REPEATED)
    zones = partial(
        layers.zones,
        frame,
        demand.ids,
        demand.zones,
        demand.shapes,
        demand.trips,
        estimated=demand.is_estimate,
    )
    yield StageFiles("demand", key, {"zones": zones})
    if until == "demand":
        return
    matrices = stages.matrices.value
    yield StageFiles(
        "matrices",
        key + stages.matrices.key + model.model_dump_json(),
        {"walks": lambda: layers.walks(frame, stops, demand, matrices.access)},
        lambda: {"matrices.npz": matrices_file(stops, demand, matrices, model)},
    )
    if until == "matrices":
        return
    area = stages.area
    yield StageFiles("candidates", stages.candidates.key, _candidates(area))
    own = _today(area) | {"trip_ends": lambda: layers.trip_ends(area)}
    yield StageFiles(
        "existing",
        key + str(area.period_edges),
        own,
        lambda: counts_files(area.riders.fits) | _service_file(area),
    )


def _service_file(area: StudyArea) -> dict[str, bytes]:
    rows = service_rows(area, area.today_trips)
    return {"service.csv": csv_file(pd.DataFrame(rows))} if rows else {}


def folder_files(area: StudyArea) -> StageFiles:
    """Return the files of a network folder, which is built in one step."""
    frame, instance = area.frame, area.instance
    own = {
        "stops": lambda: layers.stops(frame, instance.stops, area.xy),
        "zones": lambda: layers.zones(
            frame, area.zone_ids, area.zones, area.zone_shapes, instance.trips, estimated=False
        ),
    }
    return StageFiles("network", "", own | _candidates(area) | _today(area))


def _candidates(area: StudyArea) -> dict[str, Callable[[], GeoDataFrame]]:
    return {"links": lambda: layers.links(area), "routes": lambda: layers.routes(area)}


def _today(area: StudyArea) -> dict[str, Callable[[], GeoDataFrame]]:
    return {
        "existing_lines": lambda: existing_lines(area),
        "existing_segments": lambda: segments(area, area.today_score, area.today),
    }
