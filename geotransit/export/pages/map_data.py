"""The data that the script of `map.html` draws."""

import base64
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geotransit.city.streets.frame import polylines
from geotransit.export import colours
from geotransit.export.pages.backdrop import backdrop, design_strands, view
from geotransit.export.pages.wording import cell, consequences, counted, headline
from geotransit.model import Array, Network, Row
from geotransit.scoring.assignment import assign
from geotransit.scoring.comparison import zone_trips
from geotransit.scoring.metrics import Score
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

_MOST_TIMED_ZONES = 1024


def map_data(area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame]) -> Row:
    """Return all that the page shows. Paths are steps of 1e-5 degrees, latitude first."""
    drawn, strokes = design_strands(area, proposal)
    ground, stops = backdrop(area), layers["stops"]
    place = {name: at for at, name in enumerate(stops["id"])}
    lines = (
        _guideways(layers["lines"], place)
        if proposal.result.guideways
        else _lines(area, proposal, place)
    )
    for line, strand, colour in zip(lines, drawn, strokes, strict=True):
        line |= {
            "path": _paths(area, polylines([strand.path]))[0],
            "offsets": strand.offset.tolist(),
        }
        line |= {"width": round(strand.width, 2), "colour": colour}
    positions = (
        _degrees(area, area.xy[proposal.result.network.served(len(area.xy))]).round(5).tolist()
    )
    return {
        "title": f"{area.title}: {proposal.name}",
        "text": " ".join([headline(area, proposal), *consequences(area, proposal)]),
        "caution": area.riders.source if area.riders.is_estimate else "",
        "credit": area.credit,
        "tiles": area.settings.output.tiles_url
        and {"url": area.settings.output.tiles_url, "credit": area.settings.output.tiles_credit},
        "view": _degrees(area, view(area, drawn)).tolist(),
        "colours": {
            key.lower(): getattr(colours, key)
            for key in ("PAPER", "WATER", "PARK", "STREET", "TODAY", "GONE")
        },
        "ground": {"minor": _paths(area, ground.minor), "major": _paths(area, ground.major)}
        | {"water": _rings(area, ground.water), "parks": _rings(area, ground.parks)},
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
        "beforeName": f"Design {proposal.base}" if proposal.base else "Today's network",
        "before": _network(area, proposal.before.network),
        "kept": _network(area, proposal.result.kept),
        "closed": _closed(area, proposal),
        "zones": _zones(area, proposal),
    }


def _lines(area: StudyArea, proposal: Proposal, place: dict[str, int]) -> list[Row]:
    found = []
    for line, riders in zip(proposal.lines, proposal.after.line_boardings, strict=False):
        km = line.main.km.sum()
        facts = [
            f"every {round(line.headway_min, 1):g} min",
            counted(line.vehicles, "vehicle"),
            f"{riders:,.0f} riders/h",
            *[f"{km:.1f} km"] * bool(np.isfinite(km)),
            f"{line.main.minutes.sum():.0f} min",
        ]
        stops = [place[area.instance.stops.ids[stop]] for stop in line.stops]
        back = _paths(area, polylines([pattern.path for pattern in line.patterns[1:]]))
        name = area.line_name(line)
        found.append({"id": line.id, "name": name, "facts": facts, "stops": stops, "back": back})
    return found


def _closed(area: StudyArea, proposal: Proposal) -> list[Row]:
    """Return the stops that lose all service."""
    return [
        {
            "name": area.instance.stops.label(stop),
            "at": _degrees(area, area.xy[[stop]])[0].round(5).tolist(),
            "boardings": round(proposal.before.stop_boardings[stop]),
        }
        for stop in (proposal.adoption.lost_stops if proposal.adoption else ())
    ]


def _guideways(layer: GeoDataFrame, place: dict[str, int]) -> list[Row]:
    return [
        {
            "id": str(number),
            "name": row["name"],
            "facts": [
                f"{cell('', row['passengers'])} passengers/h",
                f"{cell('', row['vehicles_per_hour'])} vehicles/h",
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
            "rail": line.mode not in {"bus", "trolleybus", "coach"},
            "paths": _paths(
                area, shapely.simplify(polylines([pattern.path for pattern in line.patterns]), 8)
            ),
        }
        for line in network
        if line.mode != "prt"
    ]


def _zones(area: StudyArea, proposal: Proposal) -> Row:
    def times(score: Score) -> str | None:
        if len(area.zones) > _MOST_TIMED_ZONES:
            return None
        whole = np.minimum(np.rint(assign(area.centres, score.network).minutes), 255)
        return base64.b64encode(whole.astype(np.uint8).tobytes()).decode()

    trips = zone_trips(area.riders.centres, len(area.zones))
    density = trips / np.maximum(shapely.area(area.zone_shapes) / 1e6, 1e-6)
    amount = density if area.basemap else trips
    edges = [float(f"{edge:.2g}") for edge in np.quantile(amount, [0.2, 0.4, 0.6, 0.8])]
    longest = float(np.quantile(proposal.after.assignment.minutes, 0.9))
    step = next((step for step in (1, 2, 5, 10, 15) if 6 * step >= longest), 20)
    change = [None if np.isnan(value) else round(float(value), 1) for value in proposal.change_min]
    return {
        "shapes": _rings(area, shapely.simplify(area.zone_shapes, 8)),
        "people": area.zones.people.round().tolist(),
        "amount": amount.round().tolist(),
        "amountName": "trip ends an hour" + " per km\u00b2" * bool(area.basemap),
        "amountScale": _scale(edges, colours.AMOUNT_COLOURS, ""),
        "timeScale": _scale([step * k for k in range(1, 6)], colours.TIME_COLOURS, " min"),
        "changeScale": colours.CHANGE_CLASSES,
        "change": change if proposal.has_before else None,
        "after": times(proposal.after),
        "before": times(proposal.before) if proposal.has_before else None,
    }


def _scale(edges: list[Any], shades: tuple[str, ...], unit: str) -> list[tuple[float, str, str]]:
    labels = [*(f"up to {edge:,g}{unit}" for edge in edges), f"over {edges[-1]:,g}{unit}"]
    return list(zip([*edges, 1e18], shades, labels, strict=True))


def _degrees(area: StudyArea, xy: Array) -> Array:
    """Return latitude and longitude, the latter going on past 180 so that no line wraps round."""
    lon, lat = area.frame.to_lonlat(xy).T
    return np.column_stack([lat, (lon - area.frame.lon + 180) % 360 - 180 + area.frame.lon])


def _paths(area: StudyArea, lines: Array) -> list[list[int]]:
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    points = np.rint(_degrees(area, xy) * 1e5).astype(np.int64)
    first = np.diff(owner, prepend=-1) > 0
    steps = (
        np.where(first[:, None], points, np.diff(points, axis=0, prepend=points[:1]))
        .ravel()
        .tolist()
    )
    cuts = np.append(2 * np.flatnonzero(first), len(steps)).tolist()
    return [steps[a:b] for a, b in pairwise(cuts)]


def _rings(area: StudyArea, polygons: Array) -> list[list[list[int]]]:
    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    grouped: list[list[list[int]]] = [[] for _ in polygons]
    for polygon, path in zip(owner[part], _paths(area, rings), strict=True):
        grouped[polygon].append(path)
    return grouped
