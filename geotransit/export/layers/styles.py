"""The styles that QGIS applies when it opens a layer."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from geotransit.export.colours import (
    AMOUNT_COLOURS,
    CHANGE_CLASSES,
    FREQUENCY_CLASSES,
    GONE,
    LINE_COLOURS,
    NEW,
    STREET,
    TODAY,
)
from geotransit.export.templating import render
from geotransit.study.findings.accessibility import WITHIN_MIN

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_SHADED_BY = {"trip_ends": "attracted", "service_gaps": "people", "districts": "people_near_stop"}
FREQUENCIES = "15", "30", "60", "less"


class Symbol(NamedTuple):
    """A line, marker or fill. `size` is in millimetres, and may be an expression of QGIS."""

    kind: str
    colour: str
    size: float | str = 0.3
    arrows: bool = False


def style_for(name: str, layer: GeoDataFrame) -> str:
    """Return the QML for one of our layers."""
    style: dict[str, Any] = {"field": None, "categories": [], "ranges": [], "label": None}
    if name == "zones":
        style |= _zones(layer)
    elif name in _SHADED_BY:
        style |= _amounts(layer, _SHADED_BY[name])
    elif name in {"frequency", "isochrones", "slow_streets"}:
        style |= _of_findings(name, layer)
    elif name == "stops":
        size = _scaled(layer, "boardings", 1.4, 4) if "boardings" in layer else 1.4
        symbols = [Symbol("marker", "#ffffff", size), Symbol("marker", "#e69f00", size)]
        style |= {
            # A plain comparison would be passed to SQLite, and match nothing in a GeoPackage.
            "field": "if(\"proposed\", 'proposed', 'mapped')",
            "categories": [("mapped", "stop"), ("proposed", "proposed stop")],
            "symbols": symbols,
            "label": "name",
        }
    elif name == "stop_changes":
        style |= {
            "field": "change",
            "categories": [("new", "new stop"), ("closed", "loses all service")],
            "symbols": [Symbol("marker", colour, 2) for colour in (NEW, GONE)],
        }
    elif name == "new_streets":
        style["symbols"] = [Symbol("line", NEW, 1)]
    elif "colour" in layer:
        style |= _lines(layer)
    elif "passengers" in layer:
        style["symbols"] = [
            Symbol(
                "line",
                LINE_COLOURS[0],
                _scaled(layer, "passengers", 0.3, 2.2),
                arrows="line" not in layer,
            )
        ]
    elif name == "boundary":
        style["symbols"] = [Symbol("fill", "transparent", 0.5)]
    else:
        style["symbols"] = [
            Symbol(
                "line",
                STREET if name == "streets" else TODAY,
                0.5 if name == "existing_lines" else 0.2,
            )
        ]
    return _NOT_IN_XML.sub("", render("style.qml", **style))


def _of_findings(name: str, layer: GeoDataFrame) -> dict[str, Any]:
    if name == "slow_streets":
        return {"symbols": [Symbol("line", GONE, _scaled(layer, "lost_min_per_km", 0.1, 2.2))]}
    if name == "isochrones":
        return {
            "field": "minutes",
            "categories": [(most, f"within {most} min") for most in WITHIN_MIN],
            "symbols": [Symbol("fill", colour, 0.1) for colour in AMOUNT_COLOURS[:1:-1]],
        }
    return {
        "field": "frequency",
        "categories": [*zip(FREQUENCIES, (own[2] for own in FREQUENCY_CLASSES), strict=True)],
        "symbols": [Symbol("line", colour, width / 3) for _, colour, _, width in FREQUENCY_CLASSES],
    }


def _scaled(layer: GeoDataFrame, field: str, least: float, most: float) -> str:
    top = max(float(np.nan_to_num(layer[field].max())), 1e-6) if len(layer) else 1
    return f'{least} + {most - least:g} * sqrt(coalesce("{field}", 0) / {top:f})'


def _lines(layer: GeoDataFrame) -> dict[str, Any]:
    lines = layer.drop_duplicates("line")
    width = 'clamp(0.5, 3 / sqrt(coalesce("headway_min", 10)), 1.8)'
    named = [
        (line, f"{line}  {name}") for line, name in zip(lines["line"], lines["name"], strict=True)
    ]
    # The blank category catches the lines that a planner draws next.
    return {
        "field": "line",
        "categories": [*named, ("", "other lines")],
        "symbols": [Symbol("line", colour, width) for colour in (*lines["colour"], "#000000")],
        "label": "line",
    }


def _zones(layer: GeoDataFrame) -> dict[str, Any]:
    if "change_min" in layer and layer["change_min"].notna().any():
        edges = [-1e9, *(edge for edge, _, _ in CHANGE_CLASSES)]
        ranges = [
            (*pair, label)
            for pair, (_, _, label) in zip(pairwise(edges), CHANGE_CLASSES, strict=True)
        ]
        return {
            "field": "change_min",
            "ranges": ranges,
            "symbols": [Symbol("fill", c, 0.1) for _, c, _ in CHANGE_CLASSES],
        }
    return _amounts(layer, "after_min" if "after_min" in layer else "people")


def _amounts(layer: GeoDataFrame, field: str) -> dict[str, Any]:
    values, form = layer[field] if len(layer) else [0], ".0%" if "near" in field else ",.0f"
    edges = np.nanquantile(values, np.linspace(0, 1, len(AMOUNT_COLOURS) + 1)).tolist()
    ranges = [(low, high, f"{low:{form}} to {high:{form}}") for low, high in pairwise(edges)]
    return {
        "field": field,
        "ranges": ranges,
        "symbols": [Symbol("fill", colour, 0.1) for colour in AMOUNT_COLOURS],
    }
