"""Run one design: search, put the result on the map, and score it beside what it replaces."""

from dataclasses import replace
from typing import Any

from geotransit.designs.kind import Brief, Kind
from geotransit.designs.registry import KINDS
from geotransit.model import Result
from geotransit.runtime.notes import listening
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.settings.design import DesignSettings
from geotransit.study.area import StudyArea
from geotransit.study.drawing import drawn
from geotransit.study.proposal import Proposal


def run_design(
    area: StudyArea, name: str, settings: DesignSettings, base: Proposal | None, search: Search
) -> Proposal:
    """Design on today's network, or on the proposal `base`."""
    kind, notes = KINDS[settings.kind], list[str]()
    with listening(notes.append):
        result, seed = _best_of_seeds(kind, kind.brief(area, settings, base), search)
    variants = {
        title: tuple(
            replace(variant, network=drawn(area, variant.network, result.tracks))
            for variant in found
        )
        for title, found in result.variants.items()
    }
    # A PRT design's lines are only its rides between stations, which are scored but never drawn.
    network = result.network
    if result.guideways is None:
        network = drawn(area, network, result.tracks)
    return Proposal(
        area=area,
        name=name,
        kind=settings.kind,
        objective_name=kind.objective,
        base=settings.base,
        seed=seed,
        result=replace(result, network=network, variants=variants),
        before=base.after if base else area.today_score,
        after=Score.of(area.instance, network + result.kept),
        notes=tuple(dict.fromkeys(notes)),
        interrupted=search.cancelled.is_set(),
    )


def _best_of_seeds(kind: Kind, brief: Brief[Any, Any], search: Search) -> tuple[Result, int]:
    count = brief.area.settings.search.seeds
    if count == 1:
        return kind.design(brief, search), search.seed
    seeds = range(search.seed, search.seed + count)
    together = replace(
        search,
        evaluations=search.evaluations and search.evaluations * count,
        seconds=search.seconds and search.seconds * count,
    )
    results = together.each(lambda seed, part: kind.design(brief, replace(part, seed=seed)), seeds)
    objectives = [result.objective for result in results]
    best = objectives.index(max(objectives) if kind.maximises else min(objectives))
    tried = [
        {"seed": seed, "objective": value} for seed, value in zip(seeds, objectives, strict=True)
    ]
    return replace(results[best], details=results[best].details | {"seeds": tried}), seeds[best]
