"""Run one design: search, put the result on the map, and score it beside what it replaces."""

from dataclasses import replace

from geotransit.designs.base import DesignSettings, Kind
from geotransit.designs.registry import KINDS
from geotransit.export.scene import Proposal
from geotransit.model import Network, Result
from geotransit.pipeline.site import WorldSite
from geotransit.pipeline.world import World
from geotransit.runtime.notes import listening
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.settings.sections import Sections


def run_design(
    name: str,
    settings: DesignSettings,
    sections: Sections,
    world: World,
    base: Proposal | None,
    search: Search,
) -> Proposal:
    """Design on today's network, or on the proposal `base`."""
    before = base.after if base else world.scene.today_score
    own = base.result.network if base else Network()
    site = WorldSite(world, before.network, own, sections.model.construction_cost_per_km)
    kind, notes = KINDS[settings.kind], list[str]()
    with listening(notes.append):
        result, seed = _best_of_seeds(kind, site, settings, search, sections.search.seeds)

    def drawn(network: Network) -> Network:
        return world.snapper.drawn(network, site.tracks)

    variants = {
        title: tuple(replace(variant, network=drawn(variant.network)) for variant in found)
        for title, found in result.variants.items()
    }
    # A PRT design's lines are only its rides between stations, which are scored but never drawn.
    network = drawn(result.network) if result.guideways is None else result.network
    return Proposal(
        name=name,
        kind=settings.kind,
        objective_name=kind.objective,
        base=settings.base,
        seed=seed,
        result=replace(result, network=network, variants=variants),
        before=before,
        after=Score.of(site.instance, network + result.kept),
        notes=tuple(dict.fromkeys(notes)),
        interrupted=search.cancelled.is_set(),
    )


def _best_of_seeds(
    kind: Kind, site: WorldSite, settings: DesignSettings, search: Search, count: int
) -> tuple[Result, int]:
    if count == 1:
        return kind.design(site, settings, search), search.seed
    seeds = range(search.seed, search.seed + count)
    together = replace(
        search,
        evaluations=search.evaluations and search.evaluations * count,
        seconds=search.seconds and search.seconds * count,
    )
    results = together.each(
        lambda seed, part: kind.design(site, settings, replace(part, seed=seed)), seeds
    )
    objectives = [result.objective for result in results]
    best = objectives.index(max(objectives) if kind.maximises else min(objectives))
    tried = [
        {"seed": seed, "objective": value} for seed, value in zip(seeds, objectives, strict=True)
    ]
    return replace(results[best], details=results[best].details | {"seeds": tried}), seeds[best]
