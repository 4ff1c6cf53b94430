"""Still maps for the report."""

import io
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from geotransit.city.streets.place_names import QUARTER, TOWN, PlaceNames
from geotransit.compute.geometry import lengths, unit
from geotransit.export import colours
from geotransit.export.pages.backdrop import (
    MOST_STATIONS_SHOWN,
    Backdrop,
    corners_of,
    design_strands,
    view,
)
from geotransit.export.pages.bundles import Strand
from geotransit.export.pages.charts import new_figure
from geotransit.model import Array, Network, Variant
from geotransit.study.adoption import Adoption
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.ridership.riders import TripEndGrid

_SIDE_IN, _HALF_IN, _SMALL_IN, _DPI = 6.4, 4.4, 2.6, 150
# A map of trip ends need not reach squares with under this share of the busiest one's.
_LEAST_SHOWN = 0.005
_POINTS_PER_PX = 0.62


def lines_picture(area: StudyArea, ground: Backdrop, proposal: Proposal) -> bytes:
    """Draw a design's lines, over those that stay."""
    drawn, strokes = design_strands(proposal)
    corners = view(area, drawn)
    axes = _axes(area, ground, corners)
    kept = [line.main.path for line in proposal.result.kept if line.mode != "prt"]
    _draw_lines(axes, kept, colours.TODAY, 0.5, alpha=0.6)
    metres_per_px = (corners[1] - corners[0]).max() / (_SIDE_IN * 72) * _POINTS_PER_PX
    for number, (strand, colour) in enumerate(zip(drawn, strokes, strict=True)):
        path = _shifted(strand, metres_per_px)
        axes.plot(
            *path.T,
            color=colour,
            linewidth=strand.width * _POINTS_PER_PX,
            solid_capstyle="round",
            zorder=4,
        )
        if proposal.result.guideways:
            arrow = {"arrowstyle": "-|>", "color": "#10324a", "linewidth": 0, "mutation_scale": 13}
            at = lengths(path).argmax()
            ends = [0.45, 0.55] @ path[at : at + 2], [0.5, 0.5] @ path[at : at + 2]
            axes.annotate("", *ends, arrowprops=arrow, zorder=5)
        else:
            _number(axes, proposal.lines.lines[number].id, path, colour)
    stops = area.xy[proposal.result.network.served(len(area.xy))]
    if len(stops) <= MOST_STATIONS_SHOWN:
        axes.scatter(*stops.T, s=14, color="white", edgecolors="#22262b", linewidths=0.7, zorder=6)
    return _png(axes)


def change_picture(area: StudyArea, ground: Backdrop, proposal: Proposal) -> bytes:
    """Shade each zone by its change in trip time."""
    axes = _axes(area, ground, shapely.total_bounds(area.zone_shapes).reshape(2, 2))
    shade = np.searchsorted(
        [edge for edge, _, _ in colours.CHANGE_CLASSES], np.nan_to_num(proposal.change_min)
    )
    for number, (_, colour, _) in enumerate(colours.CHANGE_CLASSES):
        _draw_areas(axes, area.zone_shapes[shade == number], colour, alpha=0.85, zorder=3)
    _draw_lines(
        axes,
        [strand.path for strand in design_strands(proposal)[0]],
        "#22262b",
        0.5,
        zorder=4,
    )
    return _png(axes)


def adoption_picture(
    area: StudyArea, ground: Backdrop, proposal: Proposal, found: Adoption
) -> bytes:
    """Mark the streets and stops that would be new, and the stops that would lose all service."""
    paths = [pattern.path for pattern in proposal.after.network.buses.patterns]
    axes = _axes(area, ground, corners_of([*paths, area.xy[found.lost_stops]]))
    _draw_lines(axes, paths, colours.TODAY, 1)
    _draw_lines(axes, list(found.streets), colours.NEW, 2, zorder=4)
    for stops, colour in ((found.new_stops, colours.NEW), (found.lost_stops, colours.GONE)):
        axes.scatter(
            *area.xy[stops].T, s=9, color=colour, edgecolors="white", linewidths=0.3, zorder=5
        )
    return _png(axes)


def frequency_picture(area: StudyArea, ground: Backdrop, network: Network, corners: Array) -> bytes:
    """Colour each hop by how often its lines run together in the study hours."""
    often, paths = defaultdict[tuple[int, int], float](float), {}
    for pattern in network.patterns:
        for hop, part in zip(pairwise(pattern.calls), pattern.parts, strict=True):
            often[hop] += 1 / pattern.headway_min
            paths[hop] = part
    axes = _axes(area, ground._replace(minor=ground.minor[:0]), corners, _HALF_IN)
    for rank, (headway, colour, _) in reversed([*enumerate(colours.FREQUENCY_CLASSES)]):
        own = [paths[hop] for hop in paths if often[hop] * headway >= 1 - 1e-6]
        _draw_lines(axes, own, colour, 1.8 - 0.4 * rank, solid_capstyle="round")
    return _png(axes)


def step_picture(area: StudyArea, ground: Backdrop, step: Variant) -> bytes:
    """Draw the lines of one step as they were, and over them as they become."""
    old, new = ([p.path for p in lines.patterns] for lines in (step.replaced, step.network))
    axes = _axes(area, ground._replace(minor=ground.minor[:0]), corners_of(old + new), _SMALL_IN)
    _draw_lines(axes, old, colours.GONE, 2.6, alpha=0.8)
    _draw_lines(axes, new, colours.NEW, 1.1, zorder=4)
    staying = {line.id for line in step.network}
    for line in {line.id: line for line in step.replaced + step.network}.values():
        _number(axes, line.id, line.main.path, colours.NEW if line.id in staying else colours.GONE)
    return _png(axes)


def trip_ends_picture(
    area: StudyArea, ground: Backdrop, grid: TripEndGrid, trips: Array, colour: str, marked: Array
) -> bytes:
    """Draw a circle for the `trips` of each square, over today's lines, and number some."""
    both = grid.produced + grid.attracted
    shown = grid.xy[both > _LEAST_SHOWN * both.max()]
    corners = corners_of([shown - grid.side_m, shown + grid.side_m])
    axes = _axes(area, ground._replace(minor=ground.minor[:0]), corners, _HALF_IN)
    _draw_lines(axes, [pattern.path for pattern in area.today.patterns], colours.TODAY, 0.4)
    # The largest circle of the two maps is a little wider than its square.
    widest = 1.6 * grid.side_m * 72 * _HALF_IN / np.ptp(corners, axis=0).max()
    size = widest**2 * trips / max(grid.produced.max(), grid.attracted.max())
    axes.scatter(*grid.xy.T, s=size, color=colour, alpha=0.7, linewidths=0, zorder=4)
    for rank, square in enumerate(marked, 1):
        axes.text(*grid.xy[square], rank, size=6, weight="bold", ha="center", va="center", zorder=7)
    return _png(axes)


def _number(axes: Any, name: str, path: Array, colour: str) -> None:
    """Put a line's number at both its ends, if it is only letters and digits."""
    box = {"boxstyle": "round,pad=0.2", "facecolor": colour, "edgecolor": "white", "linewidth": 0.5}
    style = {"color": "white", "size": 5.5, "weight": "bold", "ha": "center", "va": "center"}
    for end in path[[0, -1]] if name.isascii() and name.isalnum() else ():
        axes.text(*end, name, bbox=box, zorder=7, **style)


def _axes(area: StudyArea, ground: Backdrop, corners: Array, side_in: float = _SIDE_IN) -> Any:
    span = corners[1] - corners[0]
    span = np.maximum(span, 0.65 * span.max())
    low, high = corners.mean(axis=0) - span / 2, corners.mean(axis=0) + span / 2
    axes = new_figure(*(side_in * span / span.max())).add_axes(
        (0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1])
    )
    axes.set_axis_off()
    _draw_areas(axes, ground.parks, colours.PARK)
    _draw_areas(axes, ground.water, colours.WATER)
    for shapes, width in ((ground.minor, 0.3), (ground.major, 0.8)):
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        axes.plot(
            *np.insert(xy, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0).T,
            color=colours.STREET,
            linewidth=width,
            zorder=2,
        )
    _draw_names(axes, ground.names, (low, high), span.max() / side_in)
    if area.on_earth:
        metres = float(f"{span[0] / 6:.1g}")
        x, y = low + 0.03 * span
        axes.plot([x, x + metres], [y, y], color="#22262b", linewidth=1.5, zorder=8)
        axes.text(x, y + 0.01 * span[1], f"{metres / 1000:g} km", size=7, zorder=8)
    return axes


def _draw_names(
    axes: Any, places: PlaceNames, corners: tuple[Array, Array], metres_per_in: float
) -> None:
    """Write the names that fit, and that our font has the letters for."""
    from matplotlib import font_manager, patheffects  # noqa: PLC0415  (slow to import)

    letters = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    halo, taken = [patheffects.withStroke(linewidth=1.6, foreground=colours.PAPER)], list[Any]()
    for name, xy, rank in zip(places.names, places.xy, places.rank, strict=True):
        half = metres_per_in * np.array([0.03 * len(name) + 0.12, 0.22])
        box = shapely.box(*(xy - half), *(xy + half))
        fits = (corners[0] < xy - half).all() and (xy + half < corners[1]).all()
        if fits and all(ord(c) in letters for c in name) and not any(map(box.intersects, taken)):
            taken.append(box)
            style = {
                "size": 7.5 if rank == TOWN else 5.5,
                "style": "italic" if rank > QUARTER else "normal",
            }
            axes.text(
                *xy,
                name,
                color="#565d66",
                ha="center",
                va="center",
                zorder=5,
                parse_math=False,
                path_effects=halo,
                **style,
            )


def _draw_lines(axes: Any, paths: list[Array], colour: str, width: float, **style: Any) -> None:
    if paths:
        broken = np.vstack([np.vstack([path, [np.nan, np.nan]]) for path in paths])
        axes.plot(*broken.T, color=colour, linewidth=width, **({"zorder": 3} | style))


def _draw_areas(axes: Any, shapes: Array, colour: str, **style: Any) -> None:
    from matplotlib.patches import PathPatch  # noqa: PLC0415  (slow to import)
    from matplotlib.path import Path  # noqa: PLC0415

    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shapes)))
    if len(rings):
        outline = Path.make_compound_path(
            *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
        )
        axes.add_artist(PathPatch(outline, facecolor=colour, linewidth=0, **style))


def _shifted(strand: Strand, metres_per_px: float) -> Array:
    line = shapely.LineString(strand.path)
    along = np.append(0, np.cumsum(lengths(strand.path)))
    ahead, behind = (
        shapely.get_coordinates(line.interpolate(np.clip(along + k * metres_per_px, 0, None)))
        for k in (5, -5)
    )
    return np.asarray(
        strand.path
        + unit(ahead - behind)[:, ::-1] * (1, -1) * strand.offset[:, None] * metres_per_px
    )


def _png(axes: Any) -> bytes:
    buffer = io.BytesIO()
    axes.figure.savefig(
        buffer, format="png", dpi=_DPI, facecolor=colours.PAPER, metadata={"Software": None}
    )
    return buffer.getvalue()
