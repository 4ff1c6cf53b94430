"""The two steps of every study, in memory: build the city, and make a design on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.osmnx_form import street_graph
from geotransit.designs.running import run_design
from geotransit.errors import InputError, enough_memory
from geotransit.export.layers.geopackage import geopackage
from geotransit.model import Array
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.city_files import STAGES, StageFiles, city_files, folder_files
from geotransit.pipeline.searching import gentle_interrupt
from geotransit.pipeline.settings import Pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.runtime.progress import Progress
from geotransit.search.chains import Search
from geotransit.study.area import StudyArea
from geotransit.study.from_folder import folder_area
from geotransit.study.lines.reading import LinesSource
from geotransit.study.plausibility import note_doubts
from geotransit.study.proposal import Proposal


@dataclass(frozen=True)
class Built:
    """What a pipeline's stages have built. There is no `area` if they stopped early.

    `columns` are those of the user's tables that were guessed.
    """

    area: StudyArea | None
    basemap: Basemap | None
    files: tuple[StageFiles, ...]
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def layers(self) -> dict[str, GeoDataFrame]:
        """The layers of all stages, by name."""
        return {name: layer for stage in self.files for name, layer in stage.made.items()}

    def package(self) -> bytes:
        """Return those layers as a GeoPackage. A city's is cached, as its stages are."""

        def write() -> Array:
            layers = {("city", name): layer for name, layer in self.layers.items()}
            return np.frombuffer(geopackage(layers), np.uint8)

        if not all(keys := [stage.key for stage in self.files]):
            return write().tobytes()
        cached = StageCache().stage("package", write, keys, by=[geopackage, city_files])
        return cached.value.tobytes()

    def street_graph(self) -> Any:
        """Return the streets that buses may use, as a networkx graph in osmnx's form."""
        if self.basemap is None:
            raise InputError("A network folder has no streets. Use its layer of links instead.")
        return street_graph(self.basemap)


@enough_memory("Building the city")
def build(
    pipeline: Pipeline,
    progress: Progress,
    until: str | None = None,
    each: Callable[[StageFiles], object] = lambda _: None,
) -> Built:
    """Run the stages up to `until`, or all of them, and pass the files of each to `each`."""
    if path := pipeline.sections.city.network:
        with progress.task("network"):
            area = folder_area(pipeline.name, pipeline.sections, path)
        each(files := folder_files(area))
        return Built(area, None, (files,))
    stages, done = CityStages(pipeline.name, pipeline.sections, StageCache(progress)), []
    for files in city_files(stages, until):
        each(files)
        done.append(files)
    if is_whole := until in {None, STAGES[-1]}:
        note_doubts(stages.area)
    return Built(
        stages.area if is_whole else None,
        stages.basemap.value,
        tuple(done),
        {} if until in STAGES[: STAGES.index("demand")] else stages.columns,
    )


def propose(
    pipeline: Pipeline,
    area: StudyArea,
    name: str,
    base: Proposal | None,
    search: Search,
    lines: LinesSource | None = None,
) -> Proposal:
    """Make one of a pipeline's designs, with its effort, on the workers of `search`."""
    effort = pipeline.sections.search
    search = replace(
        search,
        seed=effort.seed,
        evaluations=effort.evaluations,
        seconds=effort.seconds,
        chains=effort.chains,
    )
    where = f"{pipeline.source}: designs.{name}"
    try:
        with gentle_interrupt(search.cancelled), enough_memory("the search"):
            proposal = run_design(
                area,
                name,
                pipeline.designs[name],
                search,
                base=base,
                other_stations=pipeline.station_layers,
                lines=lines,
            )
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    return replace(proposal, area=replace(proposal.area, settings=pipeline.sections))
