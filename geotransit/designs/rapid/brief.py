"""Turn a rapid design's brief into a pool of lines with their costs and targets."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from geotransit.designs.rapid.candidates import RapidBrief, candidate_lines
from geotransit.designs.rapid.coverage import Cover
from geotransit.designs.rapid.parameters import MODES, RapidParams
from geotransit.designs.rapid.prices import line_costs
from geotransit.designs.rapid.problem import TOLERANCE_MIN, Pool, RapidProblem
from geotransit.designs.stations import catchments
from geotransit.model import Array, Instance, Line, Network, Row, Sparse
from geotransit.runtime.notes import DESIGN, note
from geotransit.scoring.assignment import assign
from geotransit.scoring.grid import Clock, build_runs, in_blocks
from geotransit.scoring.lanes import lane_count
from geotransit.scoring.overlay import base_times, changing_times
from geotransit.study.stops.names import read_zone_minutes
from geotransit.words import tr

_BUDGET_KM = 25


def rapid_problem(brief: RapidBrief) -> RapidProblem:
    """Build the pool, and lay out the base network's times between its stations."""
    settings, instance, used = brief.settings, _by_the_clock(brief.instance), _resolved(brief)
    by_speed = brief.defaults.picks_stations or bool(np.isnan(instance.links.minutes).any())
    timing = {"speed_kmh": used["speed_kmh"] if by_speed else None, "dwell_min": used["dwell_min"]}
    template = Line("", MODES[settings.mode].mode, (), 0, **timing)
    found = candidate_lines(brief, template, used["speed_kmh"])
    lines = [
        line.with_headway(settings.headway_min, instance.model.layover_share)
        for line in found.lines
    ]
    target_min, costs = _targets(brief, instance), line_costs(instance, lines, found.tracks, used)
    stations = np.unique(np.concatenate([line.stops for line in lines]))
    pool = Pool(
        cover=_cover(instance, brief.base, lines, stations, target_min),
        costs=costs,
        line_cost=np.bincount(costs.parts.rows(), costs.price[costs.parts.to]),
        stations=Sparse.from_rows([np.searchsorted(stations, line.stops) for line in lines]),
        hops=_hops(lines),
        changing_is_free=not (instance.model.transfer_min or instance.model.wait_factor),
        station_trips=catchments(instance)[stations],
        sharing=used["max_sharing"] if used["shared_track"] else 1.0,
        max_lines=min(settings.max_lines or len(lines), len(lines)),
        budget=used["budget"],
        params=_params(brief),
    )
    return RapidProblem(
        instance=instance,
        base=brief.base,
        lines=lines,
        target_min=target_min,
        pool=pool,
        is_complete=found.is_complete,
        used=used | found.used,
        tracks=found.tracks,
    )


def trips_covered(brief: RapidBrief) -> Callable[[Network], float]:
    """Return the count, for readers, of the trips that meet their targets on a whole network."""
    judged = _by_the_clock(brief.area.instance)
    targets = _targets(brief, judged)
    return lambda network: float(judged.trips[assign(judged, network).minutes <= targets].sum())


def _by_the_clock(instance: Instance) -> Instance:
    """Return the instance without weights, as the papers' targets have none."""
    return replace(instance, model=instance.model.unweighted)


def _targets(brief: RapidBrief, instance: Instance) -> Array:
    settings = brief.settings
    minutes = settings.car_ratio * instance.car_min
    if settings.targets:
        minutes = instance.by_pair(read_zone_minutes(brief.area, settings.targets))
    return np.minimum(minutes + TOLERANCE_MIN, instance.model.max_trip_min - TOLERANCE_MIN)


def _resolved(brief: RapidBrief) -> Row:
    settings, usual, per_km = brief.settings, brief.defaults, _cost_per_km(brief)
    by_default = settings.shared_track is None
    return {
        "speed_kmh": settings.speed_kmh or MODES[settings.mode].speed_kmh,
        "dwell_min": usual.dwell_min if settings.dwell_min is None else settings.dwell_min,
        "cost_per_km": per_km,
        "cost_per_station": settings.cost_per_station,
        "budget": _BUDGET_KM * per_km if settings.budget is None else settings.budget,
        "shared_track": usual.shared_track if by_default else settings.shared_track,
        "max_sharing": settings.max_sharing or (usual.max_sharing if by_default else np.inf),
    }


def _cost_per_km(brief: RapidBrief) -> float:
    """Return the price of track. A budget that is given was reckoned at the model's price."""
    settings, model = brief.settings, brief.area.settings.model
    if settings.cost_per_km is not None:
        return settings.cost_per_km
    usual = brief.area.settings.appraisal.prices(MODES[settings.mode].mode).per_km
    if not brief.defaults.picks_stations or "construction_cost_per_km" in model.model_fields_set:
        return model.construction_cost_per_km
    if settings.budget is None and not (settings.budgets or settings.cost_per_station):
        return usual
    if usual > model.construction_cost_per_km:
        note(
            DESIGN,
            tr(
                "Track is priced at {construction_cost_per_km:g} million a km, where {usual:g} is "
                "usual for this mode. Set cost_per_km.",
                construction_cost_per_km=model.construction_cost_per_km,
                usual=usual,
            ),
        )
    return model.construction_cost_per_km


def _params(brief: RapidBrief) -> RapidParams:
    settings, usual = brief.settings, brief.defaults.search
    annealing = replace(
        usual.annealing,
        by_new_stations=settings.enter_by_new_stations,
        by_all_stations=settings.enter_by_all_stations,
        by_likeness=settings.enter_by_likeness,
        stages=settings.stages,
        moves_per_stage=settings.moves_per_stage,
        reduction=settings.cooling_factor,
    )
    pulls = settings.pull_to_swarm, settings.pull_to_own
    swarm = replace(usual.swarm, particles=settings.particles, pulls=pulls)
    return replace(usual, lines=settings.lines, annealing=annealing, swarm=swarm)


def _hops(lines: list[Line]) -> Sparse:
    number: dict[frozenset[int], int] = {}
    pairs = (map(frozenset, pairwise(line.main.calls)) for line in lines)
    return Sparse.from_rows([[number.setdefault(hop, len(number)) for hop in own] for own in pairs])


def _cover(
    instance: Instance, base: Network, lines: list[Line], stations: Array, target_min: Array
) -> Cover:
    clock = Clock.covering(float(target_min[instance.trips > 0].max()) + 1)
    runs = build_runs(Network(tuple(lines)).patterns, instance.model, clock)
    runs = runs._replace(stops=np.searchsorted(stations, runs.stops).astype(np.int32))
    # A trip at the cap is not served, and its ticks may have been rounded down.
    latest = min(int(clock.ticks(instance.model.max_trip_min)), clock.never) - 1
    targets = np.clip(np.floor(target_min * clock.per_min), 0, latest).astype(clock.dtype)
    return Cover(
        base=base_times(instance, base, clock, stations)[0],
        changing=changing_times(instance, base, clock, stations),
        transfer=int(clock.ticks(instance.model.transfer_min)),
        targets=in_blocks(targets, lane_count(clock.dtype), 0),
        runs=runs,
    )
