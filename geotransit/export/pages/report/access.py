"""The report on who is near service, and on what they can reach."""

from collections.abc import Sequence

import shapely

from geotransit.export import colours
from geotransit.export.pages.figures import Number
from geotransit.export.pages.map_picture import isochrone_picture
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Group,
    Heading,
    Key,
    Paragraph,
    Picture,
    Table,
    Words,
)
from geotransit.export.pages.report.measures import (
    CLASSES,
    TIMES,
    access_measures,
    change_of,
    hours_of,
)
from geotransit.study.findings.accessibility import WITHIN_MIN
from geotransit.study.findings.cohorts import everyone
from geotransit.study.findings.landmarks import well_known
from geotransit.study.findings.reach import Reach
from geotransit.words import joined, tr

_COMPARED = WITHIN_MIN.index(45)


def near_service(networks: Sequence[tuple[Words, Reach]]) -> list[Block]:
    """Return the shares of people and of jobs near each class of service, on each network."""
    area, is_compared = networks[-1][1].area, len(networks) > 1
    assert area.places is not None
    tables = []
    for title, counts in ((tr("People"), area.places.people), (tr("Jobs"), area.places.jobs)):
        shares = [reach.near(counts) for _, reach in networks]
        rows: list[list[Cell]] = [
            [time, *[name] * is_compared, *(Number(share, ".0%") for share in own[at])]
            for at, time in enumerate(TIMES)
            for (name, _), own in zip(networks, shares, strict=True)
        ]
        head = tr("When"), *[tr("Network")] * is_compared, *CLASSES
        tables.append(Table("near service", head, rows, title))
    text = tr(
        "The share within a walk of {walk:m} of service so often or better, all lines together.",
        walk=area.settings.model.near_stop_m,
    )
    assumed = tr("Today's week is not known, so service outside the study hours is assumed.")
    is_known = networks[-1][1].week.profile.from_feed
    return [
        Heading(tr("People and jobs near service")),
        Paragraph(joined([text, hours_of(area), "" if is_known else assumed])),
        Group(tables, "pair" + " by-twos" * is_compared),
    ]


def accessibility(networks: Sequence[tuple[Words, Reach]]) -> list[Block]:
    """Return the jobs and the places within reach, and the isochrones."""
    area, is_compared = networks[-1][1].area, len(networks) > 1
    measures = zip(*(access_measures(reach, everyone(area)) for _, reach in networks), strict=True)
    rows: list[list[Cell]] = [
        [own[0].label, *(x.shown for x in own), *([change_of(*own)] if is_compared else [])]
        for own in measures
    ]
    head = tr("Measure"), *(name for name, _ in networks), *[tr("Change")] * is_compared
    return [
        Heading(tr("Accessibility")),
        Paragraph(
            tr(
                "Times are from door to door on real departures, with the whole wait, on average "
                "over the study hours. Jobs are those of the average resident. The time to a place "
                "is the one that half of the people beat."
            )
        ),
        Table("accessibility", head, rows),
        _isochrones(networks),
    ]


def _isochrones(networks: Sequence[tuple[Words, Reach]]) -> Group:
    area, found = networks[-1][1].area, [reach.accessibility.isochrones for _, reach in networks]
    words: list[Words]
    if len(networks) > 1:
        then, now = (own[:, _COMPARED] for own in found)
        shapes = [
            shapely.intersection(then, now),
            shapely.difference(now, then),
            shapely.difference(then, now),
        ]
        shades, words = (
            [colours.BOTH, colours.NEW, colours.GONE],
            [tr("before and after"), tr("gained"), tr("lost")],
        )
        lead = tr("Reached within {minutes} min:", minutes=WITHIN_MIN[_COMPARED])
    else:
        shapes = [found[0][:, 0], *shapely.difference(found[0][:, 1:], found[0][:, :-1]).T]
        shades, lead = [*colours.AMOUNT_COLOURS[:0:-1]][: len(shapes)], tr("Reached within:")
        words = [tr("{minutes} min", minutes=most) for most in WITHIN_MIN]
    maps = [
        Picture(
            isochrone_picture(area, mark.xy, [*zip(own, shades, strict=True)]),
            tr("Map of the land reached from {place}", place=mark.name),
            tr("From {place}", place=mark.name),
        )
        for mark, *own in zip(well_known(area), *shapes, strict=True)
    ]
    return Group([Group(maps, "three"), Key([*zip(shades, words, strict=True)], lead)], "maps")
