"""The layers of the report's maps."""

from collections.abc import Sequence

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import polylines
from geotransit.export.formats.summary import variant_name
from geotransit.export.layers.geojson import as_layer
from geotransit.export.layers.styles import FREQUENCIES
from geotransit.model import Row
from geotransit.study.area import StudyArea
from geotransit.study.findings.accessibility import WITHIN_MIN
from geotransit.study.findings.cohorts import districts
from geotransit.study.findings.frequency import ANY, PEAK, Segment, frequency_class, streets_of
from geotransit.study.findings.landmarks import well_known
from geotransit.study.findings.reach import Findings, Reach
from geotransit.study.findings.shortfalls import service_gaps, slow_hops
from geotransit.study.proposal import Proposal


def findings_layers(
    area: StudyArea, proposals: Sequence[Proposal], findings: Findings
) -> dict[tuple[str, str], GeoDataFrame]:
    """Return each layer by its folder and name."""
    reaches = {name: after for name, (_, after) in findings.designs.items()}
    layers = {}
    if today := findings.today:
        reaches["city"] = today
        layers = {
            ("city", "slow_streets"): _slow_streets(area),
            ("city", "service_gaps"): _gaps(today),
        }
    for folder, reach in reaches.items():
        layers[folder, "frequency"] = _frequency(reach.area, reach.streets)
        layers[folder, "isochrones"] = _isochrones(reach)
        if districts(area):
            layers[folder, "districts"] = _districts(reach)
    for proposal in proposals:
        concepts = proposal.result.variants.get("concepts", ())
        for number, concept in enumerate(concepts):
            folder = f"{proposal.name}/{variant_name('concepts', number, len(concepts))}"
            layers[folder, "frequency"] = _frequency(
                proposal.area, streets_of(proposal.area, concept.network)
            )
    return layers


def _ends(area: StudyArea, hops: Sequence[tuple[int, int]]) -> Row:
    tails, heads = np.array(area.instance.stops.ids)[np.reshape(hops, (-1, 2)).astype(int)].T
    return {"from": tails, "to": heads}


def _frequency(area: StudyArea, streets: Sequence[Segment]) -> GeoDataFrame:
    per_hour = np.array([street.per_hour for street in streets], float)
    columns = _ends(area, [street.stops for street in streets]) | {
        "headway_min": 60 / per_hour,
        "frequency": np.array(FREQUENCIES)[frequency_class(per_hour)],
    }
    return as_layer(area.frame, polylines([street.path for street in streets]), columns)


def _slow_streets(area: StudyArea) -> GeoDataFrame:
    hops = slow_hops(area.today_score)[0]
    values = np.reshape([(x.kmh, x.riders, x.lost_min, x.lost_min / x.km) for x in hops], (-1, 4))
    keys = "speed_kmh", "passengers", "lost_min", "lost_min_per_km"
    columns = _ends(area, [hop.stops for hop in hops]) | dict(zip(keys, values.T, strict=True))
    return as_layer(area.frame, polylines([hop.path for hop in hops]), columns)


def _gaps(today: Reach) -> GeoDataFrame:
    gaps = service_gaps(today)
    squares = shapely.box(*(gaps.xy - gaps.side_m / 2).T, *(gaps.xy + gaps.side_m / 2).T)
    return as_layer(today.area.frame, squares, {"people": gaps.people})


def _isochrones(reach: Reach) -> GeoDataFrame:
    """Put the widest first, so that it is drawn beneath the others."""
    names = [str(mark.name) for mark in well_known(reach.area)]
    columns = {"name": names * len(WITHIN_MIN), "minutes": np.repeat(WITHIN_MIN[::-1], len(names))}
    return as_layer(reach.area.frame, reach.accessibility.isochrones.T[::-1].ravel(), columns)


def _districts(reach: Reach) -> GeoDataFrame:
    shapes, cohorts = zip(*districts(reach.area), strict=True)
    jobs = zip(WITHIN_MIN, np.transpose([reach.jobs(own) for own in cohorts]), strict=True)
    columns = {
        "name": [own.name for own in cohorts],
        "people": [own.by_place.sum() for own in cohorts],
        "people_near_stop": [reach.near(own.by_place)[PEAK, ANY] for own in cohorts],
        **{f"jobs_within_{most}_min": counts for most, counts in jobs},
    }
    return as_layer(reach.area.frame, shapes, columns)
