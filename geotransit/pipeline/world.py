"""The ground that designs are made on, a real city or a network folder, and its files."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from geotransit.city.network_folder import folder_drawing, folder_instance
from geotransit.city.streets.basemap import Basemap
from geotransit.export.formats.matrices import matrices_file
from geotransit.export.layers import city as city_layers
from geotransit.export.layers.design import segments
from geotransit.export.layers.geojson import layer_files
from geotransit.export.scene import Scene
from geotransit.model import Row, TravelModel
from geotransit.pipeline.cache import StageCache
from geotransit.pipeline.settings import Pipeline
from geotransit.pipeline.stages import CityStages
from geotransit.sources.folder import read_folder
from geotransit.study.snapping import Snapper

Layers = dict[str, Callable[[], Any]]


@dataclass(frozen=True)
class World:
    """`used` holds, by section, the settings whose defaults were worked out."""

    scene: Scene
    snapper: Snapper
    today_is_complete: bool
    used: dict[str, Row]
    station_layers: tuple[Path, ...] = ()


@dataclass
class Ground:
    """What the stages so far have built. Each of `layers` is made when first needed."""

    cache: StageCache
    layers: Layers = field(default_factory=dict)
    basemap: Basemap | None = None
    world: World | None = None

    def publish(
        self,
        stage: str,
        key: str,
        files: Callable[[], dict[str, bytes]] = dict,
        **makers: Callable[[], Any],
    ) -> None:
        """Write the layers of one stage, and any other files."""
        self.layers |= {name: cache(make) for name, make in makers.items()}

        def render() -> dict[str, bytes]:
            made = files()
            for name in makers:
                made |= layer_files(name, self.layers[name]())
            return {f"city/{name}": data for name, data in made.items()}

        self.cache.folder.publish(f"city/{stage}", render, key)


def build_ground(pipeline: Pipeline, stage_cache: StageCache, until: str | None) -> Ground:
    """Run the stages up to `until`, or all of them."""
    ground = Ground(stage_cache)
    if pipeline.sections.city.network:
        _build_folder(pipeline, pipeline.sections.city.network, ground)
    else:
        _build_city(pipeline, ground, until)
    return ground


def _build_city(pipeline: Pipeline, ground: Ground, until: str | None) -> None:
    layers = tuple(
        dict.fromkeys(filter(None, (design.station_layer for design in pipeline.designs.values())))
    )
    stages, model = CityStages(pipeline.sections, layers, ground.cache), pipeline.sections.model
    basemap = ground.basemap = stages.basemap.value
    frame = basemap.frame
    ground.publish(
        "streets",
        stages.basemap.key,
        streets=partial(city_layers.streets, basemap),
        boundary=partial(city_layers.boundary, basemap),
    )
    if until == "streets":
        return
    city = stages.stops.value
    ground.publish(
        "stops",
        stages.stops.key,
        stops=partial(city_layers.stops, frame, city.stops, city.stops.xy),
    )
    if until == "stops":
        return
    demand = stages.demand.value
    ground.publish(
        "demand",
        stages.demand.key,
        zones=partial(
            city_layers.zones,
            frame,
            demand.zones,
            demand.shapes,
            demand.trips,
            estimated=demand.is_estimate,
        ),
    )
    if until == "demand":
        return
    matrices = stages.matrices.value
    ground.publish(
        "matrices",
        stages.matrices.key + model.model_dump_json(),
        lambda: {"matrices.npz": matrices_file(city.stops, demand, matrices, model)},
        walks=partial(city_layers.walks, frame, city.stops, demand.zones, matrices.access),
    )
    if until == "matrices":
        return
    ground.world = world = _city_world(pipeline, stages)
    ground.publish(
        "candidates",
        stages.candidates.key,
        links=partial(city_layers.links, world.scene, stages.router),
        routes=partial(city_layers.routes, world.scene),
    )
    ground.publish(
        "existing", stages.today.key + model.model_dump_json(), **_todays_layers(world.scene)
    )


def _todays_layers(scene: Scene) -> Layers:
    return {
        "existing_lines": partial(city_layers.existing_lines, scene),
        "existing_segments": lambda: segments(scene, scene.today_score, scene.today),
    }


def _city_world(pipeline: Pipeline, stages: CityStages) -> World:
    settings, instance = pipeline.sections, stages.instance
    basemap, demand, timetable = stages.basemap.value, stages.demand.value, stages.timetable.value
    given = bool(settings.existing.gtfs or settings.existing.lines)
    files = ", ".join(
        path.name for path in (*settings.existing.gtfs, settings.existing.lines) if path
    )
    scene = replace(
        _scene(pipeline, stages.snapper),
        today=stages.today.value,
        today_source=files or "OpenStreetMap's route relations, with assumed headways and speeds",
        zone_shapes=demand.shapes,
        demand_source=demand.source,
        demand_is_estimate=demand.is_estimate,
        basemap=basemap,
    )
    used: dict[str, Row] = {
        "model": asdict(instance.model),
        "city": {"merge_stops_m": stages.stops.value.merge_m},
    }
    if timetable:
        scene = replace(
            scene, date=timetable.date, hours=timetable.hours, timezone=timetable.timezone
        )
        used["existing"] = {"hours": timetable.hours} | (
            {"date": timetable.date} if len(settings.existing.gtfs) == 1 else {}
        )
    return World(scene, stages.snapper, given, used, stages.station_layers)


def _build_folder(pipeline: Pipeline, path: Path, ground: Ground) -> None:
    settings = pipeline.sections
    with ground.cache.progress.task("network"):
        folder = read_folder(path)
        instance = folder_instance(
            folder, settings.model.travel_model(TravelModel(max_trip_min=np.inf))
        )
    frame, xy = folder_drawing(folder, instance)
    ends = [] if folder.pairs is None else [(folder.ids[a], folder.ids[b]) for a, b in folder.pairs]
    snapper = Snapper(
        instance, frame, xy, None, settings.city.crs, dict(zip(folder.link_ids, ends, strict=True))
    )
    scene = replace(
        _scene(pipeline, snapper),
        demand_source=f"Trips come from the network folder {path.name}.",
        on_earth=folder.in_degrees,
    )
    if lines := settings.existing.lines:
        today = snapper.read(lines, settings.existing.headway_min)
        scene = replace(scene, today=snapper.drawn(today), today_source=lines.name)
    ground.world = World(scene, snapper, bool(lines), {"model": asdict(instance.model)})
    ground.publish(
        "network",
        "",
        stops=partial(city_layers.stops, frame, instance.stops, xy),
        zones=partial(
            city_layers.zones,
            frame,
            instance.zones,
            scene.zone_shapes,
            instance.trips,
            estimated=False,
        ),
        links=partial(city_layers.links, scene, None),
        routes=partial(city_layers.routes, scene),
        **_todays_layers(scene),
    )


def _scene(pipeline: Pipeline, snapper: Snapper) -> Scene:
    settings = pipeline.sections
    scene = Scene(
        title=settings.output.title
        or settings.city.place
        or pipeline.name.replace("_", " ").title(),
        instance=snapper.instance,
        frame=snapper.frame,
        xy=snapper.xy,
        zone_shapes=city_layers.discs(snapper.xy),
        output=settings.output,
        edges=snapper.edges,
    )
    today = settings.existing
    return replace(
        scene, date=today.date.isoformat() if today.date else "", hours=today.hours or scene.hours
    )
