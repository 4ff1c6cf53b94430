"""The report's account of the riders: where they come from and go to, and the fit to counts."""

import numpy as np

from geotransit.export import colours
from geotransit.export.pages.charts import fit_chart
from geotransit.export.pages.figures import Number
from geotransit.export.pages.map_picture import trip_ends_picture
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Group,
    Items,
    Paragraph,
    Picture,
    Table,
    beside,
)
from geotransit.study.area import StudyArea
from geotransit.study.ridership.riders import Fit, TripEndGrid
from geotransit.words import joined, tr

_WORST_COUNTS, _CLOSE_FIT = 10, 0.15
_BUSIEST = 5
_TITLES = {
    True: (tr("Where riders live"), tr("Where they go")),
    False: (tr("Where trips begin"), tr("Where they end")),
}


def trip_ends(area: StudyArea) -> list[Block]:
    """Map both ends of the trips on one scale, and name the busiest squares of each."""
    grid = area.riders.trip_ends
    if grid is None:
        return []
    sides = zip(
        _TITLES[grid.home_based],
        (grid.produced, grid.attracted),
        (colours.NEW, colours.GONE),
        strict=True,
    )
    maps = []
    for title, trips, colour in sides:
        busiest = np.argsort(-trips, kind="stable")[:_BUSIEST]
        picture = trip_ends_picture(area, grid, trips, colour, busiest)
        names = [
            f"{_name(area, grid, at)}: {Number(trips[at] / trips.sum(), '.1%')}" for at in busiest
        ]
        maps.append(
            Group(
                [
                    Picture(picture, tr("Map: {title}", title=title), title),
                    Items(names, is_numbered=True),
                ]
            )
        )
    text = [
        tr(
            "Every figure above rests on these riders. A circle's area is the trips of a square "
            "{side:m} across.",
            side=grid.side_m,
        )
    ]
    if area.riders.is_estimate:
        text.append(
            tr(
                "If a place that you know to be busy is missing, add it to demand.generators, or "
                "give counts."
            )
        )
    return [Paragraph(joined(text)), beside(*maps)]


def _name(area: StudyArea, grid: TripEndGrid, square: int) -> str:
    """Name a square by the busiest stop in it, or else by the nearest."""
    beyond = np.maximum(np.abs(area.xy - grid.xy[square]).max(axis=1), grid.side_m / 2)
    return area.stop_name(int(np.lexsort((-area.today_score.stop_boardings, beyond))[0]))


def fits(area: StudyArea) -> list[Block]:
    """Say how well the riders fit their counts, and list those that are furthest off."""
    return [block for fit in area.riders.fits if len(fit.ids) > 1 for block in _fit(fit)]


def _fit(fit: Fit) -> list[Block]:
    off = np.abs(fit.modelled - fit.counted)
    close = fit.counted[off <= _CLOSE_FIT * fit.counted].sum() / fit.counted.sum()
    by_line, what = (
        fit.of == "stop" and any(fit.lines),
        tr("boardings") if fit.what == "boardings" else tr("alightings"),
    )
    rows: list[list[Cell]] = [
        [
            f"{fit.ids[at]} {fit.names[at]}",
            *[fit.lines[at]] * by_line,
            Number(fit.counted[at], ",.0f"),
            Number(fit.modelled[at], ",.0f"),
        ]
        for at in np.argsort(-off, kind="stable")
    ]
    head = (
        *[tr("Stop")] * (fit.of == "stop"),
        *[tr("Line")] * (by_line or fit.of != "stop"),
        tr("Counted"),
        tr("Modelled"),
    )
    return [
        Paragraph(
            tr(
                "The model is within {close:.0%} of the counts that have {share:.0%} of the "
                "{what}. Those furthest off are listed here, and all are in city/{file}.",
                close=_CLOSE_FIT,
                share=close,
                what=what,
                file=fit.file_name,
            )
        ),
        beside(
            Picture(
                fit_chart(fit.counted, fit.modelled),
                tr("Chart of modelled against counted {what}", what=what),
            ),
            Table(f"fit to {fit.what}", head, rows, most=_WORST_COUNTS),
        ),
    ]
