"""Find a city's riders: draw places, let each pair choose its mode, and fit the counts."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.spatial import cKDTree

from geotransit.city.demand.places import Places
from geotransit.city.demand.sampling import DRAW, Drawn, all_travel, draw, spread_trips, whole_zones
from geotransit.city.demand.travel import travel_between
from geotransit.city.demand.zones import Demand
from geotransit.city.service.running_times import usual_boardings
from geotransit.city.streets.network import Streets
from geotransit.errors import InputError
from geotransit.model import Array, Instance, Network
from geotransit.model.network import BUS_MODES
from geotransit.model.travel import Travel
from geotransit.runtime.notes import note
from geotransit.scoring.assignment import assign
from geotransit.scoring.choice import ELASTICITY, over_walking, riders_at
from geotransit.scoring.metrics import Score
from geotransit.settings.sections import Sections
from geotransit.study.ridership.counted import Counted
from geotransit.study.ridership.fitting import fit_counts, scaled
from geotransit.study.ridership.riders import Fit, Riders

# The origins that are judged, and that are searched: so many for each stop, within limits.
_JUDGED_PER_STOP, _JUDGED_RANGE = 8, (3072, 24_576)
_SEARCHED_PER_STOP, _SEARCHED_RANGE = 2, (512, 3072)
_JUDGED_DRAWS = 12
# Riders go with today's service at each end of their trip, to this power.
_LEAN = 0.4
_SERVICE_FADE_M = 300.0
# A place without service counts as having this share of the mean.
_LEAST_SERVICE = 0.05
# A usual bus service: its walks, its wait, and how many times the drive its ride takes.
_USUAL_WALK_MIN, _USUAL_WAIT_MIN, _USUAL_RIDE = 8.0, 8.0, 1.6
# Riders fall to 1/e with each so many minutes to the nearest stop. Surveys find half within 255 m.
_WALK_FADE_MIN = 4.0
# The search weighs this much of the riders that such a service would have everywhere.
_UNTAPPED_SHARE = 0.1
# Without counts, at most this share of today's riding is above what the buses hold.
_OVERFULL_SHARE = 0.02
# Across a city, the odds of riding fall with its cost over the car's to this power.
_AGAINST_CAR = 1.8


@dataclass(frozen=True)
class Evidence:
    """All that the riders are found from. `today` is empty unless it can be trusted."""

    settings: Sections
    streets: Streets
    places: Places
    demand: Demand
    centres: Instance
    today: Network
    counted: Counted | None


def find_riders(evidence: Evidence, seed: int = 0) -> Riders:
    """Return the riders. Another `seed` draws other places."""
    demand, settings = evidence.demand, evidence.settings.demand
    samples = _samples(evidence, seed)
    views = [_with_riders(evidence, *sample) for sample in samples]
    views, fit = _at_their_level(evidence, views)
    judged, searched, centres = views
    judged = _despite_crowding(evidence, judged)
    if not judged.trips.sum() > 0:
        raise InputError("Nobody would ride in this area. Study a larger one, or give demand.od.")
    if demand.is_estimate or evidence.counted:
        centres = scaled(centres, judged.trips.sum() / max(centres.trips.sum(), 1e-12))
    source = f"{demand.source} {_basis(evidence)}".strip()
    note(f"{source} That makes {judged.trips.sum():,.0f} trips an hour.")
    return Riders(
        judged=judged.travel,
        searched=_mixed(evidence, searched).travel,
        centres=centres.travel,
        source=source,
        plausible=tuple(table.astype(np.float32) for table in _plausible(evidence, judged)),
        is_estimate=demand.is_estimate,
        calibrated=bool(evidence.counted) or not (demand.is_estimate and settings.mode_choice),
        fit=fit,
        timed_transfers=judged.timed_transfers,
    )


def _samples(evidence: Evidence, seed: int) -> list[tuple[Travel, Drawn, Drawn]]:
    """Return the points that are judged, those that are searched, and the centres."""
    demand, centres = evidence.demand, evidence.centres
    zones = centres.travel, whole_zones(demand), whole_zones(demand)
    if not evidence.settings.demand.spread:
        return [zones] * 3
    rng, stops = np.random.default_rng(seed), len(centres.stops)
    emphasis = _lean(evidence, np.vstack([evidence.places.xy, demand.gateways.xy]))
    turns = int(np.clip(_JUDGED_PER_STOP * stops, *_JUDGED_RANGE)) // (DRAW * _JUDGED_DRAWS)
    searched = int(np.clip(_SEARCHED_PER_STOP * stops, *_SEARCHED_RANGE)) // DRAW
    drawn = [
        tuple(draw(evidence.places, demand, emphasis, sets, rng) for sets in sizes)
        for sizes in ((turns * _JUDGED_DRAWS, _JUDGED_DRAWS), (searched, searched))
    ]
    pairs = [(origins.ends, destinations.ends) for origins, destinations in drawn]
    travels = travel_between(pairs, centres, evidence.streets, evidence.settings.model)
    return [*((travel, a, b) for travel, (a, b) in zip(travels, drawn, strict=True)), zones]


def _with_riders(
    evidence: Evidence, travel: Travel, origins: Drawn, destinations: Drawn
) -> Instance:
    demand, settings = evidence.demand, evidence.settings.demand
    instance = evidence.centres.with_travel(travel)
    if demand.is_estimate and settings.mode_choice:
        everyone = all_travel(travel, origins, destinations, demand)
        return _riders_among(instance, everyone * _at_both_ends(evidence, travel), evidence.today)
    if origins.ends is not demand.zones:
        instance = replace(instance, trips=spread_trips(travel, origins, destinations, demand))
    if not (settings.mode_choice and evidence.today):
        return instance
    # Where the table has riders but today's lines are no help, the real service is unknown.
    cost = assign(instance, evidence.today, crowding=False).cost
    served = cost < instance.cost_without_lines()
    return replace(instance, market=_market(instance.trips * served, cost), pivots=served)


def _riders_among(instance: Instance, everyone: Array, today: Network) -> Instance:
    """Return an instance with the riders among all travel, and the market that they imply.

    Where today's lines are no help, the market is what a usual service would find.
    """
    cost, on_foot = _usual_cost(instance), np.maximum(instance.cost_without_lines(), 1e-9)
    served = np.zeros(cost.shape, bool)
    if today:
        now = assign(instance, today, crowding=False).cost
        served = now < instance.cost_without_lines()
        cost = np.where(served, now, cost)
        everyone = everyone * np.where(served, _near_stops(instance, today), 1)
    willing = everyone / (1 + (cost / np.maximum(instance.car_min, 1e-9)) ** _AGAINST_CAR)
    riders = willing * over_walking(cost, on_foot)
    return replace(
        instance,
        trips=riders * served if today else riders,
        market=_market(np.where(served, riders, willing), cost),
        pivots=served,
    )


def _near_stops(instance: Instance, today: Network) -> Array:
    """Return each pair's will to ride given its walks to today's stops, and 1 at a usual walk."""
    served, factors = today.served(len(instance.stops)), []
    for walks in (instance.access, instance.egress):
        nearest = np.full(walks.size, np.inf)
        np.minimum.at(nearest, walks.rows(), np.where(served[walks.to], walks.value, np.inf))
        factors.append(np.exp((_USUAL_WALK_MIN / 2 - nearest) / _WALK_FADE_MIN))
    return np.asarray(factors[0][:, None] * instance.at_destinations(factors[1]))


def _market(riders: Array, cost: Array) -> Array:
    return np.asarray(riders * cost**-ELASTICITY)


def _usual_cost(instance: Instance) -> Array:
    """Return each pair's generalised cost on a usual bus service, if that ran everywhere."""
    model, drive = instance.model, instance.car_min - instance.car_min.min()
    ends = _USUAL_WALK_MIN * model.walk_weight + _USUAL_WAIT_MIN * model.wait_weight
    return np.asarray(ends + _USUAL_RIDE * drive)


def _despite_crowding(evidence: Evidence, instance: Instance) -> Instance:
    """Raise the market until today's riders are those who ride though today's buses are crowded."""
    if not (evidence.today and instance.model.crowding_weight and instance.market.any()):
        return instance
    crowded = assign(replace(instance, market=0 * instance.market), evidence.today).cost
    rides = instance.pivots & (crowded < instance.cost_without_lines())
    # A trip table's riders stay riders, even if in our model crowding would make them walk.
    others = instance.market * evidence.demand.is_estimate
    return replace(instance, market=np.where(rides, _market(instance.trips, crowded), others))


def _lean(evidence: Evidence, xy: Array) -> Array:
    """Return how much likelier than others people at some points are to ride, by today's service.

    Those who ride choose to live and work near service, and service is put where they are.
    """
    if not evidence.today:
        return np.ones(len(xy))
    stops, places = evidence.centres.stops, evidence.places
    departures, tree = evidence.today.departures(len(stops)), cKDTree(stops.xy)

    def service(points: Array) -> Array:
        near = cKDTree(points).sparse_distance_matrix(
            tree, 4 * _SERVICE_FADE_M, output_type="ndarray"
        )
        return np.bincount(
            near["i"], departures[near["j"]] * np.exp(-near["v"] / _SERVICE_FADE_M), len(points)
        )

    usual, size = service(places.xy), places.people + places.jobs + 1e-9
    least = _LEAST_SERVICE * np.average(usual, weights=size) + 1e-9
    return np.asarray(
        (service(xy) + least) ** _LEAN / np.average((usual + least) ** _LEAN, weights=size)
    )


def _at_both_ends(evidence: Evidence, travel: Travel) -> Array:
    leaving, arriving = (_lean(evidence, ends.xy) for ends in (travel.origins, travel.destinations))
    return np.asarray(leaving[:, None] * travel.at_destinations(arriving))


def _at_their_level(evidence: Evidence, views: list[Instance]) -> tuple[list[Instance], Fit | None]:
    """Fit the riders to the counts, or to the user's rate, or else to what today's buses hold."""
    settings, judged, factor = evidence.settings.demand, views[0], 1.0
    if evidence.counted:
        return fit_counts(views, evidence.today, evidence.counted)
    if evidence.demand.is_estimate and settings.mode_choice:
        if settings.trips_per_person_hour:
            wanted = settings.trips_per_person_hour * evidence.places.people.sum()
            factor = wanted / max(judged.trips.sum(), 1e-12)
        elif evidence.today:
            seated = assign(judged, evidence.today, crowding=False)
            factor = _room_for(Score(judged, evidence.today, seated))
    return [scaled(view, factor) for view in views], None


def _room_for(score: Score) -> float:
    """Return the share of a score's riders, at most all, that its service suggests and holds."""
    departures = score.network.departures(len(score.instance.stops))
    usual = modelled = 0.0
    for line, boardings in zip(score.network, score.line_boardings, strict=True):
        if line.mode in BUS_MODES:
            usual += line.vehicles * usual_boardings(departures[list(line.stops)])
            modelled += boardings
    most = min(usual / max(modelled, 1e-12), 1.0)
    minutes = np.concatenate([pattern.minutes for pattern in score.network.patterns])
    riding, occupancy = score.assignment.load * minutes, np.maximum(score.occupancy, 1e-12)

    def too_full(share: float) -> float:
        return float(
            riding @ np.maximum(1 - 1 / (share * occupancy), 0) - _OVERFULL_SHARE * riding.sum()
        )

    return (
        float(scipy.optimize.brentq(too_full, 1 / occupancy.max(), most))
        if too_full(most) > 0
        else most
    )


def _plausible(evidence: Evidence, instance: Instance) -> list[Array]:
    """Return other tables of as many trips: shorter, longer, and less or more tied to service."""
    if not evidence.settings.demand.mode_choice:
        return []
    trips, km = instance.trips, instance.crow_km()
    length = np.minimum(km / np.average(km, weights=trips), 4)
    factors = [np.exp(-length / 2), np.exp(length / 4)]
    if evidence.today and evidence.demand.is_estimate:
        lean = _at_both_ends(evidence, instance)
        factors += [1 / lean, lean]
    return [trips * factor * (trips.sum() / np.vdot(trips, factor)) for factor in factors]


def _mixed(evidence: Evidence, instance: Instance) -> Instance:
    """Return the mean of all plausible demands, with a few riders where nobody can ride today."""
    trips, others = instance.trips, _plausible(evidence, instance)
    if not others:
        return instance
    mixed = scaled(
        instance,
        np.where(trips > 0, np.mean([trips, *others], axis=0) / np.maximum(trips, 1e-300), 1),
    )
    if not (evidence.today and evidence.demand.is_estimate):
        return mixed
    likely = riders_at(mixed, _usual_cost(mixed))
    untapped = likely * trips.sum() / max(likely.sum(), 1e-12)
    return replace(mixed, trips=(1 - _UNTAPPED_SHARE) * mixed.trips + _UNTAPPED_SHARE * untapped)


def _basis(evidence: Evidence) -> str:
    settings = evidence.settings.demand
    if evidence.counted:
        return f"Riders are fitted to {evidence.counted.source}."
    if not (evidence.demand.is_estimate and settings.mode_choice):
        return ""
    lean = "lean towards today's service" if evidence.today else "are those of a usual bus service"
    return f"Riders {lean}, and are uncalibrated: no counts were given."
