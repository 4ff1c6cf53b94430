"""The sections of a pipeline file that hold for every design."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from geotransit.model import TravelModel
from geotransit.settings.appraisal import AppraisalSettings
from geotransit.settings.base import (
    Box,
    Count,
    File,
    Files,
    NotNegative,
    Positive,
    Section,
    Share,
    as_list,
)
from geotransit.settings.clock import TimeOfDay
from geotransit.settings.timetable import TimetableSettings
from geotransit.words.language import is_known, languages


class CitySettings(Section):
    """`[city]`: where the study is."""

    osm: File | None = None
    """The map: `.osm.pbf`, `.osm`, `.osm.gz`, `.osm.bz2`, or osmnx's `.graphml`."""
    place: str | None = None
    """A place name, whose boundary is the study area."""
    bbox: Box | None = None
    """The study area as `[west, south, east, north]`."""
    boundary: File | None = None
    """The study area as a polygon layer."""
    network: File | None = None
    """A network folder, in place of a real city."""
    stops: File | None = None
    """Your own stops, as a point layer or table, in place of OpenStreetMap's."""
    crs: str | None = None
    """The projection of any of your layers that state none, such as `"EPSG:27700"`."""
    merge_stops_m: NotNegative | None = None
    """Kerbs this close become one stop. Default 120, or 240 in a very large area."""
    merge_same_name_m: NotNegative = 200
    """Kerbs of one name this close become one stop."""
    propose_stops: bool | None = None
    """Propose stops where people live out of reach. By default yes, unless `stops` is given."""
    stop_spacing_m: Annotated[float, Field(ge=100)] = 350
    """The distance between proposed stops."""
    delaunay_distance: Literal[1, 2] = 1
    """Candidate links join stops this many Delaunay edges apart."""
    former_study: File | None = None
    """A release 1 study whose ids, such as `p12`, you use. By default the output folder."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        areas = [key for key in ("place", "bbox", "boundary") if getattr(self, key)]
        if self.network and (areas or self.osm or self.stops):
            raise ValueError("a network folder stands alone; remove the other sources")
        if len(areas) > 1:
            raise ValueError(f"{' and '.join(areas)} each set the study area; keep one")
        if not (areas or self.osm or self.network):
            raise ValueError("give osm, place, bbox, boundary or network")
        return self


class DownloadSettings(Section):
    """`[download]`: the servers that supply a city without an OSM file."""

    nominatim_url: str = "https://nominatim.openstreetmap.org"
    """The server that finds place names."""
    overpass_url: str = "https://overpass-api.de/api"
    """The server that supplies the map."""
    retries: Annotated[int, Field(ge=0, le=10)] = 3
    """How often to ask a busy server again."""
    retry_wait_s: NotNegative = 5
    """The wait before the first retry. It doubles each time."""
    timeout_s: Positive = 300
    """How long a server may take to answer."""


class ExistingSettings(Section):
    """`[existing]`: today's service."""

    gtfs: Files = ()
    """GTFS feeds, each a zip file or a folder."""
    date: dt.date | None = None
    """The day of the timetable. By default a typical weekday of each feed."""
    hours: tuple[TimeOfDay, TimeOfDay] | None = None
    """The study hours, as `["07:00", "09:00"]`. By default the timetable's busiest two."""
    lines: File | None = None
    """Today's lines as a lines file, in place of GTFS."""
    osm_routes: bool = True
    """With neither `gtfs` nor `lines`, take today's lines from OpenStreetMap's route relations."""
    headway_min: Positive = 20
    """The headway of a line whose source gives none. Trams and subways get half of it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.gtfs and self.lines:
            raise ValueError("gtfs and lines both give today's service; keep one")
        if self.hours and self.hours[0] >= self.hours[1]:
            raise ValueError("hours must end after they begin; write 01:00 next day as 25:00")
        return self


class DemandSettings(Section):
    """`[demand]`: who travels where."""

    zones: File | None = None
    """Your zones: points or polygons, as a layer or a table, or a raster of people."""
    zone_id: str | None = None
    """The column of `zones` that the trip table refers to. By default it is detected."""
    population: str | None = None
    """The column of `zones` that counts people, or a raster's band. By default `population`."""
    population_unit: Literal["people", "per_km2", "per_ha", "per_sq_mile"] | None = None
    """What that holds. By default people, unless the file says that it is a density."""
    jobs: str | None = None
    """The column of `zones` that counts jobs. By default `jobs`, if it is there."""
    no_car: str | None = None
    """The column of `zones` with those who have no car. By default it is detected; `""` is none."""
    students: str | None = None
    """The same for students, where they live or where they study."""
    low_income: str | None = None
    """The same for people on low incomes."""
    generators: File | None = None
    """Points or polygons that draw riders, such as a campus, with their `visitors` a weekday."""
    od: File | None = None
    """A trip table, long or square, as CSV or xlsx. Without one, trips are estimated."""
    origin: str | None = None
    """The origin column of a long trip table."""
    destination: str | None = None
    """The destination column of a long trip table."""
    trips: str | None = None
    """The column of a long trip table that counts trips."""
    commuting: bool | None = None
    """Whether `od` counts commuters of all modes, from home to work. By default, if it is LODES."""
    period_hours: Positive | None = None
    """How many study hours' worth of trips the whole table holds. By default it is detected."""
    total_population: Positive | None = None
    """Scale the people estimated from OpenStreetMap to this total."""
    groups: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """Columns of `zones` to report on separately, such as households without a car."""
    counts: File | None = None
    """A table of today's boardings, and any alightings, by GTFS stop, by route, or by both."""
    counts_column: str | None = None
    """The column of `counts` that holds the boardings. By default it is detected."""
    alightings_column: str | None = None
    """The same for alightings; `""` is none."""
    counts_hours: Positive | None = None
    """How many study hours' worth of boardings the whole table holds. By default it is detected."""
    add_up_over: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """Columns of `counts` or `od` that split up one day's riders, if their titles do not tell."""
    boardings_per_day: Positive | None = None
    """Today's boardings in all, in place of a table."""
    mode_choice: bool = True
    """Whether who rides depends on the network. If not, the trips are fixed."""
    spread: bool = True
    """Whether trips begin and end all over each zone. If not, they do so at its centre."""
    network_share: Share = 0.85
    """The share of estimated riders who go where today's service does. The rest follow land use."""
    trips_per_person_hour: Positive | None = None
    """Public transport trips in a study hour for each inhabitant. For fixed trips, default 0.04."""
    decay_km: Positive | None = None
    """Gravity model: the distance over which pull falls to 1/e. By default it follows density."""
    walk_km: NotNegative | None = None
    """Trips shorter than about this are mostly walked. Default 1, for those by land use."""
    jobs_share: Share = 0.75
    """Gravity model: the part of a zone's pull that comes from jobs; people give the rest."""
    max_zones: Annotated[int, Field(ge=2, le=2048)] = 384
    """Places are gathered into at most this many zones, which are what maps and tables show."""

    @model_validator(mode="after")
    def _zones_for_columns(self) -> Self:
        for key in (
            "od",
            "zone_id",
            "population",
            "jobs",
            "groups",
            "no_car",
            "students",
            "low_income",
        ):
            if getattr(self, key) and not self.zones:
                raise ValueError(f"{key} needs zones; add the layer that it refers to")
        if self.commuting and not (self.od and self.mode_choice):
            raise ValueError("commuting needs od and mode_choice; add the table, or remove a key")
        if self.alightings_column and not self.counts:
            raise ValueError("alightings_column needs counts; add that table")
        if self.counts and self.boardings_per_day:
            raise ValueError("counts and boardings_per_day each count the riders; keep one")
        if (self.counts_column or self.counts_hours) and not self.counts:
            raise ValueError("counts_column and counts_hours need counts; add that table")
        return self


class ModelSettings(Section):
    """`[model]`: the travel model. Where two defaults are given, the second is a folder's."""

    wait_factor: NotNegative | None = None
    """The wait as a share of the headway, for riders who come at random. Default 0.5."""
    riders_know_timetable: bool | None = None
    """They plan for rare buses and timed transfers. In a city yes, unless `wait_factor` is set."""
    transfer_min: NotNegative | None = None
    """The penalty for a transfer, beside its walk and wait. Default 10, or 0."""
    max_trip_min: Positive | None = None
    """No trip counts for longer than this. Default 120, or ten times the longest direct trip."""
    dwell_min: NotNegative | None = None
    """What calling at a stop costs a bus. By default it follows the riders, or 0."""
    dwell_per_rider_s: NotNegative | None = None
    """What each rider who boards or alights adds. Default 2.5, or 0 with a set `dwell_min`."""
    layover_share: NotNegative | None = None
    """Rest at the terminals, as a share of running time. Default 0.12, or 0."""
    bus_capacity: Positive | None = None
    """The passengers that a bus holds. Default 80, or no limit."""
    walk_weight: Positive | None = None
    """How many minutes of riding a minute on foot counts as. Default 1.9, or 1 for fixed trips."""
    wait_weight: Positive | None = None
    """The same for a minute of waiting at a stop."""
    crowding_weight: NotNegative | None = None
    """What each standing rider a square metre adds to a minute. Default 0.4, or 0 likewise."""
    walk_kmh: Positive = 4.5
    """Walking speed."""
    max_walk_m: Positive = 1000
    """The longest walk between a zone and a stop."""
    max_transfer_m: NotNegative = 300
    """The longest walk between two stops."""
    near_stop_m: Positive = 400
    """People count as near a stop within this walk."""
    frequent_headway_min: Positive = 10
    """A stop is frequent with a departure this often in each direction."""
    car_delay_factor: Positive = 1.6
    """Car time over free-flow time, for junctions and traffic."""
    car_parking_min: NotNegative = 8
    """The time to reach a car, park it and walk on."""
    cost_per_vehicle_km: NotNegative = 2
    """Operating cost by distance, in your currency."""
    cost_per_vehicle_hour: NotNegative = 78
    """Operating cost by time, in your currency."""
    construction_cost_per_km: NotNegative = 5
    """The cost of a corridor in the saved matrix, and the default of a rapid design."""
    hours_per_day: Positive = 10
    """How many study hours' worth of trips a whole day has."""

    def travel_model(self, defaults: TravelModel) -> TravelModel:
        """Return the travel model, with the defaults of a city or a folder for what is not set.

        Parameters
        ----------
        defaults
            The model of a city or of a folder.
        """
        given = {key: value for key, value in self if hasattr(defaults, key) and value is not None}
        # A file that sets one of these alone means it as the whole rule.
        if "wait_factor" in given:
            given.setdefault("riders_know_timetable", False)
        if "dwell_min" in given:
            given.setdefault("dwell_per_rider_s", 0.0)
        return replace(defaults, **given)


class SearchSettings(Section):
    """`[search]`: the effort for each design."""

    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of all chance."""
    evaluations: Count | None = None
    """Stop after so many evaluations. By default each method sets a number from the problem."""
    seconds: Positive | None = None
    """Stop after so long instead. Such a run does not repeat exactly."""
    chains: Count | None = None
    """Searches that run side by side. By default up to 4, or one a worker with `seconds`."""
    seeds: Count = 1
    """Repeat each design with so many seeds, and keep the best."""

    @model_validator(mode="after")
    def _one_effort(self) -> Self:
        if self.evaluations and self.seconds:
            raise ValueError("evaluations and seconds each set the effort; keep one")
        return self


def _spoken(code: str) -> str:
    if not is_known(code):
        raise ValueError(f"there is no language {code!r}; choose from {', '.join(languages())}")
    return code


class OutputSettings(Section):
    """`[output]`: how results are presented."""

    title: str | None = None
    """The heading of maps and the report. By default the name of the source, or of its town."""
    notice: str | None = None
    """A sentence for the top of every page, such as `"Draft for consultation."`"""
    language: Annotated[str, AfterValidator(_spoken)] = "en"
    """`"en"`, `"es"` or `"pt"`. With a country, as in `"es-CL"`, numbers are written as there."""
    units: Literal["km", "miles"] = "km"
    """The distances and speeds of the pages. Layers and settings keep those in their names."""
    districts: File | None = None
    """A polygon layer, such as wards, to report on one by one."""
    places: File | None = None
    """Points or polygons with a `name` and any `kind`, to which the report gives the times."""
    equity_gap: Share = 0.05
    """A group or district is flagged where it fares so much worse than everyone else."""
    credit: str | None = None
    """A credit for your own data, shown beside OpenStreetMap's."""
    tiles_url: str | None = None
    """A tile layer to offer in maps, such as `"https://host/{z}/{x}/{y}.png"`. Off until chosen."""
    tiles_credit: str = ""
    """The credit that the tiles' provider asks for."""


class Sections(Section):
    """Everything in a pipeline file but its designs."""

    format: Literal[1] = 1
    city: CitySettings
    download: DownloadSettings = DownloadSettings()
    existing: ExistingSettings = ExistingSettings()
    demand: DemandSettings = DemandSettings()
    model: ModelSettings = ModelSettings()
    search: SearchSettings = SearchSettings()
    timetable: TimetableSettings = TimetableSettings()
    appraisal: AppraisalSettings = AppraisalSettings()
    output: OutputSettings = OutputSettings()
