"""The stages that build a real city. Each is worked out when first asked for, and cached."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geotransit.city.candidates.links import build_links
from geotransit.city.candidates.matrices import Matrices, build_matrices
from geotransit.city.candidates.routes import candidate_routes
from geotransit.city.candidates.ways import StreetLinks
from geotransit.city.demand.places import Places, build_places
from geotransit.city.demand.zones import Demand, build_demand
from geotransit.city.service import existing
from geotransit.city.service.driven import as_driven
from geotransit.city.service.router import Router
from geotransit.city.service.running_times import calibrate
from geotransit.city.service.timed_transfers import find_timed_transfers
from geotransit.city.stops.merging import CityStops, build_stops
from geotransit.city.streets.basemap import Basemap, build_basemap, flat_area
from geotransit.city.streets.frame import box_in_degrees
from geotransit.city.streets.network import MARGIN_M
from geotransit.city.streets.roads import Speeds
from geotransit.compute.compiled import fingerprint
from geotransit.model import Instance, Network, Sparse
from geotransit.model.travel_model import CITY_MODEL
from geotransit.pipeline.cache import StageCache, Staged
from geotransit.pipeline.digests import digest
from geotransit.runtime.notes import GUESSED, muted, note
from geotransit.settings.base import Section
from geotransit.settings.sections import Sections
from geotransit.sources.demand.counts import boardings_title
from geotransit.sources.files.layers import read_layer
from geotransit.sources.files.limits import MAX_DOWNLOAD_KM2, check_count
from geotransit.sources.gtfs.patterns import Timetable, read_timetable
from geotransit.sources.osm.nominatim import find_place
from geotransit.sources.osm.overpass import download_osm
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import read_lines
from geotransit.study.ridership.counted import match_counts
from geotransit.study.ridership.estimate import find_riders
from geotransit.study.ridership.evidence import Evidence
from geotransit.study.ridership.riders import Riders
from geotransit.words import tr

_OF_RIDERS = (
    "counts", "counts_column", "alightings_column", "counts_hours", "boardings_per_day", "spread",
    "network_share",
)  # fmt: skip
_FROM_RELATIONS = tr("OpenStreetMap's route relations, with assumed headways and speeds")


def _keys(section: Section, names: str) -> list[Any]:
    return [getattr(section, name) for name in names.split()]


@dataclass(frozen=True)
class CityStages:
    """The stages of one city. Each lists, after its builder, everything that it depends on."""

    name: str
    settings: Sections
    cache: StageCache

    @cached_property
    def basemap(self) -> Staged[Basemap]:
        """The map, with the streets open that today's buses drive."""
        mapped, timetable = self._mapped, self.timetable
        key = digest(mapped, timetable, fingerprint(as_driven.__module__))
        return Staged(as_driven(mapped.value, timetable.value), key) if timetable.value else mapped

    @cached_property
    def _mapped(self) -> Staged[Basemap]:
        """Streets, land, mapped stops and routes."""
        boundary = self._boundary()
        path = self.settings.city.osm or self._download(boundary)
        return self.cache.stage(
            "streets",
            lambda: build_basemap(path, boundary),
            path,
            boundary and boundary.wkb_hex,
            by=[build_basemap],
        )

    @cached_property
    def timetable(self) -> Staged[Timetable | None]:
        """Today's patterns, if there is a feed."""
        today, basemap = self.settings.existing, self._mapped.value
        if not today.gtfs:
            return Staged(None, "none")

        def build() -> Timetable | None:
            return read_timetable(
                today.gtfs,
                today.date,
                today.hours,
                lambda at: basemap.contains(basemap.frame.to_xy(at)),
            )

        return self.cache.stage(
            "timetable", build, self._mapped, _keys(today, "gtfs date hours"), by=[read_timetable]
        )

    @cached_property
    def places(self) -> Staged[Places]:
        """Where people live and work."""
        demand, crs = self.settings.demand, self.settings.city.crs
        inputs = (
            self._mapped,
            _keys(demand, "zones zone_id population population_unit jobs total_population groups"),
            _keys(demand, "no_car students low_income add_up_over"),
            bool(demand.od) if demand.zone_id else _keys(demand, "od origin destination trips"),
            crs,
        )
        return self.cache.stage(
            "places",
            lambda: build_places(self._mapped.value, demand, crs),
            *inputs,
            by=[build_places],
        )

    @cached_property
    def stops(self) -> Staged[CityStops]:
        """Stops and their stopping points."""
        staged = self.basemap, self.places, self.timetable
        city, reach_m = self.settings.city, self.settings.model.near_stop_m

        def build() -> CityStops:
            return build_stops(
                self.basemap.value,
                self.places.value,
                self.timetable.value,
                city,
                reach_m,
            )

        keys = _keys(city, "stops crs merge_stops_m merge_same_name_m propose_stops stop_spacing_m")
        return self.cache.stage("stops", build, staged, keys, reach_m, by=[build_stops])

    @cached_property
    def demand(self) -> Staged[Demand]:
        """Zones, and trips before any choice of mode."""
        settings, day = self.settings.demand, self.settings.model.hours_per_day
        given = self.places.value, self.basemap.value, self.timetable.value
        keys = {key: value for key, value in settings if key not in _OF_RIDERS}
        return self.cache.stage(
            "demand",
            lambda: build_demand(*given, self.settings),
            self.places,
            self.timetable,
            keys,
            day,
            by=[build_demand],
        )

    @cached_property
    def columns(self) -> dict[str, str]:
        """The columns of the user's tables that were guessed, by their keys of `[demand]`."""
        settings, found = self.settings.demand, dict(self.demand.value.columns)
        if settings.counts and not settings.counts_column:
            with muted():
                found["counts_column"] = boardings_title(settings.counts)
        return {key: column for key, column in found.items() if not getattr(settings, key)}

    @cached_property
    def speeds(self) -> Staged[Speeds]:
        """Bus times on each street."""
        streets = self.basemap.value.streets
        stops = self.stops.value
        timetable = self.timetable.value
        dwell = self.settings.model.dwell_min
        return self.cache.stage(
            "speeds",
            lambda: calibrate(streets, stops, timetable, dwell),
            self.stops,
            dwell,
            by=[calibrate],
        )

    @cached_property
    def matrices(self) -> Staged[Matrices]:
        """Times by bus, by car and on foot."""
        model = self.settings.model
        given = (
            self.basemap.value.streets,
            self.stops.value,
            self.speeds.value,
            self.demand.value,
            self.places.value.xy,
        )
        keys = _keys(
            model,
            "walk_kmh max_walk_m max_transfer_m near_stop_m max_trip_min "
            "car_delay_factor car_parking_min",
        )
        return self.cache.stage(
            "matrices",
            lambda: build_matrices(*given, model),
            self.speeds,
            self.demand,
            keys,
            by=[build_matrices],
        )

    @cached_property
    def candidates(self) -> Staged[tuple[StreetLinks, Sparse]]:
        """Candidate links and routes."""
        distance, bus = self.settings.city.delaunay_distance, self.matrices.value.bus

        def build() -> tuple[StreetLinks, Sparse]:
            links = build_links(
                self.basemap.value.streets, self.stops.value, self.speeds.value, bus, distance
            )
            return links, candidate_routes(self._instance(links), on_streets=True)

        return self.cache.stage(
            "candidates", build, self.matrices, distance, by=[build_links, candidate_routes]
        )

    @cached_property
    def instance(self) -> Instance:
        """The city as arrays, with the trips of `demand` between its zones."""
        links, routes = self.candidates.value
        return replace(self._instance(links), routes=routes)

    @cached_property
    def router(self) -> Router:
        """What puts lines on the streets."""
        return Router(
            self.basemap.value.streets,
            self.stops.value,
            self.speeds.value,
            self.candidates.value[0],
        )

    @cached_property
    def today(self) -> Staged[Network]:
        """Today's network."""
        today, basemap, model = self.settings.existing, self.basemap.value, self.instance.model

        def build() -> Network:
            if self.timetable.value:
                return existing.from_timetable(self.timetable.value, basemap, self.router, model)
            if today.lines:
                return read_lines(
                    self._without_today, today.lines, today.headway_min, is_today=True
                )
            if today.osm_routes:
                return existing.from_relations(basemap, self.router, today.headway_min, model)
            return Network()

        former = str(today.lines and self.settings.city.former_study)
        inputs = self.candidates, today, model.layover_share, model.bus_capacity, former
        return self.cache.stage(
            "existing lines", build, inputs, by=[existing.from_timetable, read_lines]
        )

    @cached_property
    def riders(self) -> Staged[Riders]:
        """Who rides, between places."""
        inputs = self.today, self.settings.demand, self.settings.model, self._today_is_complete
        return self.cache.stage(
            "riders",
            lambda: find_riders(self.evidence),
            inputs,
            by=[find_riders, match_counts, find_timed_transfers],
        )

    @cached_property
    def evidence(self) -> Evidence:
        """What the riders are found from."""
        settings, today = self.settings, self.today.value
        counted = match_counts(settings, today, self.stops.value, self.timetable.value)
        timed = find_timed_transfers(
            self.timetable.value, self.stops.value, self.instance.transfers
        )
        return Evidence(
            settings=settings,
            basemap=self.basemap.value,
            timetable=self.timetable.value,
            demand=self.demand.value,
            centres=replace(self.instance, timed_transfers=timed),
            today=today if self._today_is_complete or counted else Network(),
            counted=counted,
        )

    @cached_property
    def area(self) -> StudyArea:
        """The whole study area."""
        today, timetable = self.settings.existing, self.timetable.value
        files = ", ".join(path.name for path in (*today.gtfs, today.lines) if path)
        instance = replace(self.instance, timed_transfers=self.riders.value.timed_transfers)
        area = replace(
            self._without_today,
            instance=instance.with_travel(self.riders.value.judged),
            riders=self.riders.value,
            today=self.today.value,
            today_source=files or _FROM_RELATIONS,
            today_is_complete=self._today_is_complete,
            of_today={},
        )
        if timetable is None:
            return area
        date = {"date": timetable.date} if timetable.is_one_date else {}
        used = area.used | {"existing": {"hours": timetable.hours} | date}
        return replace(area, timetable=timetable, used=used)

    @cached_property
    def _today_is_complete(self) -> bool:
        """The user's own lines are, if they hold the buses. OpenStreetMap's seldom are."""
        today, given = self.today.value, self.settings.existing
        if given.gtfs or given.lines:
            return bool(today.buses)
        return bool(today.buses) and existing.relations_are_complete(
            self.basemap.value, today, self.stops.value.stops
        )

    @cached_property
    def _without_today(self) -> StudyArea:
        basemap, demand, instance = self.basemap.value, self.demand.value, self.instance
        return StudyArea(
            name=self.name,
            settings=self.settings,
            instance=instance,
            frame=basemap.frame,
            xy=instance.stops.xy,
            zone_shapes=demand.shapes,
            riders=Riders(instance.travel, instance.travel, instance.travel, demand.source),
            zone_ids=demand.ids,
            used={
                "model": asdict(instance.model) | {"dwell_min": self.settings.model.dwell_min},
                "demand": {"decay_km": demand.gravity.decay_km} | self.columns,
                "city": {"merge_stops_m": self.stops.value.merge_m},
            },
            basemap=basemap,
            router=self.router,
            places=self.places.value,
        )

    def _instance(self, links: StreetLinks) -> Instance:
        demand, matrices = self.demand.value, self.matrices.value
        model = self.settings.model.travel_model(
            CITY_MODEL if self.settings.demand.mode_choice else CITY_MODEL.unweighted
        )
        return Instance(
            stops=self.stops.value.stops,
            origins=demand.zones,
            destinations=demand.zones,
            market=np.zeros_like(demand.trips),
            pivots=np.zeros(demand.trips.shape, bool),
            egress=matrices.access,
            trips=demand.trips,
            walk_min=matrices.walk_min,
            car_min=matrices.car_min,
            access=matrices.access,
            transfers=matrices.transfers,
            near=matrices.near,
            place_people=self.places.value.people,
            links=links.links,
            routes=Sparse.from_rows([]),
            model=replace(model, dwell_min=self.speeds.value.dwell_min),
        )

    def _boundary(self) -> Any:
        city = self.settings.city
        if city.boundary:
            return shapely.union_all(read_layer(city.boundary, (2,), city.crs).shapes)
        if city.place:
            name, boundary = find_place(city.place, self.settings.download)
            note(
                GUESSED,
                tr(
                    "{place!r} was matched to {name}: {size:,.1f} square km.",
                    place=city.place,
                    name=name,
                    size=flat_area(boundary)[1].area / 1e6,
                ),
            )
            return boundary
        return box_in_degrees(city.bbox) if city.bbox else None

    def _download(self, boundary: Any) -> Path:
        frame, area = flat_area(boundary)
        check_count("The box to download", area.envelope.area / 1e6, MAX_DOWNLOAD_KM2, "square km")
        with self.cache.progress.task("download"):
            return download_osm(frame.bounds(area.buffer(MARGIN_M)), self.settings.download)
