"""Turn a bus design's brief into a problem in arrays."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from geotransit.designs.bus.limits.irreplaceable import irreplaceable
from geotransit.designs.bus.limits.obligations import Obligations, can_redesign, obligations
from geotransit.designs.bus.limits.spending import budget_of, fleet_of
from geotransit.designs.bus.model.coverage import CoverageLimits
from geotransit.designs.bus.model.loading import dwell_in_pace
from geotransit.designs.bus.model.rules import (
    Limits,
    LineRules,
)
from geotransit.designs.bus.parameters.defaults import BusDefaults
from geotransit.designs.bus.problem import Budget, BusProblem
from geotransit.designs.bus.settings import BusSettings
from geotransit.designs.kind import Brief
from geotransit.designs.lines import lines_that_stay
from geotransit.errors import InputError, some
from geotransit.model import Array, Instance, Links, Network, Row, TravelModel
from geotransit.model.instance import DEFAULT_KMH
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.scoring.grid import Clock
from geotransit.scoring.sweeps import Sweeper
from geotransit.study.lines.reading import read_lines
from geotransit.study.stops.names import find_stop
from geotransit.study.stops.shapes import links_inside
from geotransit.study.stops.terminals import landmark_stops, turn_minutes
from geotransit.words import tr

# Any other resolved key would set a rule for every line, if the settings were run again.
_OF_SPENDING = "fleet", "budget_per_hour"
_MAJOR_SHARE = 0.25


BusBrief = Brief[BusSettings, BusDefaults]


def bus_problem(brief: BusBrief) -> BusProblem:
    """Resolve every default, and refuse what cannot be met.

    Parameters
    ----------
    brief
        What the design is asked to do.

    Returns
    -------
    BusProblem
        The problem in arrays.

    Raises
    ------
    InputError
        A key or a file that it names cannot be used, or the limits cannot be met.
    """
    area, instance, settings, usual = brief.area, brief.instance, brief.settings, brief.defaults
    if settings.max_changes and not brief.base.buses:
        raise InputError(
            "max_changes: there are no bus lines to change. Give existing.gtfs, or remove it."
        )
    built_on = () if settings.max_changes else (line.id for line in brief.base_lines)
    budget, asked = (
        budget_of(area, settings),
        lines_that_stay(brief.base, [*settings.keep, *built_on]),
    )
    total = fleet_of(area, settings, usual, asked, budget)
    owed = obligations(brief, total, budget)
    from_today = owed.is_like_today and can_redesign(brief, total)
    # The search sees only the study hours, so it has no say over a line that does not run then.
    unseen = (line.id for line in brief.base if line.headway_min == np.inf)
    staying = [*unseen, *owed.staying, *(() if from_today else irreplaceable(brief))]
    kept = lines_that_stay(brief.base, [*(line.id for line in asked), *staying])
    rules, clock = _rules(brief, kept)
    # Today's own lines reach some stops that no new line could.
    staying_lines = brief.base if from_today or settings.max_changes else kept
    coverage, landmarks = _coverage_limits(brief, rules.links, staying_lines, owed)
    min_riders = (
        usual.min_riders_per_hour
        if settings.min_riders_per_hour is None
        else settings.min_riders_per_hour
    )
    needs_before = owed.knows_before and (
        instance.has_walks or owed.most_losing < 1 or settings.max_changes
    )
    used = _used(brief, rules, total, budget) | {"min_riders_per_hour": min_riders}
    return BusProblem(
        instance=instance,
        judged=area.instance,
        calibrated=area.riders.calibrated,
        before=Sweeper(instance).times(brief.base) if needs_before else None,
        dwell_in_pace=_dwell_in_pace(brief) if used["call_at_passed_stops"] else None,
        settings=settings,
        defaults=usual,
        kept=kept,
        start=Network() if from_today else _start(brief, kept),
        fleet=_left_of(total, kept, settings),
        budget=_budget_left(budget, kept, instance.model),
        total_fleet=total,
        most_losing=owed.most_losing,
        most_stranded=owed.most_stranded,
        min_riders=min_riders,
        rules=rules,
        coverage=coverage,
        landmarks=landmarks,
        clock=clock,
        used=owed.used | {key: used[key] for key in used if not from_today or key in _OF_SPENDING},
        from_today=from_today,
    )


def _dwell_in_pace(brief: BusBrief) -> Array | None:
    area, per_rider_s = brief.area, brief.instance.model.dwell_per_rider_s
    if not per_rider_s:
        return None
    return dwell_in_pace(area.today_score if area.timetable else None, len(area.xy), per_rider_s)


def _used(brief: BusBrief, rules: LineRules, fleet: float | None, budget: Budget) -> Row:
    settings, limits = brief.settings, rules.limits
    keys = "min_stops", "max_stops", "min_km", "max_km", "max_detour", "dwell_min"
    used = {key: getattr(limits, key) for key in keys} | {
        "min_headway_min": limits.min_headway,
        "max_headway_min": limits.max_headway,
        "headways_min": tuple(rules.headways.tolist()),
        "call_at_passed_stops": _calls_at_passed_stops(brief, limits.dwell_min),
    }
    # Today's fleet may hold fractions of a bus, so it keeps its name.
    if fleet and fleet == int(fleet) and settings.fleet != "existing":
        used["fleet"] = int(fleet)
    return used | ({} if settings.vehicle_hours else {"budget_per_hour": budget.most})


def _calls_at_passed_stops(brief: BusBrief, dwell_min: float) -> bool:
    settings = brief.settings
    if not brief.area.router or settings.speed_kmh is not None:
        return False
    if settings.call_at_passed_stops is None:
        return settings.max_stops is None and dwell_min == brief.instance.model.dwell_min
    return settings.call_at_passed_stops


def _rules(brief: BusBrief, kept: Network) -> tuple[LineRules, Clock]:
    area, instance, settings = brief.area, brief.instance, brief.settings
    links = _open_links(brief)
    usual_dwell = area.dwell_min(own_speed=settings.speed_kmh is not None)
    dwell = usual_dwell if settings.dwell_min is None else settings.dwell_min
    if (
        area.today.buses
        and area.basemap
        and (settings.speed_kmh or dwell != instance.model.dwell_min)
    ):
        note(
            DESIGN,
            tr(
                "This design sets its own speed or dwell, so it is not a like-for-like test of "
                "today's lines."
            ),
            WARNING,
        )
    if _calls_at_passed_stops(brief, dwell):
        links = links.with_more_dwell(dwell - instance.model.dwell_min)
    limits_losers = bool(settings.max_changes) or settings.max_riders_losing not in {None, 1}
    clock = _clock(instance, links, dwell, kept, limits_losers=limits_losers)
    busy = instance.stop_trips()
    limits = _limits(brief, dwell, clock)
    turn_min = (
        np.zeros(len(busy)) if settings.turn_anywhere else turn_minutes(area, settings.terminals)
    )
    rules = LineRules(
        limits=limits,
        links=links,
        xy_km=instance.stops.xy / 1000,
        terminal=np.isfinite(turn_min),
        turn_min=np.nan_to_num(turn_min, posinf=0),
        headways=_headways(brief, limits),
        major=busy >= np.quantile(busy, 1 - _MAJOR_SHARE),
        routes=instance.routes,
        routes_at=instance.routes.transposed(len(instance.stops)),
    )
    return rules, clock


def _headways(brief: BusBrief, limits: Limits) -> Array:
    """Return the listed headways within the limits. Limits beyond the usual list join it."""
    low, high, given = limits.min_headway, limits.max_headway, brief.settings.headways_min
    listed = brief.defaults.headways_min if given is None else given
    within = {headway for headway in listed if low <= headway <= high}
    if listed and given is None:
        within |= {
            limit for limit in (low, high) if not (within and listed[0] <= limit <= listed[-1])
        }
    elif listed and not within:
        raise InputError(
            f"headways_min has none from {low:g} to {high:g} min. Add one, or change "
            "min_headway_min and max_headway_min."
        )
    return np.array(sorted(within), float)


def _start(brief: BusBrief, kept: Network) -> Network:
    source, staying = brief.settings.start, {line.id for line in kept}
    if not (source or brief.lines):
        return Network()
    file = brief.lines or (source if isinstance(source, Path) else None)
    lines = read_lines(brief.area, file) if file else brief.area.today
    if start := Network(tuple(line for line in lines.buses if line.id not in staying)):
        return start
    raise InputError("start: there are no bus lines to start from. Give some, or remove start.")


def _left_of(total: float | None, kept: Network, settings: BusSettings) -> int | None:
    if total is None:
        return None
    in_use = kept.buses.vehicles
    if (fleet := int(total - in_use + 1e-6)) < (settings.lines or 1):
        raise InputError(
            f"fleet: {total:g} buses, less {in_use:.1f} on lines that stay, cannot run "
            f"{settings.lines or 'any'} new lines. Raise the fleet, or keep fewer lines."
        )
    return fleet


def _budget_left(budget: Budget, kept: Network, model: TravelModel) -> Budget:
    if (spent := budget.cost(kept.buses, model)) >= budget.most:
        raise InputError(
            f"The lines that stay take {spent:,.0f} of a budget of {budget.most:,.0f}. Raise it, "
            "or keep fewer lines."
        )
    return replace(budget, most=budget.most - spent)


def _open_links(brief: BusBrief) -> Links:
    """Time the links, and close those that are avoided in either direction."""
    settings = brief.settings
    everywhere = brief.defaults.speed_replaces_times and settings.speed_kmh is not None
    links = brief.instance.links.at_speed(settings.speed_kmh or DEFAULT_KMH, everywhere=everywhere)
    minutes = links.minutes.copy()
    if settings.avoid:
        closed = links_inside(brief.area, settings.avoid)
        minutes[closed | closed[links.reverse]] = np.inf
        if np.isinf(minutes).all():
            raise InputError(f"avoid: {settings.avoid} covers every street. Draw a smaller area.")
    return links._replace(minutes=minutes)


def _clock(
    instance: Instance, links: Links, dwell: float, kept: Network, *, limits_losers: bool
) -> Clock:
    """Use single bytes where all times are whole minutes and short, which doubles the lanes."""
    model, count = instance.model, len(instance.stops)
    times = np.append(links.minutes + dwell, model.transfer_min)
    if (
        not (instance.has_walks or model.wait_factor or kept or limits_losers)
        and (times == np.round(times)).all()
    ):
        direct = shortest_path(
            csr_array((links.minutes + dwell, links.head, links.start), (count, count))
        )
        if 3 * (direct[np.isfinite(direct)].max() + model.transfer_min) < np.iinfo(np.uint8).max:
            return Clock(1.0, np.uint8)
    return Clock.covering(model.cost_cap_min)


def _limits(brief: BusBrief, dwell: float, clock: Clock) -> Limits:
    """Take each limit from its key, or else from a default that yields to the other keys."""
    instance, settings, usual = brief.instance, brief.settings, brief.defaults
    stops = instance.stops
    if (settings.min_km or settings.max_km) and np.isnan(instance.links.km).any():
        raise InputError(
            "min_km and max_km need lengths. Give the nodes coordinates, or remove them."
        )
    if settings.max_detour and not stops.located:
        raise InputError("max_detour needs positions. Give the nodes coordinates, or remove it.")
    across_km = float(np.hypot(*stops.xy.std(axis=0))) / 1000
    max_stops = int(
        min(settings.max_stops or max(usual.max_stops, settings.min_stops or 0), len(stops))
    )
    max_km = settings.max_km or max(usual.max_km, 1.5 * (settings.min_km or 0))
    min_km = min(usual.min_km, across_km, max_km / 2)
    listed = settings.headways_min or ()
    longest = settings.max_headway_min or max(
        usual.max_headway_min, settings.min_headway_min or 0, *listed
    )
    shortest = usual.min_headway_min if usual.min_headway_min < longest else longest / 2
    return Limits(
        min_stops=settings.min_stops or min(usual.min_stops, max_stops, max(len(stops) // 3, 2)),
        max_stops=max_stops,
        min_km=float(min_km if settings.min_km is None else settings.min_km),
        max_km=float(max_km),
        max_detour=float(settings.max_detour or usual.max_detour),
        min_headway=float(settings.min_headway_min or min([shortest, *listed])),
        max_headway=float(longest),
        dwell_min=float(dwell),
        layover_share=float(instance.model.layover_share),
        waiting=instance.model.waiting,
        ticks_per_min=clock.per_min,
        never=clock.never,
    )


def _coverage_limits(
    brief: BusBrief, links: Links, kept: Network, owed: Obligations
) -> tuple[CoverageLimits, Array]:
    """Return the limits on coverage, and the stops that are required only for a landmark."""
    area, instance, settings = brief.area, brief.instance, brief.settings
    count = len(instance.stops)
    reachable = kept.served(count) | np.isin(np.arange(count), links.tail[links.minutes < np.inf])
    everywhere = brief.defaults.serves_every_stop and settings.people_near_stop is None
    required = reachable.copy() if everywhere and settings.avoid else np.full(count, everywhere)
    required[[find_stop(area, name) for name in settings.must_serve]] = True
    if (stranded := np.flatnonzero(required & ~reachable)).size:
        raise InputError(
            f"No open link leads to {some(map(instance.stops.label, stranded.tolist()))}. "
            "Add a link, or drop the demand to serve it (must_serve, people_near_stop)."
        )
    usable = reachable & settings.keep_landmarks
    landmarks = np.union1d(
        landmark_stops(area, usable), owed.busiest_stops[usable[owed.busiest_stops]]
    )
    landmarks = landmarks[~required[landmarks]]
    # No number of landmarks makes up for a stop that the user named.
    required = required.astype(np.int32) * (1 + len(landmarks))
    required[landmarks] = 1
    floor = owed.reach
    if floor > (most := instance.people_near(reachable)) + 1e-9:
        note(
            DESIGN,
            tr(
                "At most {most:.1%} of people can be near a stop that new lines reach, not "
                "{floor:.1%}.",
                most=most,
                floor=floor,
            ),
        )
        floor = most
    people = instance.place_people / max(instance.place_people.sum(), 1e-12)
    return CoverageLimits(instance.near, people, float(floor), required, everywhere), landmarks
