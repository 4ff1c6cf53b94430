"""Still maps for the report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from geotransit.compute.geometry import lengths, unit
from geotransit.export import colours
from geotransit.export.pages.backdrop import MOST_STATIONS_SHOWN, corners_of, design_strands, view
from geotransit.export.pages.bundles import Strand
from geotransit.export.pages.canvas import HALF_IN, INK, SMALL_IN, Canvas
from geotransit.model import Array, Network, Variant
from geotransit.study.area import StudyArea
from geotransit.study.findings.frequency import Segment, frequency_class
from geotransit.study.findings.shortfalls import Gaps, SlowHop
from geotransit.study.findings.squares import in_squares
from geotransit.study.impacts.adoption import Adoption
from geotransit.study.proposal import Proposal
from geotransit.study.ridership.riders import TripEndGrid

# A map of trip ends need not reach squares with under this share of the busiest one's.
_LEAST_SHOWN = 0.005
_POINTS_PER_PX = 0.62
_SLOW_CLASSES, _SQUARES = 6, 45


def lines_picture(area: StudyArea, proposal: Proposal) -> bytes:
    """Draw a design's lines, over those that stay."""
    drawn, strokes = design_strands(proposal)
    canvas = Canvas(area, view(area, drawn))
    kept = [line.main.path for line in proposal.result.kept if line.mode != "prt"]
    canvas.lines(kept, colours.TODAY, 0.5, alpha=0.6)
    for number, (strand, colour) in enumerate(zip(drawn, strokes, strict=True)):
        path = _shifted(strand, canvas.metres_per_in / 72 * _POINTS_PER_PX)
        canvas.lines([path], colour, strand.width * _POINTS_PER_PX, solid_capstyle="round")
        if proposal.result.guideways:
            arrow = {"arrowstyle": "-|>", "color": "#10324a", "linewidth": 0, "mutation_scale": 13}
            at = lengths(path).argmax()
            ends = [0.45, 0.55] @ path[at : at + 2], [0.5, 0.5] @ path[at : at + 2]
            canvas.axes.annotate("", *ends, arrowprops=arrow, zorder=5)
        else:
            for end in path[[0, -1]]:
                canvas.badge(proposal.lines.lines[number].id, end, colour)
    stops = area.xy[proposal.result.network.served(len(area.xy))]
    if len(stops) <= MOST_STATIONS_SHOWN:
        canvas.axes.scatter(*stops.T, s=14, color="white", edgecolors=INK, linewidths=0.7, zorder=6)
    return canvas.png()


def change_picture(area: StudyArea, proposal: Proposal) -> bytes:
    """Shade each zone by its change in trip time."""
    canvas = Canvas(area, shapely.total_bounds(area.zone_shapes).reshape(2, 2), HALF_IN)
    shade = np.searchsorted(
        [edge for edge, _, _ in colours.CHANGE_CLASSES], np.nan_to_num(proposal.change_min)
    )
    for number, (_, colour, _) in enumerate(colours.CHANGE_CLASSES):
        canvas.areas(area.zone_shapes[shade == number], colour, alpha=0.85, zorder=3)
    canvas.lines([strand.path for strand in design_strands(proposal)[0]], INK, 0.4, zorder=4)
    return canvas.png()


def adoption_picture(area: StudyArea, proposal: Proposal, found: Adoption) -> bytes:
    """Mark the streets and stops that would be new, and the stops that would lose all service."""
    paths = [pattern.path for pattern in proposal.after.network.buses.patterns]
    canvas = Canvas(area, corners_of([*paths, area.xy[found.lost_stops]]))
    canvas.lines(paths, colours.TODAY, 1)
    canvas.lines(found.streets, colours.NEW, 2, zorder=4)
    for stops, colour in ((found.new_stops, colours.NEW), (found.lost_stops, colours.GONE)):
        canvas.axes.scatter(
            *area.xy[stops].T, s=9, color=colour, edgecolors="white", linewidths=0.3, zorder=5
        )
    return canvas.png()


def frequency_picture(area: StudyArea, streets: Sequence[Segment], corners: Array) -> bytes:
    """Colour each hop by how often its lines run together in the study hours."""
    canvas = Canvas(area, corners, HALF_IN)
    classes = frequency_class(np.array([street.per_hour for street in streets]))
    for rank, (_, colour, _, width) in reversed([*enumerate(colours.FREQUENCY_CLASSES)]):
        own = [streets[at].path for at in np.flatnonzero(classes == rank).tolist()]
        canvas.lines(own, colour, 0.55 * width, solid_capstyle="round")
    return canvas.png()


def step_picture(area: StudyArea, step: Variant) -> bytes:
    """Draw the lines of one step as they were, and over them as they become."""
    old, new = ([p.path for p in lines.patterns] for lines in (step.replaced, step.network))
    canvas = Canvas(area, corners_of(old + new), SMALL_IN)
    canvas.lines(old, colours.GONE, 2.6, alpha=0.8)
    canvas.lines(new, colours.NEW, 1.1, zorder=4)
    staying = {line.id for line in step.network}
    for line in {line.id: line for line in step.replaced + step.network}.values():
        for end in line.main.path[[0, -1]]:
            canvas.badge(line.id, end, colours.NEW if line.id in staying else colours.GONE)
    return canvas.png()


def trip_ends_picture(
    area: StudyArea, grid: TripEndGrid, trips: Array, colour: str, marked: Array
) -> bytes:
    """Draw a circle for the `trips` of each square, over today's lines, and number some."""
    both = grid.produced + grid.attracted
    shown = grid.xy[both > _LEAST_SHOWN * both.max()]
    canvas = _over_today(area, corners_of([shown - grid.side_m, shown + grid.side_m]))
    share = trips / max(grid.produced.max(), grid.attracted.max())
    _circles(canvas, grid.xy, share, grid.side_m, colour)
    return _numbered(canvas, grid.xy[marked])


def gaps_picture(area: StudyArea, gaps: Gaps, marked: Array, corners: Array) -> bytes:
    """Draw a circle for the people of each square who have little service, and number some."""
    canvas = _over_today(area, corners)
    _circles(canvas, gaps.xy, gaps.people / gaps.people.max(), gaps.side_m, colours.GONE)
    return _numbered(canvas, marked)


def amount_picture(area: StudyArea, xy: Array, amount: Array, colour: str, corners: Array) -> bytes:
    """Gather the amounts at some points in squares, and draw a circle for each."""
    canvas, side_m = _over_today(area, corners), np.ptp(corners, axis=0).max() / _SQUARES
    middles, (totals,) = in_squares(xy, side_m, amount)
    _circles(canvas, middles, totals / max(totals.max(), 1e-9), side_m, colour)
    return canvas.png()


def network_picture(area: StudyArea, network: Network, corners: Array) -> bytes:
    """Draw each line in its colour, with its number at its ends."""
    canvas = Canvas(area, corners, HALF_IN)
    for line, colour in zip(network, colours.line_colours(network), strict=True):
        canvas.lines([pattern.path for pattern in line.patterns], colour, 0.8)
        for end in line.main.path[[0, -1]]:
            canvas.badge(line.id, end, colour)
    return canvas.png()


def slow_picture(area: StudyArea, hops: Sequence[SlowHop], marked: Array, corners: Array) -> bytes:
    """Draw each hop as wide as the time that its riders lose on a km, and number some."""
    canvas, lost = _over_today(area, corners), np.array([hop.lost_min / hop.km for hop in hops])
    widths = np.rint(_SLOW_CLASSES * np.sqrt(np.minimum(lost / np.quantile(lost, 0.99), 1)))
    for width in range(1, _SLOW_CLASSES + 1):
        own = [hops[at].path for at in np.flatnonzero(widths == width).tolist()]
        canvas.lines(own, colours.GONE, 0.55 * width, solid_capstyle="round", zorder=4)
    return _numbered(canvas, marked)


def isochrone_picture(area: StudyArea, xy: Array, shades: Sequence[tuple[Any, str]]) -> bytes:
    """Shade the land that is reached from a point."""
    around = shapely.get_coordinates([shapely.Point(xy).buffer(1500), *(own for own, _ in shades)])
    canvas = Canvas(area, corners_of([around]), SMALL_IN)
    for shape, colour in shades:
        parts = shapely.get_parts(shape)
        canvas.areas(parts[shapely.area(parts) > 0], colour, alpha=0.7, zorder=3)
    canvas.axes.scatter(*xy, s=22, color="white", edgecolors=INK, linewidths=1.2, zorder=8)
    return canvas.png()


def _over_today(area: StudyArea, corners: Array) -> Canvas:
    canvas = Canvas(area, corners, HALF_IN)
    canvas.lines([pattern.path for pattern in area.today.patterns], colours.TODAY, 0.5)
    return canvas


def _circles(canvas: Canvas, xy: Array, share: Array, side_m: float, colour: str) -> None:
    """Draw circles by their area, of which the largest is a little wider than its square."""
    widest = 1.6 * side_m * 72 / canvas.metres_per_in
    canvas.axes.scatter(*xy.T, s=widest**2 * share, color=colour, alpha=0.7, linewidths=0, zorder=4)


def _numbered(canvas: Canvas, marked: Array) -> bytes:
    for rank, xy in enumerate(marked, 1):
        canvas.badge(str(rank), xy)
    return canvas.png()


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
