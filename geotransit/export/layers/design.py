"""The layers of one design."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import polylines
from geotransit.export.formats.summary import variant_name
from geotransit.export.layers.geojson import as_layer
from geotransit.export.layers.lines import lines_layer
from geotransit.model import Guideway, Network, Row, Variant
from geotransit.scoring.comparison import zone_jobs, zone_trips
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal


def design_layers(area: StudyArea, proposal: Proposal) -> dict[str, GeoDataFrame]:
    """Return a design's layers by name.

    Parameters
    ----------
    area
        The study area.
    proposal
        The design, with what it replaces.
    """
    guideways, after = proposal.result.guideways, proposal.after
    layers = {"stops": _stops(area, proposal), "zones": _zones(area, proposal)}
    if not proposal.interrupted:
        layers |= _variants(area, proposal) | _adoption(area, proposal)
    if guideways is not None:
        return {"lines": _guideways(area, guideways)} | layers
    return {
        "lines": lines_layer(area, proposal.lines, after),
        **layers,
        "segments": segments(area, after, proposal.lines),
    }


def _variants(area: StudyArea, proposal: Proposal) -> dict[str, GeoDataFrame]:
    """Return the layer of each of a design's other answers, by its path in the design's folder."""
    return {
        variant_name(title, index, len(variants)): _variant(area, variant)
        for title, variants in proposal.result.variants.items()
        for index, variant in enumerate(variants)
    }


def _adoption(area: StudyArea, proposal: Proposal) -> dict[str, GeoDataFrame]:
    if (found := proposal.adoption) is None:
        return {}
    stops, changed = area.instance.stops, np.concatenate([found.new_stops, found.lost_stops])
    shapes = polylines(list(found.streets))
    streets = {
        "name": np.array(found.street_names, str),
        "length_km": shapely.length(shapes) / 1000,
    }
    columns: Row = {
        "id": np.array(stops.ids)[changed],
        "name": np.array(stops.names)[changed],
        "change": np.where(np.isin(changed, found.new_stops), "new", "closed"),
        "boardings": proposal.after.stop_boardings[changed],
        "boardings_before": proposal.before.stop_boardings[changed],
        "demand_is_estimate": area.riders.is_estimate,
    }
    return {
        "new_streets": as_layer(area.frame, shapes, streets),
        "stop_changes": as_layer(area.frame, shapely.points(area.xy[changed]), columns),
    }


def _variant(area: StudyArea, variant: Variant) -> GeoDataFrame:
    return (
        _guideways(area, variant.guideways)
        if variant.guideways is not None
        else lines_layer(area, variant.network)
    )


def _guideways(area: StudyArea, guideways: tuple[Guideway, ...]) -> GeoDataFrame:
    stops = area.instance.stops
    columns: Row = {
        "from": np.array([stops.ids[link.tail] for link in guideways], str),
        "to": np.array([stops.ids[link.head] for link in guideways], str),
        "name": np.array(
            [f"{stops.label(link.tail)} \u2192 {stops.label(link.head)}" for link in guideways], str
        ),
    }
    for key in guideways[0].figures if guideways else ["passengers"]:
        columns[key] = [link.figures[key] for link in guideways]
    shapes = polylines([link.path for link in guideways])
    return as_layer(area.frame, shapes, columns | {"demand_is_estimate": area.riders.is_estimate})


def _stops(area: StudyArea, proposal: Proposal) -> GeoDataFrame:
    """Return the stops of the design's own lines, with the passengers of those lines."""
    stops, after, network = area.instance.stops, proposal.after, proposal.result.network
    boardings = np.zeros(len(stops))
    calling: dict[int, dict[str, None]] = defaultdict(dict)
    for line, patterns in zip(network, after.by_line(after.assignment.boardings), strict=False):
        for pattern, boarding in zip(line.patterns, patterns, strict=True):
            np.add.at(boardings, list(pattern.calls[:-1]), boarding)
            for stop in pattern.stops:
                calling[stop][line.id] = None
    served = np.flatnonzero(network.served(len(stops)))
    columns: Row = {
        "id": np.array(stops.ids)[served],
        "name": np.array(stops.names)[served],
        "proposed": stops.proposed[served],
        "lines": np.array(["|".join(calling[stop]) for stop in served.tolist()], str),
        "boardings": boardings[served],
        "boardings_all_lines": after.stop_boardings[served],
        "boardings_before": proposal.before.stop_boardings[served],
        "demand_is_estimate": area.riders.is_estimate,
    }
    return as_layer(area.frame, shapely.points(area.xy[served]), columns)


def _zones(area: StudyArea, proposal: Proposal) -> GeoDataFrame:
    zones, known = area.zones, 1.0 if proposal.has_before else np.nan
    columns = {
        "id": area.zone_ids,
        "people": zones.people,
        "jobs": zones.jobs,
        "trips": zone_trips(area.riders.centres, len(zones)),
        "before_min": proposal.zone_minutes[0],
        "after_min": proposal.zone_minutes[1],
        "change_min": proposal.change_min,
    }
    for minutes in (30, 45):
        columns[f"jobs_{minutes}_min_before"] = (
            zone_jobs(proposal.before, minutes, len(zones)) * known
        )
        columns[f"jobs_{minutes}_min_after"] = zone_jobs(proposal.after, minutes, len(zones))
    return as_layer(
        area.frame, area.zone_shapes, columns | {"demand_is_estimate": area.riders.is_estimate}
    )


def segments(area: StudyArea, score: Score, lines: Network) -> GeoDataFrame:
    """Return every hop, in each direction, of the lines with which a scored network begins.

    Parameters
    ----------
    area
        The study area.
    score
        A network with its riders assigned.
    lines
        The first lines of that network.
    """
    rows, parts, ids = [], [], area.instance.stops.ids
    for line in lines:
        for direction, pattern in enumerate(line.patterns):
            hops = zip(pairwise(pattern.calls), pattern.minutes, strict=True)
            rows += [(line.id, direction, ids[a], ids[b], minutes) for (a, b), minutes in hops]
            parts += pattern.parts
    kinds = {"line": str, "direction": int, "from": str, "to": str, "minutes": float}
    columns: Row = {
        key: np.array([row[at] for row in rows], kind)
        for at, (key, kind) in enumerate(kinds.items())
    }
    columns["boardings"] = score.assignment.boardings[: len(rows)]
    columns["passengers"] = score.assignment.load[: len(rows)]
    columns["occupancy"] = score.load_factor[: len(rows)]
    return as_layer(
        area.frame, polylines(parts), columns | {"demand_is_estimate": area.riders.is_estimate}
    )
