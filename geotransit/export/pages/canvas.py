"""A still map: the backdrop, what is drawn on it, and labels that never cover each other."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from geotransit.city.streets.place_names import QUARTER, TOWN
from geotransit.export import colours
from geotransit.export.pages.backdrop import backdrop, haze_opacities
from geotransit.export.pages.charts import new_figure
from geotransit.model import Array
from geotransit.study.area import StudyArea
from geotransit.words import spoken

WHOLE_IN, HALF_IN, SMALL_IN = 6.4, 4.4, 2.6
INK, _DPI = "#22262b", 150
# Half a bold letter's width and height, in inches for each point of its size.
_LETTER_IN = np.array([0.36, 0.75]) / 72
# A badge that has no room at its point tries these places beside it, in its own sizes.
_BESIDE = np.array([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)])


class Canvas:
    """A map of what lies between two corners. Only a whole page's shows side streets."""

    def __init__(self, area: StudyArea, corners: Array, side_in: float = WHOLE_IN) -> None:
        span = np.maximum(corners[1] - corners[0], 0.65 * np.ptp(corners, axis=0).max())
        self._low, self._high = corners.mean(axis=0) + np.outer([-0.5, 0.5], span)
        self.metres_per_in, self._ground = span.max() / side_in, backdrop(area)
        self._taken = np.zeros((0, 2, 2))
        across, up = zip(self._low, self._high, strict=True)
        figure = new_figure(*span / self.metres_per_in)
        self.axes = figure.add_axes((0, 0, 1, 1), xlim=across, ylim=up)
        self.axes.set_axis_off()
        ground = self._ground
        self.areas(ground.parks, colours.PARK)
        self.areas(ground.water, colours.WATER)
        for ring, opacity in zip(ground.haze, haze_opacities(len(ground.haze)), strict=True):
            self.areas([ring], colours.PAPER, alpha=opacity)
        for roads, width in [(ground.minor, 0.3)] * (side_in == WHOLE_IN) + [(ground.major, 0.8)]:
            xy, owner = shapely.get_coordinates(roads.shapes, return_index=True)
            broken = np.insert(xy, np.flatnonzero(np.diff(owner)) + 1, np.nan, axis=0)
            self.lines([broken], colours.STREET, width, zorder=2)
        if area.on_earth:
            self._scale_bar(span)

    def lines(self, paths: Sequence[Array], colour: str, width: float, **style: Any) -> None:
        """Draw some paths."""
        if paths:
            broken = np.vstack([part for path in paths for part in (path, [np.nan, np.nan])])
            self.axes.plot(*broken.T, color=colour, linewidth=width, **({"zorder": 3} | style))

    def areas(self, shapes: Any, colour: str, **style: Any) -> None:
        """Fill some polygons."""
        from matplotlib.patches import PathPatch  # noqa: PLC0415  (slow to import)
        from matplotlib.path import Path  # noqa: PLC0415

        rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shapes)))
        if len(rings):
            outline = Path.make_compound_path(
                *(Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
            )
            self.axes.add_artist(PathPatch(outline, facecolor=colour, linewidth=0, **style))

    def badge(self, text: str, xy: Array, colour: str = INK) -> None:
        """Put a number at a point or just beside it, if there is room and it is plain text."""
        if not (text.isascii() and text.isprintable()):
            return
        half = self.metres_per_in * (5.5 * _LETTER_IN * (len(text), 1) + 0.025)
        at = next((own for own in xy + 2.05 * half * _BESIDE if self._take(own, half)), None)
        box = {"boxstyle": "round,pad=0.2", "facecolor": colour, "edgecolor": "white", "lw": 0.5}
        if at is not None:
            self._write(text, at, colours.text_colour(colour), size=5.5, weight="bold", bbox=box)

    def png(self) -> bytes:
        """Write the names of places where there is room, and return the picture."""
        self._names()
        buffer = io.BytesIO()
        self.axes.figure.savefig(
            buffer, format="png", dpi=_DPI, facecolor=colours.PAPER, metadata={"Software": None}
        )
        return buffer.getvalue()

    def _take(self, xy: Array, half: Array) -> bool:
        """Reserve a box, if it lies on the map and is free."""
        low, high = xy - half, xy + half
        if (low < self._low).any() or (high > self._high).any():
            return False
        if ((low < self._taken[:, 1]) & (high > self._taken[:, 0])).all(axis=1).any():
            return False
        self._taken = np.append(self._taken, [[low, high]], axis=0)
        return True

    def _write(self, text: str, xy: Array, colour: str, **style: Any) -> None:
        centred = {"ha": "center", "va": "center", "zorder": 7, "parse_math": False}
        self.axes.text(*xy, text, color=colour, **centred, **style)

    def _names(self) -> None:
        from matplotlib import font_manager, patheffects  # noqa: PLC0415  (slow to import)

        letters = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
        halo = [patheffects.withStroke(linewidth=1.6, foreground=colours.PAPER)]
        places = self._ground.names
        for name, xy, rank in zip(places.names, places.xy, places.rank, strict=True):
            size, style = 7.5 if rank == TOWN else 5.5, "italic" if rank > QUARTER else "normal"
            half = self.metres_per_in * (size * _LETTER_IN * (len(name), 1) + (0.12, 0.14))
            if all(ord(letter) in letters for letter in name) and self._take(xy, half):
                self._write(name, xy, "#565d66", size=size, style=style, path_effects=halo)

    def _scale_bar(self, span: Array) -> None:
        language = spoken()
        length = float(f"{language.in_unit(span[0] / 6000, 'km'):.1g}")
        metres, (x, y) = 1000 * length / language.in_unit(1, "km"), self._low + 0.03 * span
        self.axes.plot([x, x + metres], [y, y], color=INK, linewidth=1.5, zorder=8)
        text = f"{language.number(length, 'g')} {language.unit('km')}"
        self.axes.text(x, y + 0.01 * span[1], text, size=7, zorder=8)
        self._take(
            np.array([x + metres / 2, y + 0.01 * span[1]]), np.array([metres / 2, 0.03 * span[1]])
        )
