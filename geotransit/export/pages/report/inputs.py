"""The report's account of its assumptions, and of what was read, guessed, repaired and left out."""

import re
from collections.abc import Sequence
from pathlib import Path

from geotransit.export.pages.report.blocks import Block, Cell, Flag, Heading, Items
from geotransit.model.travel_model import RANDOM_UP_TO_MIN
from geotransit.runtime.notes import GUESSED, LEFT_OUT, READ, REPAIRED, REPEATED, RUN, WARNING, Note
from geotransit.scoring.choice import ELASTICITY
from geotransit.study.area import StudyArea
from geotransit.words import Text, joined, tr

_HEADINGS = {
    READ: tr("Read"),
    GUESSED: tr("Guessed"),
    REPAIRED: tr("Repaired"),
    LEFT_OUT: tr("Left out"),
}
# A report is sent to others, so it names files without the folders that they were in.
_FOLDERS = re.compile(r"(?<!\S)(?:[A-Za-z]:)?(?:[/\\][^/\\,:;<>]+)+[/\\]")


def without_folders(text: object) -> str:
    """Reduce each path in a text to its file's name."""
    return _FOLDERS.sub("", str(text))


def listed(notes: Sequence[Note]) -> list[Cell]:
    """Return the notes that a reader of the report needs, the weightiest first."""
    shown = [own for own in notes if own.kind != RUN and own.weight > REPEATED]
    return [
        Flag(without_folders(own)) if own.weight == WARNING else without_folders(own)
        for own in sorted(shown, key=lambda own: -own.weight)
    ]


def inputs(area: StudyArea, notes: Sequence[Note]) -> list[Block]:
    """Return the files, and the notes of each kind that has any."""
    files: list[Cell] = []
    for section in ("city", "existing", "demand", "output"):
        for key, value in getattr(area.settings, section):
            given = value if isinstance(value, tuple) else [value]
            names = [item.name for item in given if isinstance(item, Path)]
            if names and key != "former_study":
                files.append(f"{section}.{key}: {', '.join(names)}")
    blocks: list[Block] = []
    for kind, heading in _HEADINGS.items():
        if items := files * (kind == READ) + listed([own for own in notes if own.kind == kind]):
            blocks += [Heading(heading), Items(items)]
    return blocks


def assumptions(area: StudyArea) -> list[Block]:
    """Return what the model takes for granted."""
    model = area.instance.model
    waiting = [
        tr(
            "Riders take the first of the lines that suit them, and wait {factor:g} times the "
            "headway of those lines together.",
            factor=model.wait_factor,
        ),
        *[
            tr(
                "Above {minutes:g} min more and more of them come by the timetable, and a minute "
                "of leaving later then counts as half. Today's timed transfers count while both "
                "lines keep their stops and stay in step.",
                minutes=RANDOM_UP_TO_MIN,
            )
        ]
        * model.riders_know_timetable,
        tr(
            "Each transfer counts as {transfer:g} min more, and no trip for more than {cap:g} min.",
            transfer=model.transfer_min,
            cap=model.max_trip_min,
        ),
    ]
    weights = [
        tr(
            "The generalised cost counts a minute on foot as {walk:g} of riding, and a minute at a "
            "stop as {wait:g}.",
            walk=model.walk_weight,
            wait=model.wait_weight,
        ),
        *[
            tr(
                "A minute aboard counts {weight:g} more for each rider who stands on a square "
                "metre.",
                weight=model.crowding_weight,
            )
        ]
        * bool(model.crowding_weight),
        tr("Other times are without these weights, and for the same trips on every network."),
    ]
    sentences: list[Text] = [
        area.riders.source,
        joined(waiting),
        joined(weights),
        tr(
            "Ridership goes with the generalised cost, at an elasticity of {elasticity:g}.",
            elasticity=ELASTICITY,
        )
        if area.instance.market.any()
        else tr("The same trips are made whatever the network: a better one attracts nobody here."),
        tr(
            "A bus saves {dwell:g} min by passing a stop, and rests for {layover:.0%} of its "
            "running time, today and in every design.",
            dwell=model.dwell_min,
            layover=model.layover_share,
        ),
        tr(
            "Counts are for one study hour. A day is taken as {hours:g} such hours.",
            hours=model.hours_per_day,
        ),
    ]
    if area.today:
        text = tr("Today's lines come from {source}.")
        if area.date:
            text = tr("Today's lines come from {source}, on {date} from {first} to {last}.")
        sentences.append(
            text(source=area.today_source, date=area.date, first=area.hours[0], last=area.hours[1])
        )
    if area.credit:
        sentences.append(tr("Data: {credit}.", credit=area.credit))
    return [Items(sentences, "")]
