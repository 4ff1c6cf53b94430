"""`check.html`: what was read, for a planner to confirm before anything is designed."""

from collections.abc import Sequence

from geotransit.export import colours
from geotransit.export.pages.backdrop import corners_of
from geotransit.export.pages.figures import NOTHING, Number, span
from geotransit.export.pages.map_picture import amount_picture, frequency_picture, network_picture
from geotransit.export.pages.report.blocks import (
    Block,
    Cell,
    Group,
    Heading,
    Items,
    Key,
    Paragraph,
    Picture,
    Table,
    Words,
)
from geotransit.export.pages.report.inputs import inputs, listed
from geotransit.export.templating import asset, render
from geotransit.runtime.notes import WARNING, Note
from geotransit.study.area import StudyArea
from geotransit.study.findings.frequency import streets_of
from geotransit.study.service.year import Year
from geotransit.words import joined, tr


def check_page(area: StudyArea, year: Year | None, notes: Sequence[Note]) -> bytes:
    """Return the page.

    Parameters
    ----------
    area
        The study area.
    year
        That of today's lines, in a city that has any.
    notes
        What was read, guessed and left out.
    """
    with area.language.speaking():
        doubts = listed([own for own in notes if own.weight == WARNING])
        rows = [*_people(area), *_service(area, year)]
        blocks: list[Block] = [
            Paragraph(tr("Confirm these before you trust a design: all its figures rest on them.")),
            *([Heading(tr("Check these first")), Items(doubts, "")] if doubts else ()),
            Table("inputs", (tr("What"), tr("In the study area"), tr("From")), rows),
            *(_maps(area) if area.basemap else ()),
            *inputs(area, [own for own in notes if own.weight != WARNING]),
        ]
        return render(
            "report.html", area=area, style=asset("report.css"), subject=tr("What was read"),
            first_page=blocks, sections=[],
        ).encode()  # fmt: skip


def _people(area: StudyArea) -> list[list[Cell]]:
    places, zones = area.places, area.settings.demand.zones
    if places is None:
        return [[tr("Stops"), Number(len(area.xy), ",.0f"), area.name]]

    def source(counted: str, key: str) -> Words:
        column = places.columns.get(key, "")
        is_given = zones and counted in places.given
        return (
            joined([zones and zones.name, column], ": ")
            if is_given
            else tr("An estimate from the map")
        )

    groups = zip(area.settings.demand.groups, places.groups.sum(axis=0), strict=True)
    rows: list[list[Cell]] = [
        [tr("People"), Number(places.people.sum(), ",.0f"), source("people", "population")],
        [tr("Jobs"), Number(places.jobs.sum(), ",.0f"), source("jobs", "jobs")],
    ]
    for name, count in groups:
        rows.append([name, Number(count, ",.0f"), zones.name if zones else ""])
    return rows


def _service(area: StudyArea, year: Year | None) -> list[list[Cell]]:
    hours, riders = area.instance.model.hours_per_day, area.riders
    trips: list[Cell] = [tr("Trips a study hour"), Number(area.instance.trips.sum(), ",.0f")]
    if not area.today:
        return [[tr("Lines"), NOTHING, tr("None were given or mapped")], [*trips, riders.source]]
    figures, source = area.today_score.figures(), area.today_source
    when = joined(
        [area.date, tr("{first} to {last}", first=area.hours[0], last=area.hours[1])], ", "
    )
    rows: list[list[Cell]] = [
        [tr("Lines"), Number(len(area.today), ",.0f"), joined([source, when], "; ")],
        [tr("Bus revenue hours a study hour"), Number(figures["vehicle_hours"], ",.1f"), source],
    ]
    if year:
        total = Number(year.figures()["vehicle_hours_per_year"], ",.0f")
        rows.append([tr("Bus revenue hours a year"), total, source])
    boardings: Cell = Number(figures["boardings"] * hours, ",.0f")
    if riders.boardings_range:
        low, high = (float(f"{end:.2g}") for end in riders.boardings_range)
        boardings = span(low, high, ",.0f")
    return [*rows, [tr("Boardings a day"), boardings, riders.source]]


def _maps(area: StudyArea) -> list[Block]:
    places = area.places
    assert places is not None
    corners = corners_of([places.xy, area.xy])
    pictures = {
        tr("People"): amount_picture(area, places.xy, places.people, colours.NEW, corners),
        tr("Jobs"): amount_picture(area, places.xy, places.jobs, colours.GONE, corners),
    }
    if area.today:
        boardings = area.today_score.stop_boardings
        pictures |= {
            tr("Lines"): network_picture(area, area.today, corners),
            tr("Frequency"): frequency_picture(area, streets_of(area, area.today), corners),
            tr("Boardings"): amount_picture(area, area.xy, boardings, colours.NEW, corners),
        }
    maps = [Picture(data, tr("Map: {title}", title=name), name) for name, data in pictures.items()]
    lead = tr("A circle's area is the amount in its square.")
    key = [own[1:3] for own in colours.FREQUENCY_CLASSES] if area.today else []
    return [Group(maps, "pair"), Key(key, lead)]
