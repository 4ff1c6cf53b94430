"""The three samples of a city's travel: one to judge on, one to search on, and the zones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geotransit.city.demand.sampling import DRAW, SampledPoints, draw, whole_zones
from geotransit.city.demand.sites import Sites
from geotransit.city.demand.travel import travel_between
from geotransit.model import Array, Instance, Network
from geotransit.scoring.journeys import Journeys, journeys
from geotransit.study.ridership.evidence import Evidence
from geotransit.study.ridership.rides import Rides
from geotransit.study.ridership.trip_ends import EndShares, NetworkEnds, end_shares

# The origins that are judged, and that are searched: so many for each stop, within limits.
_JUDGED_PER_STOP, _JUDGED_RANGE = 8, (3072, 24_576)
_SEARCHED_PER_STOP, _SEARCHED_RANGE = 2, (512, 3072)
_JUDGED_DRAWS = 12
# However few ride there, land use gets this share of the points, as they stand for people too.
_LEAST_BY_LAND_USE = 0.3
# Counts that tell apart the lines of one stop need many journeys a pair, as far as memory allows.
_MOST_JOURNEYS, _MOST_HALVES = 3_200_000, 8


@dataclass(frozen=True)
class Sample:
    """A city with the travel between points drawn among some sites, as yet without riders."""

    instance: Instance
    sites: Sites
    origins: SampledPoints
    destinations: SampledPoints
    today: Network
    journeys_drawn: int = 2

    @cached_property
    def journeys(self) -> Journeys:
        """Each pair's journeys today, with a seat for all."""
        return journeys(self.instance, self.today, count=self.journeys_drawn)

    @cached_property
    def halves(self) -> tuple[Rides, Rides]:
        """The rides of those journeys, in two halves."""
        return Rides.halves(self.journeys, self.today)

    @property
    def rides(self) -> Rides:
        """The first half."""
        return self.halves[0]

    @cached_property
    def served(self) -> Array:
        """A mask of the pairs for which today's lines beat walking."""
        if not self.today:
            return np.zeros(self.instance.trips.shape, bool)
        return np.asarray(self.journeys.cost < self.instance.cost_without_lines())


def draw_samples(evidence: Evidence, ends: NetworkEnds | None, seed: int) -> list[Sample]:
    """Return the points that are judged, those that are searched, and the zones' centres."""
    centres, sites = evidence.centres, ends.around.sites if ends else evidence.demand.sites
    zones = whole_zones(sites, evidence.demand.zones)
    whole = Sample(centres, sites, zones, zones, evidence.today)
    if not evidence.settings.demand.spread:
        return [whole] * 3
    rng, stops = np.random.default_rng(seed), len(centres.stops)
    turns = int(np.clip(_JUDGED_PER_STOP * stops, *_JUDGED_RANGE)) // (DRAW * _JUDGED_DRAWS)
    searched = int(np.clip(_SEARCHED_PER_STOP * stops, *_SEARCHED_RANGE)) // DRAW
    leaving, arriving = (
        _busy(evidence, sites, own)
        for own in ((ends.leaving, ends.arriving) if ends else (None, None))
    )
    # The judged origins are many enough to give the quiet stops some too.
    evenly = end_shares(ends.around, ends.around.service.calls > 0) if ends else None
    quiet = _busy(evidence, sites, evenly)
    drawn = [
        (
            draw(sites, leaving + quiet, turns * _JUDGED_DRAWS, rng),
            draw(sites, arriving, _JUDGED_DRAWS, rng),
        ),
        (draw(sites, leaving, searched, rng), draw(sites, arriving, searched, rng)),
    ]
    pairs = [(origins.ends, destinations.ends) for origins, destinations in drawn]
    travels = travel_between(pairs, centres, evidence.basemap.streets, evidence.settings.model)
    samples = [
        Sample(centres.with_travel(travel), sites, origins, destinations, evidence.today)
        for travel, (origins, destinations) in zip(travels, drawn, strict=True)
    ]
    if evidence.counted and evidence.counted.is_by_stop_and_line:
        halves = np.clip(_MOST_JOURNEYS // (2 * samples[0].instance.trips.size), 1, _MOST_HALVES)
        samples[0] = replace(samples[0], journeys_drawn=2 * int(halves))
    return [*samples, whole]


def _busy(evidence: Evidence, sites: Sites, ends: EndShares | None) -> Array:
    """Return what the trips that begin or end at each site should be in proportion to."""
    if not evidence.demand.is_estimate:
        return sites.table_ends
    homes = sites.homes + sites.inbound
    by_land_use = homes / max(homes.sum(), 1e-9) + sites.pull
    if ends is None:
        return np.asarray(by_land_use)
    share = min(evidence.settings.demand.network_share, 1 - _LEAST_BY_LAND_USE)
    return np.asarray(share * (ends.homes + ends.destinations) + (1 - share) * by_land_use)
