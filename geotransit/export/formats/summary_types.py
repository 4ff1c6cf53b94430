"""The types of a design's summary. The manual's page on output files says what each field means."""

from typing import Any, NotRequired

from typing_extensions import TypedDict


class Figures(TypedDict):
    """One network in the study hours. The fields that may be absent are of one kind of design."""

    trips: float
    riders: float
    boardings: float
    generalised_min: float
    mean_trip_min: float
    walk_min: float
    wait_min: float
    ride_min: float
    transfer_min: float
    share_walking: float
    share_direct: float
    share_one_transfer: float
    share_two_transfers: float
    share_more_transfers: float
    share_capped: float
    share_overcrowded: float
    overcrowded_lines: int
    people_near_stop: float
    people_near_frequent_stop: float
    jobs_within_30_min: float
    jobs_within_45_min: float
    vehicles: float
    other_vehicles: float
    vehicle_km: float
    vehicle_hours: float
    operating_cost: float
    bus_speed_kmh: float | None
    route_time_min: float
    covered_trips: NotRequired[float]
    cost: NotRequired[float]
    water_km: NotRequired[float]
    baseline: NotRequired[str]
    benefit: NotRequired[float]
    congestion_cost: NotRequired[float]
    guideway_km: NotRequired[float]
    stations_served: NotRequired[int]
    prt_trips: NotRequired[float]
    prt_vehicles: NotRequired[int]


class RiderChange(TypedDict):
    """What a design does to some of today's riders. With no such riders, each is None."""

    riders_before_min: float | None
    riders_after_min: float | None
    riders_gaining: float | None
    riders_losing: float | None


class Change(RiderChange):
    """A design beside what it replaces. A range is a list of its least and its most."""

    ridership_ratio: float | None
    ridership_range: list[float | None] | None
    gain_range: list[float | None] | None
    generalised_gain: float | None
    cautious_gain: float | None
    cautious_riders_losing: float | None
    riders_stranded: float | None
    is_measured: bool
    benefit_min_per_day: float
    minutes_saved_per_day: float
    people_better_off: float
    people_worse_off: float


class GroupChange(RiderChange):
    """What a design does to one of `demand.groups`."""

    group: str
    count: float
    jobs_within_45_min_before: float | None
    jobs_within_45_min_after: float | None


class Appraisal(TypedDict):
    """What a design adds to costs and benefits, in whole units of the currency."""

    capital_cost: float | None
    yearly_capital_cost: float | None
    yearly_operating_cost: float | None
    yearly_cost: float | None
    yearly_benefit: float | None
    yearly_net_benefit: float | None
    yearly_new_riders: float | None
    cost_per_new_rider: float | None
    benefit_cost_ratio: float | None


class Pattern(TypedDict):
    """One direction or branch of a line with times of its own."""

    stops: list[str]
    loop: bool
    headway_min: float | None
    running_min: float


class Line(TypedDict):
    """A line that a design chose."""

    id: str
    name: str
    stops: list[str]
    loop: bool
    one_way: bool
    express: bool
    headway_min: float | None
    vehicles: float
    length_km: float | None
    running_min: float
    boardings: NotRequired[float]
    patterns: NotRequired[list[Pattern]]


class Year(TypedDict):
    """What a network's buses take in a year, and their revenue hours on each kind of day."""

    peak_fleet: float
    vehicle_hours_per_year: float
    vehicle_km_per_year: float
    operating_cost_per_year: float
    vehicle_hours_weekday: float
    vehicle_hours_saturday: float
    vehicle_hours_sunday: float


class ServiceLoss(TypedDict):
    """The stops that lose their service at some time of the week, and the people left near none."""

    when: str
    people: float
    stops: list[str]


class Week(TypedDict):
    """The whole week, before and after."""

    is_from_feed: bool
    days: dict[str, float]
    before: Year
    after: Year
    lines: list[dict[str, Any]]
    losses: list[ServiceLoss]


class Adoption(TypedDict):
    """The streets and stops that an agency would have to change."""

    new_street_km: float
    new_stops: list[str]
    stops_losing_service: list[str]


class Limit(TypedDict):
    """One limit of a bus design, and whether the design keeps it."""

    name: str
    value: float | None
    limit: float | None
    holds: bool


class Concept(TypedDict):
    """One of several bus plans at the same cost."""

    name: str
    people_near_stop: float
    people_near_frequent_stop: float
    gain: float | None
    generalised_gain: float | None
    riders_losing: float | None
    riders_stranded: float | None
    operating_cost: float
    operating_cost_per_year: float | None
    peak_fleet: float | None
    layer: str
    lines: list[Line]


class Summary(TypedDict):
    """The contents of `summary.json`. None stands for what is unknown.

    The fields that may be absent are of one kind of design, or of one method. Tables whose columns
    depend on the design are plain dictionaries.
    """

    format: int
    kind: str
    method: str
    seed: int
    base: str | None
    evaluations: int
    seconds: float
    interrupted: bool
    objective: float | None
    demand_is_estimate: bool
    demand_source: str
    riders_are_calibrated: bool
    boardings_per_day_range: list[float] | None
    before: Figures | None
    after: Figures
    change: Change | None
    groups: list[GroupChange]
    appraisal: Appraisal
    week: Week | None
    timetable: dict[str, Any] | None
    adoption: Adoption | None
    kept_lines: list[str]
    notes: list[str]
    lines: NotRequired[list[Line]]
    links: NotRequired[list[list[str]]]
    out_of_date: NotRequired[str]
    seeds: NotRequired[list[dict[str, Any]]]
    fleet: NotRequired[float | None]
    fleet_shortfall: NotRequired[int]
    people_near_stop_floor: NotRequired[float]
    limits: NotRequired[list[Limit]]
    unchanged_lines: NotRequired[int]
    concepts: NotRequired[list[Concept]]
    coverage: NotRequired[dict[str, Any] | None]
    steps: NotRequired[list[dict[str, Any]]]
    stages: NotRequired[list[dict[str, Any]]]
    cycles: NotRequired[list[dict[str, Any]]]
    feeders: NotRequired[dict[str, Any]]
    budget: NotRequired[float | None]
    pool_size: NotRequired[int]
    pool_is_complete: NotRequired[bool]
    proven_optimal: NotRequired[bool]
    bound: NotRequired[float | None]
    gap: NotRequired[float | None]
    most_gain: NotRequired[float | None]
    evaluations_to_best: NotRequired[int | None]
    build_order: NotRequired[list[dict[str, Any]]]
    through: NotRequired[str | None]
    stations: NotRequired[list[str]]
    front: NotRequired[list[dict[str, Any]]]
    sweep: NotRequired[list[dict[str, Any]]]
    alternatives: NotRequired[list[dict[str, Any]]]
