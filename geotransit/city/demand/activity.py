"""Estimate where people live and work from OpenStreetMap alone."""

import numpy as np
from scipy.spatial import cKDTree

from geotransit.city.streets.basemap import Basemap
from geotransit.city.streets.tags import CLASS
from geotransit.compute.geometry import lengths
from geotransit.model import Array
from geotransit.words import Text, tr

CELL_M = 150.0
JOBS_PER_PERSON = 0.45
_PEOPLE_PER_STREET_KM = 280.0
_TOWN_KM_PER_KM2 = 12.0
_AROUND_M = 350.0
# Buildings count as mapped where they hold at least this share of what the streets suggest.
_MAPPED_SHARE = 0.25


def estimate_activity(basemap: Basemap) -> tuple[Array, Text]:
    """Return rows of x, y, people and jobs for small cells, and the evidence that was used.

    Buildings decide where they are mapped. Elsewhere streets and land use do. Amenities add jobs.
    """
    land = basemap.land
    layers = [_along_streets(basemap), land.buildings, land.workplaces, land.amenities]
    layers = [rows[basemap.contains(rows[:, :2])] for rows in layers]
    rows = np.vstack(layers)
    keys, cell = np.unique(np.floor(rows[:, :2] / CELL_M) @ [1, 1j], return_inverse=True)
    source = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])
    streets, buildings, workplaces, amenities = (
        np.column_stack([np.bincount(cell, rows[:, c] * (source == s), len(keys)) for c in (2, 3)])
        for s in range(len(layers))
    )
    weight = rows[:, 2:].sum(axis=1) + 1e-9
    xy: Array = np.column_stack([np.bincount(cell, rows[:, c] * weight) for c in (0, 1)])
    xy = xy / np.bincount(cell, weight)[:, None]

    tree = cKDTree((np.column_stack([keys.real, keys.imag]) + 0.5) * CELL_M)
    around = tree.sparse_distance_matrix(tree, _AROUND_M, output_type="ndarray")

    def nearby(values: Array) -> Array:
        return np.bincount(around["i"], values[around["j"]], len(keys))

    # Lone country roads have few people along them, and centres have more jobs than streets.
    km_per_km2 = nearby(streets[:, 0]) / (np.pi * (_AROUND_M / 1000) ** 2)
    people = streets[:, 0] * _PEOPLE_PER_STREET_KM * np.minimum(km_per_km2 / _TOWN_KM_PER_KM2, 1)
    jobs = streets[:, 1] * nearby(streets[:, 1]) ** 2
    jobs *= JOBS_PER_PERSON * people.sum() / max(jobs.sum(), 1e-9)
    mapped = nearby(buildings.sum(axis=1)) > _MAPPED_SHARE * nearby(people + jobs)
    guessed = np.column_stack(
        [people * (workplaces[:, 1] == 0), np.maximum(jobs, workplaces[:, 1])]
    )
    counts = np.where(mapped[:, None], buildings, guessed) + amenities
    keep = counts.sum(axis=1) >= min(1, counts.max(initial=0) / 2)
    from_buildings = counts[mapped].sum() > counts[~mapped].sum()
    evidence = tr("buildings, land use and amenities") if from_buildings else tr("street density")
    return np.column_stack([xy, counts])[keep], evidence


def _along_streets(basemap: Basemap) -> Array:
    """Return the km of street that suggest homes, and jobs, at each step of each way."""
    streets = basemap.streets
    xy, way = streets.xy[streets.ways.to], streets.ways.rows()
    road, driven = streets.road_class, streets.car.any(axis=1) & streets.may_stop
    minor = np.isin(road, [CLASS["residential"], CLASS["living_street"]])
    main = (road >= CLASS["primary"]) & (road <= CLASS["tertiary"])
    homes = driven * (minor + 0.4 * (main | (road == CLASS["unclassified"])))
    # Grids of one-way streets mark town centres.
    work = driven * (0.6 * main + minor * np.where(streets.car.all(axis=1), 0.15, 0.8))
    step = (way[1:] == way[:-1]) & (homes[way[1:]] > 0)
    km, way = lengths(xy)[step] / 1000, way[1:][step]
    return np.column_stack([((xy[1:] + xy[:-1]) / 2)[step], km * homes[way], km * work[way]])
