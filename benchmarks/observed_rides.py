"""Singapore's modelled bus rides beside those of its smart cards."""

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from benchmarks.common import DATA, header, row, stages_of
from benchmarks.counted_cities import UNCOUNTED, CountedCity, overlap
from geotransit.scoring.journeys import MOST_LEGS, journeys

FOLDER = DATA / "cities/singapore"
LENGTHS_KM = 0, 0.75, 1.25, 2, 3, 5, 8, 12, np.inf
SQUARE_M = 3000


def bus_rides(area):
    """Return the first and last stop and the riders of each bus ride, with a seat for all."""
    today = area.today
    found = journeys(area.instance, today)
    on, off = found.boards[0].ravel(), found.alights[0].ravel()
    ride = np.flatnonzero((on >= 0) & today.bus_hops[on])
    riders = area.instance.trips.ravel()[ride // MOST_LEGS]
    return today.hop_tails[on[ride]], today.hop_heads[off[ride]], riders


def pairs(origins, destinations, riders):
    return (
        pd.Series(np.asarray(riders)).groupby([np.asarray(origins), np.asarray(destinations)]).sum()
    )


def shared(one, other):
    return overlap(*(own.to_numpy() for own in one.align(other, fill_value=0)))


def described(start, end, riders):
    """Return the mean km of some rides between hexagons, their lengths, and their squares."""
    km = np.hypot(*(end - start).T) / 1000
    squares = (np.floor(xy / SQUARE_M) @ [1, 1000] for xy in (start, end))
    by_length = np.histogram(km, LENGTHS_KM, weights=riders)[0]
    return np.average(km, weights=riders), by_length, pairs(*squares, riders)


def main():
    evidence = CountedCity("singapore").evidence
    frame, stops = evidence.basemap.frame, evidence.centres.stops.xy
    hexagons = pd.read_csv(FOLDER / "hexagons.csv", index_col="id")
    centres = frame.to_xy(hexagons[["lon", "lat"]].to_numpy())
    seen = pd.read_csv(FOLDER / "rides_by_hexagon.csv.gz")
    start, end = (centres[hexagons.index.get_indexer(seen[key])] for key in seen.columns[:2])
    mean_km, lengths, squares = described(start, end, seen.trips)
    seen = pd.read_csv(FOLDER / "rides_by_subzone.csv")
    subzones = pairs(seen.origin, seen.destination, seen.trips)
    zones = geopandas.read_file(FOLDER / "subzones.geojson")
    shapes = frame.flatten(zones.geometry.to_numpy())
    zone = zones.id.to_numpy()[shapely.STRtree(shapes).nearest(shapely.points(stops))]
    hexagon = centres[cKDTree(centres).query(stops)[1]]
    header("Rides", "Mean km", "Shared by length", "By pairs of subzones", "Of 3 km squares")
    row("Observed", f"{mean_km:.2f}", "", "", "")
    for given, keys in (("No counts", UNCOUNTED), ("Counts by stop", {})):
        on, off, riders = bus_rides(stages_of("singapore", keys).area)
        km, by_length, by_square = described(hexagon[on], hexagon[off], riders)
        shares = (
            overlap(by_length, lengths),
            shared(pairs(zone[on], zone[off], riders), subzones),
            shared(by_square, squares),
        )
        row(given, f"{km:.2f}", *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    main()
