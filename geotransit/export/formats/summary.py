"""A design's `summary.json`."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from geotransit.export.colours import SAME_MIN
from geotransit.export.formats.summary_types import Summary
from geotransit.model import Guideway, Line, Network, Row, Variant
from geotransit.model.service import DAYS
from geotransit.runtime.notes import Note
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.study.service.spans import line_rows
from geotransit.study.service.week import WeekPlan
from geotransit.words import Text

FORMAT = 1


def summarise(area: StudyArea, proposal: Proposal) -> Summary:
    """Return the summary as plain values, with None for whatever is unknown.

    Parameters
    ----------
    area
        The study area.
    proposal
        The design, with what it replaces.
    """
    result = proposal.result
    summary = {
        "format": FORMAT,
        "kind": proposal.settings.kind,
        "method": result.method,
        "seed": proposal.seed,
        "evaluations": result.effort.evaluations,
        "seconds": round(result.effort.seconds, 2),
        "objective": proposal.after.mean_trip_min if result.objective is None else result.objective,
        "interrupted": proposal.interrupted,
        "base": proposal.base,
        "demand_is_estimate": area.riders.is_estimate,
        "demand_source": area.riders.source,
        "riders_are_calibrated": area.riders.calibrated,
        "boardings_per_day_range": area.riders.boardings_range,
        "before": proposal.before.figures() | result.before if proposal.has_before else None,
        "after": proposal.after.figures() | result.after,
        "change": _change(proposal) if proposal.has_before else None,
        "appraisal": proposal.appraisal.figures(),
        "groups": group_figures(area, proposal),
        "week": proposal.week and _week(proposal, proposal.week),
        "timetable": proposal.week and proposal.week.blocks and proposal.week.blocks.figures,
        "adoption": _adoption(proposal),
        **_built(area, result.network, result.guideways),
        "kept_lines": [line.id for line in result.kept if line.mode != "prt"],
        **result.details,
        "notes": proposal.notes,
    }
    for line, boardings in zip(
        summary.get("lines", ()), proposal.after.line_boardings, strict=False
    ):
        line["boardings"] = boardings
    for title, variants in result.variants.items():
        summary[title] = [
            _variant(area, variant, variant_name(title, n, len(variants)))
            for n, variant in enumerate(variants)
        ]
    plain: Summary = _plain(summary)
    return plain


def summary_file(summary: Mapping[str, object]) -> bytes:
    """Return the contents of `summary.json`.

    Parameters
    ----------
    summary
        Plain values, as `summarise` gives them.
    """
    return json.dumps(summary, indent=1, ensure_ascii=False).encode()


def variant_name(title: str, index: int, count: int) -> str:
    """Return the path of a variant's layer in its design's folder, without a suffix."""
    return f"{title}/{index + 1:0{len(str(count))}d}"


def whole_if_so(vehicles: float) -> float:
    """Return a count of vehicles, which is a fraction only on lines timed as today's are."""
    return int(vehicles) if vehicles == int(vehicles) else vehicles


def _change(proposal: Proposal) -> Row:
    instance, comparison = proposal.after.instance, proposal.comparison
    saved = (proposal.before.mean_trip_min - proposal.after.mean_trip_min) * instance.trips.sum()
    cautious = proposal.cautious
    return comparison.riders.figures() | {
        "ridership_ratio": comparison.ridership_ratio,
        "ridership_range": proposal.ridership_range,
        "gain_range": proposal.gain_range,
        "generalised_gain": comparison.generalised_gain,
        "cautious_gain": cautious and cautious.shift.gain,
        "cautious_riders_losing": cautious and cautious.shift.losing,
        "riders_stranded": cautious and cautious.stranded,
        "is_measured": proposal.is_measured,
        "benefit_min_per_day": comparison.benefit_min * instance.model.hours_per_day,
        "minutes_saved_per_day": saved * instance.model.hours_per_day,
        "people_better_off": proposal.share_of_people(proposal.change_min < -SAME_MIN),
        "people_worse_off": proposal.share_of_people(proposal.change_min > SAME_MIN),
    }


def _week(proposal: Proposal, plan: WeekPlan) -> Row:
    area = proposal.area
    before, after = (
        week.year.figures()
        | {f"vehicle_hours_{name}": week.buses_on(day)[0] for day, name in enumerate(DAYS)}
        for week in (plan.before, plan.after)
    )
    ids = np.array(area.instance.stops.ids)
    return {
        "is_from_feed": plan.before.profile.from_feed,
        "days": dict(zip(DAYS, plan.after.profile.per_year.tolist(), strict=True)),
        "before": before,
        "after": after,
        "lines": line_rows(area, plan.after),
        "losses": [
            {"when": loss.when, "people": loss.people, "stops": ids[loss.stops].tolist()}
            for loss in proposal.losses
        ],
    }


def _adoption(proposal: Proposal) -> Row | None:
    if (found := proposal.adoption) is None:
        return None
    ids = np.array(proposal.area.instance.stops.ids)
    return {
        "new_street_km": sum(found.km_by_street.values()),
        "new_stops": ids[found.new_stops].tolist(),
        "stops_losing_service": ids[found.lost_stops].tolist(),
    }


def group_figures(area: StudyArea, proposal: Proposal) -> list[Row]:
    """Return what a design does for each group of people that is reported apart."""
    totals = area.zones.groups.sum(axis=0).tolist()
    return [
        {"group": name, "count": total} | proposal.comparison.group(number)
        for number, (name, total) in enumerate(
            zip(area.settings.demand.groups, totals, strict=False)
        )
    ]


def _built(area: StudyArea, network: Network, guideways: tuple[Guideway, ...] | None) -> Row:
    ids = area.instance.stops.ids
    if guideways is not None:
        return {"links": [[ids[link.tail], ids[link.head]] for link in guideways]}
    return {"lines": [_line(area, line) for line in network]}


def _line(area: StudyArea, line: Line) -> Row:
    ids = area.instance.stops.ids
    patterns = [
        {
            "stops": [ids[stop] for stop in p.stops],
            "loop": p.loop,
            "headway_min": p.headway_min,
            "running_min": p.minutes.sum(),
        }
        for p in line.patterns
    ]
    return {
        "id": line.id,
        "name": area.line_name(line),
        "stops": [ids[stop] for stop in line.stops],
        "loop": line.main.loop,
        "one_way": len(line.patterns) == 1,
        "express": bool(line.main.via),
        "headway_min": line.headway_min,
        "vehicles": whole_if_so(line.vehicles),
        "length_km": line.main.km.sum(),
        "running_min": line.main.minutes.sum(),
    } | ({"patterns": patterns} if line.timetabled else {})


def _variant(area: StudyArea, variant: Variant, name: str) -> Row:
    return (
        variant.figures
        | {"layer": f"{name}.geojson"}
        | _built(area, variant.network, variant.guideways)
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Text | Note):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value
