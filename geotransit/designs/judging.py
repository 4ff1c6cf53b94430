"""Judge a result: put it on the map, assign its riders, and plan its week."""

from dataclasses import replace

from geotransit.model import Result
from geotransit.runtime.notes import Note, listening, muted
from geotransit.scoring.metrics import Score
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.routing.drawing import drawn
from geotransit.study.stops.station_signs import with_signs
from geotransit.timetable.planning import WeekPlanner
from geotransit.timetable.study_hours import cautious_reading
from geotransit.words import Text


def judged(
    area: StudyArea,
    settings: DesignSettings,
    result: Result,
    before: Score,
    on: Proposal | None,
    seed: int,
) -> Proposal:
    """Return a result as a proposal that has no name yet, and whose notes are not yet told.

    A design has a week in a city, or where it asks for its timetable.
    """
    # A PRT design's lines are only its rides between stations, which are scored but never drawn.
    if result.guideways is None:
        result = replace(result, network=drawn(area, result.network, result.tracks))
    beneath = [part.result for part in (on.chain if on else ()) if part.result.guideways is None]
    proposal = Proposal(
        area=with_signs(area, [*beneath, result]),
        name="",
        settings=settings,
        objective_name=Text(""),
        seed=seed,
        result=result,
        before=replace(before, instance=area.instance),
        after=Score.of(area.instance, result.network + result.kept),
        notes=(),
        interrupted=False,
        on=on,
    )
    if not (area.basemap or (settings.timetable and result.guideways is None)):
        return proposal
    proposal = with_week(proposal)
    if not (area.basemap and proposal.has_before and proposal.week):
        return proposal
    return replace(proposal, cautious=cautious_reading(proposal.area, proposal.week))


def with_week(proposal: Proposal) -> Proposal:
    """Plan a proposal's week, and keep the notes on that with it.

    Parameters
    ----------
    proposal
        The design, with what it replaces.

    Returns
    -------
    Proposal
        The proposal with its week.
    """
    notes = list[Note]()
    with muted(), listening(notes.append):
        week = WeekPlanner(proposal).plan()
    return replace(proposal, week=week, notes=tuple(notes))
