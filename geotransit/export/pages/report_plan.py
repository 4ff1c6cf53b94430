"""The report on carrying out a plan: its steps, and the streets and stops that change."""

import numpy as np

from geotransit.export.pages.backdrop import Backdrop
from geotransit.export.pages.charts import trade_off_chart
from geotransit.export.pages.map_picture import adoption_picture, step_picture
from geotransit.export.pages.parts import embedded, table_of
from geotransit.export.pages.wording import counted, share_in_words
from geotransit.model import Row
from geotransit.study.proposal import Proposal

_LISTED = 10
_LIMITS = {
    "vehicles": ("Buses in service in the study hours, at most", "{:,.1f}"),
    "vehicle_hours": ("Bus hours an hour, at most", "{:,.1f}"),
    "operating_cost": ("Operating cost an hour, at most", "{:,.0f}"),
    "peak_fleet": ("Peak fleet, at most", "{:,.0f}"),
    "operating_cost_per_year": ("Operating cost a year, at most", "{:,.0f}"),
    "people_near_stop": ("People near a stop, at least", "{:.1%}"),
    "key_stops_lost": ("Landmarks and busy stops that lose their bus, at most", "{:,.0f}"),
    "riders_losing": ("Riders who lose over five minutes, at most", "{:.1%}"),
    "riders_stranded": ("Riders left without a ride, at most", "{:.1%}"),
}


def limit_rows(limits: list[Row]) -> list[Row]:
    """Return a bus design's limits in words."""
    return [
        {
            "": words,
            "limit": form.format(own["limit"]),
            "this_plan": form.format(own["value"]),
            "kept": own["holds"],
        }
        for own in limits
        for words, form in [_LIMITS[own["name"]]]
    ]


def steps_section(ground: Backdrop, proposal: Proposal) -> Row | None:
    """Return each change as a sentence and a map, and the chart of their gain."""
    steps = proposal.result.variants.get("steps", ())
    if not (chart := trade_off_chart(proposal.result.trade_off, steps)):
        return None
    return {
        "chart": embedded(chart, "svg+xml"),
        "changes": [
            {
                "sentence": step.figures["change"],
                "effect": _effect(step.figures),
                "map": embedded(step_picture(proposal.area, ground, step), "png"),
            }
            for step in steps
        ],
    }


def _effect(step: Row) -> str:
    gain, cost = step["step_gain"], round(step["step_cost"])
    price = f"{abs(cost):,} an hour {'more' if cost > 0 else 'less'}" if cost else "the same"
    return (
        f"It {'saves' if gain >= 0 else 'adds'} {abs(gain):.2%} of riders' time and costs {price}. "
        f"Riders who lose over five minutes by it: {share_in_words(step['step_riders_losing'])}. "
        f"The gain so far is {step['gain']:.1%}."
    )


def adoption_section(ground: Backdrop, proposal: Proposal) -> Row | None:
    """Return the streets and stops that would be new, and the busiest stops that would go."""
    if (found := proposal.adoption) is None:
        return None
    name, boardings = proposal.area.instance.stops.label, proposal.before.stop_boardings
    km, lost = found.km_by_street, found.lost_stops
    tables = {
        "streets": [
            {"new_street": street or "(unnamed)", "length_km": km[street]} for street in km
        ],
        "new": [
            {"new_stop": name(stop), "boardings": float(proposal.after.stop_boardings[stop])}
            for stop in found.new_stops[np.argsort(-proposal.after.stop_boardings[found.new_stops])]
        ],
        "lost": [
            {"stop_that_closes": name(stop), "boardings_before": float(boardings[stop])}
            for stop in lost[np.argsort(-boardings[lost])]
        ],
    }
    share = boardings[lost].sum() / max(boardings.sum(), 1e-12)
    return {
        "text": f"Buses would run on {sum(km.values()):,.1f} km of street that has none now, and "
        f"call at {counted(len(found.new_stops), 'new stop')}. {counted(len(lost), 'stop')} would "
        f"lose all service, with {share_in_words(share)} of the boardings.",
        "map": embedded(adoption_picture(proposal.area, ground, proposal, found), "png"),
        "tables": [table_of(rows[:_LISTED]) for rows in tables.values() if rows],
    }
