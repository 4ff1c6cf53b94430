"""The data that the script of `map.html` draws."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import polylines
from geotransit.export import colours
from geotransit.export.pages.backdrop import MOST_STATIONS_SHOWN, design_strands, view
from geotransit.export.pages.figures import Number, cell
from geotransit.export.pages.ground import ground_data
from geotransit.export.pages.packing import degrees, packed_paths, packed_rings
from geotransit.model import Network, Row
from geotransit.model.network import BUS_MODES, RAREST_MIN, how_often, line_order
from geotransit.scoring.assignment import assign
from geotransit.scoring.comparison import zone_trips
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.words import spoken, tr, trn

_MOST_TIMED_ZONES, _MOST_MIN = 1024, 255


def map_data(area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame]) -> Row:
    """Return all that the page shows."""
    drawn, strokes = design_strands(proposal)
    stops = layers["stops"]
    place = {name: at for at, name in enumerate(stops["id"])}
    lines = (
        _guideways(layers["lines"], place)
        if proposal.result.guideways
        else _lines(area, proposal, place)
    )
    for line, strand, colour in zip(lines, drawn, strokes, strict=True):
        line |= {
            "path": packed_paths(area, polylines([strand.path]))[0],
            "offsets": strand.offset.tolist(),
        }
        line |= {
            "width": round(strand.width, 2),
            "colour": colour,
            "ink": colours.text_colour(colour),
        }
    positions = (
        degrees(area, area.xy[proposal.result.network.served(len(area.xy))]).round(5).tolist()
    )
    return ground_data(area, view(area, drawn)) | {
        "legend": sorted(range(len(lines)), key=lambda at: line_order(lines[at]["id"])),
        "tiles": area.settings.output.tiles_url
        and {"url": area.settings.output.tiles_url, "credit": area.settings.output.tiles_credit},
        "stations": len(stops) <= MOST_STATIONS_SHOWN
        and not (area.basemap and proposal.lines.buses),
        "directed": proposal.result.guideways is not None,
        "lines": lines,
        "stops": [
            {
                "name": name or key,
                "at": at,
                "proposed": bool(proposed),
                "boardings": round(boardings),
            }
            for key, name, proposed, boardings, at in zip(
                stops["id"],
                stops["name"],
                stops["proposed"],
                stops["boardings"],
                positions,
                strict=True,
            )
        ],
        "linesName": str(tr("Lines") if proposal.result.method == "today" else tr("Design")),
        "beforeName": str(
            tr("Design {name}", name=proposal.base) if proposal.base else tr("Today's network")
        ),
        "before": _network(area, proposal.before.network),
        "kept": _network(area, proposal.result.kept),
        "closed": _closed(area, proposal),
        "zones": _zones(area, proposal),
        "trips": _trips(area, proposal),
    }


def trip_rules(area: StudyArea) -> Row:
    """Return how a page is to route one trip.

    Parameters
    ----------
    area
        The study area.
    """
    model, keys = area.instance.model, ("walk_kmh", "max_walk_m", "max_transfer_m")
    return {key: getattr(area.settings.model, key) for key in keys} | {
        "transfer_min": model.transfer_min,
        "walk_weight": model.walk_weight,
        "waiting": model.waiting,
        "real_waiting": model.unweighted.waiting,
    }


def _trips(area: StudyArea, proposal: Proposal) -> Row | None:
    """Return what the page needs to route one trip in a city."""
    if area.basemap is None:
        return None
    networks = {"before": proposal.before.network, "after": proposal.after.network}
    used = np.flatnonzero((networks["before"] + networks["after"]).served(len(area.xy)))
    return {
        "stops": degrees(area, area.xy[used]).round(5).tolist(),
        "names": [area.stop_name(stop) for stop in used.tolist()],
        "rules": trip_rules(area),
    } | {
        when: [
            [
                line.id,
                round(p.headway_min, 1),
                np.searchsorted(used, p.calls).tolist(),
                p.minutes.round(2).tolist(),
            ]
            for line in network
            for p in line.patterns
            if p.headway_min < np.inf
        ]
        for when, network in networks.items()
    }


def _lines(area: StudyArea, proposal: Proposal, place: dict[str, int]) -> list[Row]:
    found = []
    for line, riders in zip(proposal.lines, proposal.after.line_boardings, strict=False):
        km = line.main.km.sum()
        facts = [
            how_often(line),
            trn("{count:,.0f} vehicle", "{count:,.0f} vehicles", line.vehicles)
            if line.vehicles >= 1
            else tr("part of a vehicle"),
            trn("{count:,.0f} rider/h", "{count:,.0f} riders/h", riders),
            *[Number(km, "km")] * bool(np.isfinite(km)),
            f"{line.main.minutes.sum():.0f} min",
        ]
        stops = [place[area.instance.stops.ids[stop]] for stop in line.stops]
        back = packed_paths(area, polylines([pattern.path for pattern in line.patterns[1:]]))
        name = area.line_name(line)
        found.append(
            {
                "id": line.id,
                "name": name,
                "facts": [*map(str, facts)],
                "stops": stops,
                "back": back,
                "headway": min(line.headway_min, RAREST_MIN),
            }
        )
    return found


def _closed(area: StudyArea, proposal: Proposal) -> list[Row]:
    """Return the stops that lose all service."""
    lost = proposal.adoption.lost_stops if proposal.adoption else np.zeros(0, int)
    name, boardings = area.instance.stops.label, proposal.before.stop_boardings
    return [
        {"name": name(stop), "at": at, "boardings": round(boardings[stop])}
        for stop, at in zip(lost, degrees(area, area.xy[lost]).round(5).tolist(), strict=True)
    ]


def _guideways(layer: GeoDataFrame, place: dict[str, int]) -> list[Row]:
    return [
        {
            "id": str(number),
            "name": row["name"],
            "facts": [
                str(tr("{count} passengers/h", count=cell("", row["passengers"]))),
                str(tr("{count} vehicles/h", count=cell("", row["vehicles_per_hour"]))),
            ],
            "stops": [place[row["from"]], place[row["to"]]],
            "back": [],
        }
        for number, (_, row) in enumerate(layer.iterrows(), 1)
    ]


def _network(area: StudyArea, network: Network) -> list[Row]:
    return [
        {
            "name": f"{line.id} {area.line_name(line)}",
            "rail": line.mode not in {*BUS_MODES, "coach"},
            "paths": packed_paths(
                area, shapely.simplify(polylines([pattern.path for pattern in line.patterns]), 8)
            ),
        }
        for line in network
        if line.mode != "prt"
    ]


def zone_times(area: StudyArea, network: Network) -> str | None:
    """Return the minutes between zones, a byte each, unless there are too many.

    Parameters
    ----------
    area
        The study area.
    network
        The lines.
    """
    if len(area.zones) > _MOST_TIMED_ZONES:
        return None
    whole = np.minimum(np.rint(assign(area.centres, network).minutes), _MOST_MIN)
    return base64.b64encode(whole.astype(np.uint8).tobytes()).decode()


def zone_data(area: StudyArea, score: Score) -> Row:
    """Return the zones, their demand, and scales that suit the times of a score.

    Parameters
    ----------
    area
        The study area.
    score
        A network with its riders assigned.
    """
    trips = zone_trips(area.riders.centres, len(area.zones))
    size = shapely.area(area.zone_shapes) * spoken().in_unit(1e-3, "km") ** 2
    density, per_size = trips / np.maximum(size, 1e-6), tr("trip ends an hour per {unit}\u00b2")
    amount = density if area.basemap else trips
    edges = [float(f"{edge:.2g}") for edge in np.quantile(amount, [0.2, 0.4, 0.6, 0.8])]
    longest = float(np.quantile(score.assignment.minutes, 0.9))
    step = next((step for step in (1, 2, 5, 10) if 6 * step >= longest), 15)
    return {
        "shapes": packed_rings(area, shapely.simplify(area.zone_shapes, 8)),
        "people": area.zones.people.round().tolist(),
        "amount": amount.round().tolist(),
        "amountName": str(
            per_size(unit=spoken().unit("km")) if area.basemap else tr("trip ends an hour")
        ),
        "capMin": min(round(area.instance.model.max_trip_min), _MOST_MIN),
        "amountScale": _scale(edges, colours.AMOUNT_COLOURS, ""),
        "timeScale": _scale([step * k for k in range(1, 6)], colours.TIME_COLOURS, " min"),
        "changeScale": [(edge, shade, str(text)) for edge, shade, text in colours.CHANGE_CLASSES],
    }


def _zones(area: StudyArea, proposal: Proposal) -> Row:
    change = [None if np.isnan(value) else round(float(value), 1) for value in proposal.change_min]
    return zone_data(area, proposal.after) | {
        "change": change if proposal.has_before else None,
        "after": zone_times(area, proposal.after.network),
        "before": zone_times(area, proposal.before.network) if proposal.has_before else None,
    }


def _scale(edges: list[Any], shades: tuple[str, ...], unit: str) -> list[tuple[float, str, str]]:
    labels = [tr("up to {edge:,g}{unit}", edge=edge, unit=unit) for edge in edges]
    labels.append(tr("over {edge:,g}{unit}", edge=edges[-1], unit=unit))
    return list(zip([*edges, 1e18], shades, map(str, labels), strict=True))
