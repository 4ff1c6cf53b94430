"""Run one design: search, put the result on the map, and score it beside what it replaces."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from geotransit.designs.feeders import LINE_SHARE, with_feeders
from geotransit.designs.kind import Brief, Kind
from geotransit.designs.registry import KINDS
from geotransit.model import Result
from geotransit.runtime.notes import DESIGN, GUESSED, Note, listening, note, tell
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import LinesSource
from geotransit.study.proposal import Proposal
from geotransit.study.routing.drawing import drawn
from geotransit.study.stops.names import UnknownStopError
from geotransit.study.stops.own_stations import with_stations
from geotransit.timetable.blocking import with_blocks
from geotransit.words import tr


def run_design(
    area: StudyArea,
    name: str,
    settings: DesignSettings,
    search: Search,
    *,
    base: Proposal | None = None,
    other_stations: Sequence[Path] = (),
    lines: LinesSource | None = None,
) -> Proposal:
    """Design on today's network, or on the proposal `base`.

    They would change the search, so they are added only for a design that refers to them.

    Parameters
    ----------
    area
        The study area.
    name
        The design's name.
    settings
        Its keys.
    search
        The seed, the effort and the workers.
    base
        The design to build on.
    other_stations
        The layers of the study's other designs.
    lines
        Lines in memory, in place of a file.

    Returns
    -------
    Proposal
        The finished design.

    Raises
    ------
    InputError
        A key or a file that it names cannot be used, or no design keeps its rules.
    """
    kind, notes = KINDS[settings.kind], list[Note]()

    def attempt(more: Sequence[Path]) -> tuple[Brief[Any, Any], Result, int]:
        inherited = base.area.stations if base else ()
        own = with_stations(area, filter(None, [*inherited, *more, settings.station_layer]))
        brief = replace(kind.brief(own, settings, base), lines=lines, seed=search.seed)
        if not settings.has_feeders:
            result, seed = _best_of_seeds(kind, brief, search)
        else:
            result, seed = _best_of_seeds(kind, brief, search.part(0, LINE_SHARE))
            result = with_feeders(kind, brief, result, base, search)
        return brief, replace(result, used=result.used | {"more_stations": tuple(more)}), seed

    with listening(notes.append):
        _note_ignored(name, settings)
        if settings.more_stations is not None:
            brief, result, seed = attempt(settings.more_stations)
        elif settings.reads_stations or not other_stations:
            brief, result, seed = attempt(other_stations)
        else:
            try:
                brief, result, seed = attempt(())
            except UnknownStopError:
                brief, result, seed = attempt(other_stations)
        proposal = brief.evaluate(result)
        tell(*proposal.notes)
        proposal = replace(
            proposal,
            name=name,
            objective_name=kind.objective,
            seed=seed,
            result=_with_variants_drawn(
                brief.area, replace(result, network=proposal.result.network)
            ),
            interrupted=search.cancelled.is_set(),
        )
        if (
            proposal.week
            and settings.timetable
            and result.guideways is None
            and not proposal.interrupted
        ):
            for text in proposal.week.after.profile.notes:
                note(GUESSED, text)
            proposal = replace(proposal, week=with_blocks(proposal.area, proposal.week))
    return replace(proposal, notes=tuple(dict.fromkeys(notes)))


def _note_ignored(name: str, settings: DesignSettings) -> None:
    for key, reason in settings.ignored().items():
        if getattr(settings, key) != type(settings).model_fields[key].default:
            note(
                DESIGN,
                tr(
                    "designs.{name}.{key} has no effect with {reason}.",
                    name=name,
                    key=key,
                    reason=reason,
                ),
            )


def _with_variants_drawn(area: StudyArea, result: Result) -> Result:
    variants = {
        title: tuple(
            replace(variant, network=drawn(area, variant.network, result.tracks))
            for variant in found
        )
        for title, found in result.variants.items()
    }
    return replace(result, variants=variants)


def _best_of_seeds(kind: Kind, brief: Brief[Any, Any], search: Search) -> tuple[Result, int]:
    count = brief.area.settings.search.seeds
    if count == 1 or not kind.searches:
        return kind.design(brief, search), search.seed
    seeds = range(search.seed, search.seed + count)
    together = replace(
        search,
        evaluations=search.evaluations and search.evaluations * count,
        seconds=search.seconds and search.seconds * count,
    )
    results = together.each(lambda seed, part: kind.design(brief, replace(part, seed=seed)), seeds)
    # Choosing by the places that are judged would let the luckiest seed pass for the best.
    searched = [_searched_value(kind, brief, result) for result in results]
    best = searched.index(min(searched))
    objectives = [
        Score.of(brief.area.instance, result.network + result.kept).mean_trip_min
        if result.objective is None
        else result.objective
        for result in results
    ]
    tried = [
        {"seed": seed, "objective": value} for seed, value in zip(seeds, objectives, strict=True)
    ]
    return replace(results[best], details=results[best].details | {"seeds": tried}), seeds[best]


def _searched_value(kind: Kind, brief: Brief[Any, Any], result: Result) -> float:
    """Return what a result's search minimised, on the places that it saw."""
    if result.searched_objective is not None:
        return result.searched_objective
    if result.objective is None:
        return Score.of(brief.instance, result.network + result.kept).generalised_min
    return -result.objective if kind.maximises else result.objective
