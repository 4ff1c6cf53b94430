"""Find a city's riders: draw points, find who rides between them, and set their level."""

from dataclasses import replace

import numpy as np

from geotransit.city.demand.sampling import spread_trips
from geotransit.errors import InputError
from geotransit.model import Array, Instance
from geotransit.runtime.notes import READ, REPEATED, note
from geotransit.scoring.assignment import assign
from geotransit.scoring.choice import market_for
from geotransit.study.ridership.distribution import model_riders
from geotransit.study.ridership.evidence import Evidence
from geotransit.study.ridership.fitting import fit_counts
from geotransit.study.ridership.level import share_that_fits, supported_hours
from geotransit.study.ridership.parameters import FITTED, RidershipParams
from geotransit.study.ridership.plausible import mixed, plausible_tables
from geotransit.study.ridership.riders import Fit, Riders, trip_end_grid
from geotransit.study.ridership.samples import Sample, draw_samples
from geotransit.study.ridership.trip_ends import NetworkEnds, network_ends
from geotransit.words import Text, joined, tr


def find_riders(evidence: Evidence, seed: int = 0, params: RidershipParams = FITTED) -> Riders:
    """Return the riders. Another `seed` draws other points.

    Parameters
    ----------
    evidence
        All that the riders are found from.
    seed
        That of the points that are drawn.
    params
        The fitted numbers.

    Raises
    ------
    InputError
        Nobody would ride.
    """
    demand, settings = evidence.demand, evidence.settings.demand
    ends = network_ends(evidence, params) if evidence.is_modelled and evidence.today else None
    samples = draw_samples(evidence, ends, seed)
    modelled = model_riders(evidence, samples, ends)
    views = [
        found.instance if found else _given(evidence, sample)
        for sample, found in zip(samples, modelled, strict=True)
    ]
    if not views[0].trips.sum() > 0:
        raise InputError("Nobody would ride in this area. Study a larger one, or give demand.od.")
    level, boardings_range = 1.0, None
    fits: tuple[Fit, ...] = ()
    if evidence.counted:
        views, fits = fit_counts(views, samples, evidence.counted)
    elif evidence.is_modelled and settings.trips_per_person_hour:
        level = settings.trips_per_person_hour * demand.zones.people.sum() / views[0].trips.sum()
    elif ends:
        level, boardings_range = _usual_level(evidence, samples[0], views[0].trips, ends, params)
    judged, searched, centres = (view.scaled(level) for view in views)
    judged, first_round = _despite_crowding(evidence, judged)
    # A few short lines may serve the sampled points and no zone's centre.
    if (demand.is_estimate or evidence.counted) and centres.trips.sum() > 1e-9:
        centres = centres.scaled(judged.trips.sum() / centres.trips.sum())
    source = joined([demand.source, *_basis(evidence, boardings_range)])
    note(
        READ,
        tr(
            "{source} That makes {count:,.0f} trips an hour.",
            source=source,
            count=judged.trips.sum(),
        ),
        REPEATED,
    )
    plausible = plausible_tables(judged, modelled[0]) if settings.mode_choice else []
    return Riders(
        judged=judged.travel,
        searched=(mixed(searched, modelled[1]) if settings.mode_choice else searched).travel,
        centres=centres.travel,
        source=source,
        plausible=tuple(table.astype(np.float32) for table in plausible),
        is_estimate=demand.is_estimate,
        calibrated=bool(evidence.counted) or not evidence.is_modelled,
        boardings_range=boardings_range,
        trip_ends=trip_end_grid(judged, modelled[0].from_home if modelled[0] else None),
        fits=fits,
        timed_transfers=judged.timed_transfers,
        first_round=first_round,
    )


def _given(evidence: Evidence, sample: Sample) -> Instance:
    """Return a sample with the trips of the user's table, or with fixed ones."""
    demand, instance = evidence.demand, sample.instance
    if sample.origins.ends is not demand.zones:
        sites = sample.sites
        size = sites.people + sites.jobs if demand.is_estimate else sites.table_ends
        trips = spread_trips(instance, sample.origins, sample.destinations, demand.trips, size)
        instance = replace(instance, trips=trips)
    if not (evidence.settings.demand.mode_choice and evidence.today):
        return instance
    # Where the table has riders but today's lines are no help, the real service is unknown.
    market = market_for(instance.trips * sample.served, sample.journeys.cost)
    return replace(instance, market=market, pivots=sample.served)


def _usual_level(
    evidence: Evidence, sample: Sample, trips: Array, ends: NetworkEnds, params: RidershipParams
) -> tuple[float, tuple[float, float]]:
    """Return the factor that gives some trips a usual level, and the range of a day's boardings."""
    today, usual = evidence.today, params.boardings_per_hour * supported_hours(ends.around)
    boardings, load = sample.rides.by_hop("on", trips), sample.rides.by_hop("aboard", trips)
    level = usual / evidence.settings.model.hours_per_day
    level /= boardings[today.bus_hops].sum() or boardings.sum()
    fits = share_that_fits(today, level * load)
    return level * fits, (usual * fits / params.level_range, usual * fits * params.level_range)


def _despite_crowding(evidence: Evidence, instance: Instance) -> tuple[Instance, Array | None]:
    """Raise the market until today's riders are those who ride though today's buses are crowded.

    Then comes the first round of their assignment.
    """
    if not (evidence.today and instance.model.crowding_weight and instance.market.any()):
        return instance, None
    assignment = assign(instance.with_fixed_trips(), evidence.today)
    crowded = assignment.cost
    rides = instance.pivots & (crowded < instance.cost_without_lines())
    # A trip table's riders stay riders, even if in our model crowding would make them walk.
    others = instance.market * evidence.demand.is_estimate
    market = np.where(rides, market_for(instance.trips, crowded), others)
    return replace(instance, market=market), assignment.first_round


def _basis(evidence: Evidence, boardings_range: tuple[float, float] | None) -> list[Text]:
    if evidence.counted:
        return [tr("Riders are fitted to {counts}.", counts=evidence.counted.source)]
    if not evidence.is_modelled:
        return []
    how = tr("Riders are those of a usual service, and are uncalibrated: no counts were given.")
    if evidence.today:
        how = tr(
            "Riders follow today's service and land use, and are uncalibrated: no counts were "
            "given."
        )
    if not boardings_range:
        return [how]
    low, high = (float(f"{end:.2g}") for end in boardings_range)
    usual = tr(
        "Going by other cities, such buses have {low:,.0f} to {high:,.0f} boardings a day: a "
        "factor of {factor:.2g} either way."
    )
    return [how, usual(low=low, high=high, factor=np.sqrt(boardings_range[1] / boardings_range[0]))]
