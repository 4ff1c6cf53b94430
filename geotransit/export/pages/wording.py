"""Figures as plain sentences and table cells."""

import math
from typing import Any

from geotransit.errors import some
from geotransit.model import Line, Network
from geotransit.study.area import StudyArea
from geotransit.study.losses import Loss
from geotransit.study.proposal import Proposal

# Each figure's label and format. Figures that are not here are only in the summary.
FIGURES = {
    "generalised_min": ("Generalised cost of a trip (min)", "{:.1f}"),
    "mean_trip_min": ("Mean trip, door to door (min)", "{:.1f}"),
    "walk_min": ("\u2003walking", "{:.1f}"),
    "wait_min": ("\u2003waiting", "{:.1f}"),
    "ride_min": ("\u2003riding", "{:.1f}"),
    "transfer_min": ("\u2003transfer penalty", "{:.1f}"),
    "share_direct": ("Trips with no transfer", "{:.0%}"),
    "share_one_transfer": ("Trips with one transfer", "{:.0%}"),
    "share_two_transfers": ("Trips with two transfers", "{:.0%}"),
    "share_more_transfers": ("Trips with more transfers", "{:.0%}"),
    "share_walking": ("Trips left to walk", "{:.0%}"),
    "riders": ("Riders an hour", "{:,.0f}"),
    "people_near_stop": ("People near a stop", "{:.1%}"),
    "people_near_frequent_stop": ("People near a frequent stop", "{:.1%}"),
    "jobs_within_30_min": ("Jobs within 30 min", "{:,.0f}"),
    "jobs_within_45_min": ("Jobs within 45 min", "{:,.0f}"),
    "vehicles": ("Buses in service", "{:,.0f}"),
    "peak_fleet": ("Peak fleet of buses", "{:,.0f}"),
    "vehicle_hours_per_year": ("Bus revenue hours a year", "{:,.0f}"),
    "vehicle_km_per_year": ("Bus km a year", "{:,.0f}"),
    "operating_cost_per_year": ("Bus operating cost a year", "{:,.0f}"),
    "other_vehicles": ("Other vehicles in service", "{:,.0f}"),
    "vehicle_km": ("Bus km an hour", "{:,.0f}"),
    "bus_speed_kmh": ("Mean bus speed (km/h)", "{:.1f}"),
    "operating_cost": ("Bus operating cost an hour", "{:,.0f}"),
    "share_overcrowded": ("Riding time above capacity", "{:.1%}"),
    "route_time_min": ("Route time (min)", "{:,.0f}"),
    "covered_trips": ("Trips that meet their target", "{:,.0f}"),
    "prt_trips": ("PRT riders an hour", "{:,.0f}"),
    "guideway_km": ("Guideway (km)", "{:,.1f}"),
    "benefit": ("Passengers' benefit", "{:,.0f}"),
    "cost": ("Construction cost", "{:,.1f}"),
}
_OTHER_LABELS = {
    "vehicles": "Buses",
    "length_km": "Length (km)",
    "step": "Changes made",
    "gain": "Riders' time saved (%)",
    "prt_vehicles": "PRT vehicles",
}
_OF_GROUPS = {
    "riders_before_min": ("Trip before (min)", "{:.1f}"),
    "riders_after_min": ("Trip after (min)", "{:.1f}"),
    "riders_gaining": ("Gain over 5 min", "{:.0%}"),
    "riders_losing": ("Lose over 5 min", "{:.0%}"),
    "jobs_within_45_min_before": ("Jobs within 45 min before", "{:,.0f}"),
    "jobs_within_45_min_after": ("Jobs within 45 min after", "{:,.0f}"),
}
_FORMS = FIGURES | _OF_GROUPS
_APART_M = 1000.0
_MODE_NAMES = {"subway": "metro", "brt": "BRT", "train": "rail"}


def label(key: str) -> str:
    """Return a heading for any figure."""
    return _OTHER_LABELS.get(key) or _FORMS.get(key, (key.replace("_", " ").capitalize(),))[0]


def cell(key: str, value: Any) -> str:
    """Format any figure for a table."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "\u2013"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return ", ".join(value) if isinstance(value, list) else str(value)
    return (
        _FORMS[key][1].format(value)
        if key in _FORMS
        else f"{value:,.{0 if abs(value) >= 100 else 1}f}"
    )


def counted(number: float, one: str, many: str = "") -> str:
    """Return a number with its noun."""
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def how_often(line: Line) -> str:
    """Say how often a line runs in the study hours."""
    if line.headway_min == math.inf:
        return "only outside the study hours"
    return f"every {round(line.headway_min, 1):g} min"


def headline(area: StudyArea, proposal: Proposal) -> str:
    """Say what a design builds, and what it does to the time of today's riders."""
    shift, who = proposal.comparison.riders, "Likely riders"
    if area.today_is_complete and area.basemap:
        who = "Today's riders"
    elif not (area.riders.is_estimate and area.settings.demand.mode_choice):
        who = "Riders"
    effect = f"{who} take {shift.after_min:.1f} min on average"
    if proposal.has_before and proposal.is_measured:
        against = f"with {proposal.base}" if proposal.base else "today"
        if proposal.gain_range:
            effect += (
                f", against {shift.before_min:.1f} min {against}. {_gain(*proposal.gain_range)}"
            )
        else:
            change = f"{abs(shift.gain):.1%} {'less' if shift.gain >= 0 else 'more'}"
            effect += f", {change} than the {shift.before_min:.1f} min {against}"
    return "Interrupted. " * proposal.interrupted + f"{_built(proposal)} {effect}."


def _gain(low: float, high: float) -> str:
    """Say what share of their time riders save, where either end may be a loss."""
    least, most = (f"{share:.1%}" for share in sorted((abs(low), abs(high))))
    if most == "0.0%":
        return "Their time does not change"
    if low < 0 < high and least != "0.0%":
        return f"They may lose {-low:.1%} of their time, or save {high:.1%}"
    span = most if least == most else f"{least} to {most}"
    return f"They {'save' if low + high > 0 else 'lose'} {span} of their time"


def consequences(area: StudyArea, proposal: Proposal) -> list[str]:
    """Say who gains and loses, and what else a reader should know."""
    sentences, result = [], proposal.result
    if proposal.has_before and proposal.is_measured:
        sentences += _measured(area, proposal)
    elif area.today:
        sentences.append(
            "Today's lines are incomplete or their headways are guessed, so no gain over them is "
            "claimed. Give a timetable of the buses for that."
        )
    if "covered_trips" in result.after:
        before, after = (
            figures["covered_trips"] / area.instance.trips.sum()
            for figures in (result.before, result.after)
        )
        sentences.append(
            f"The share of trips that meet their target time goes from {before:.1%} to {after:.1%}."
        )
    if feeders := result.details.get("feeders"):
        sentences.append(
            "Redesigning the buses with it saves "
            f"{counted(feeders['buses_saved'], 'bus', 'buses')}, "
            f"and makes trips {feeders['gain_over_line_alone']:.1%} quicker than the line alone "
            "would. A redesign without the line may gain much of that too."
        )
    if wider := result.details.get("coverage"):
        sentences.append(
            f"Bringing {wider['people_near_stop']:.0%} of people near a stop, instead of "
            f"{proposal.after.figures()['people_near_stop']:.0%}, would take about "
            f"{counted(wider['buses'], 'more bus', 'more buses')}, every "
            f"{wider['headway_min']:g} min."
        )
    if result.details.get("fleet_shortfall"):
        sentences.append(
            f"It takes {counted(result.details['fleet_shortfall'], 'more bus', 'more buses')} to "
            "carry everyone."
        )
    return sentences + _worth(area, proposal)


def money(area: StudyArea, amount: float) -> str:
    """Return a sum in the study's currency, as exactly as it is known."""
    if not math.isfinite(amount):
        return "\u2013"
    size, sign = abs(amount), "\u2212" * (amount <= -0.005) + area.settings.appraisal.currency
    if size >= 1e5:
        return f"{sign}{size / 1e6:,.{0 if size >= 1e8 else 1}f} million"
    return f"{sign}{size:,.{0 if size >= 100 or size == int(size) else 2}f}"


def _worth(area: StudyArea, proposal: Proposal) -> list[str]:
    """Say whether a design pays, if it costs more and its gain is known."""
    found = proposal.appraisal
    if not (math.isfinite(found.ratio) and area.basemap and proposal.is_measured):
        return []
    verdict = "worth its cost"
    if found.ratio < 1:
        verdict = "not worth " + ("its cost" if proposal.settings.kind == "bus" else "building")
    return [
        f"At the prices assumed it is {verdict}: it costs {money(area, found.yearly_cost)} more a "
        f"year, and riders' time gains {money(area, found.yearly_benefit)}."
    ]


def _measured(area: StudyArea, proposal: Proposal) -> list[str]:
    shift = proposal.comparison.riders
    sentences = [
        f"Of their trips, {share_in_words(shift.gaining)} get over five minutes quicker, and "
        f"{share_in_words(shift.losing)} over five minutes slower."
    ]
    if (cautious := proposal.cautious) and cautious.stranded >= 0.0005:
        sentences.append(f"{cautious.stranded:.1%} of them are left with no ride at all.")
    if area.riders.calibrated:
        sentences += ridership(proposal)
    return sentences + _spending(area, proposal) + _service_lost(area, proposal)


def _spending(area: StudyArea, proposal: Proposal) -> list[str]:
    """Say what the buses take, if that changes: in a city's year, or in a network folder's hour."""
    keys, when = ("vehicles", "operating_cost"), "an hour"
    before, after = proposal.before.figures(), proposal.after.figures()
    if proposal.week and area.basemap:
        keys, when = ("peak_fleet", "operating_cost_per_year"), "a year"
        before, after = proposal.week.before.year.figures(), proposal.week.after.year.figures()
    (fleet, cost), (had, paid) = ([own[key] for key in keys] for own in (after, before))
    if (round(fleet), round(cost)) == (round(had), round(paid)):
        return []
    return [
        f"The network takes {counted(fleet, 'bus', 'buses')} and costs "
        f"{money(area, cost)} {when} to run, against {had:,.0f} and {money(area, paid)} "
        f"{'before' if proposal.base else 'today'}."
    ]


def _service_lost(area: StudyArea, proposal: Proposal) -> list[str]:
    if not proposal.losses:
        return []
    worst = max(proposal.losses, key=lambda loss: loss.people)
    return [
        f"Some places lose their early, evening or weekend service, most of all on {worst.when}: "
        f"about {worst.people:,.0f} people, around {places_losing(area, worst, 3)}."
    ]


def places_losing(area: StudyArea, loss: Loss, most: int) -> str:
    """Name some places well apart that lose service at some time, most people first."""
    named: list[int] = []
    for stop in loss.stops.tolist():
        if all(math.dist(area.xy[stop], area.xy[other]) > _APART_M for other in named):
            named.append(stop)
    return some(dict.fromkeys(area.place_at(stop) or area.stop_name(stop) for stop in named), most)


def ridership(proposal: Proposal) -> list[str]:
    """Give the forecast of ridership as a range, if there is one and it changes."""
    low, high = (round(100 * (ratio - 1)) for ratio in proposal.ridership_range or (1, 1))
    if not (low or high):
        return []
    span = f"{low:+d}%" + f" to {high:+d}%" * (high != low)
    return [f"Ridership changes by {span}.".replace("-", "\u2212").replace("+0%", "0%")]


def range_explained(area: StudyArea, proposal: Proposal) -> list[str]:
    """Say where the range of a gain comes from, and what the headline leaves out."""
    if not (proposal.cautious and proposal.is_measured):
        return []
    shift = proposal.cautious.shift
    sentences = [
        "The range of the gain is over plausible demands and tastes. By the generalised cost it is "
        f"{proposal.comparison.generalised_gain:.1%}. By the cautious reading, which follows "
        f"riders over each departure, it is {shift.gain:.1%}, and {share_in_words(shift.losing)} "
        "of them lose over five minutes."
    ]
    if not area.riders.calibrated and (forecast := ridership(proposal)):
        sentences += ["No counts were given, so the forecast of riders is only a guess.", *forecast]
    return sentences


def share_in_words(share: float) -> str:
    """Return a share as a whole percentage, without calling a small one nothing."""
    return "none" if not share else "under 1%" if share < 0.01 else f"{share:.0%}"


def _built(proposal: Proposal) -> str:
    result, lines = proposal.result, proposal.lines
    if result.guideways:
        stations = len({link.tail for link in result.guideways})
        return f"{counted(len(result.guideways), 'one-way guideway')} between {stations} stations."
    if not lines:
        return "Nothing is built."
    if buses := lines.buses:
        text, year = counted(len(buses), "bus line"), proposal.week and proposal.week.after.year
        fleet = year.figures()["peak_fleet"] if year else proposal.after.network.buses.vehicles
        if not result.kept.buses:
            text += f" with {counted(fleet, 'bus', 'buses')}"
        if proposal.settings.has_feeders:
            return f"{_rapid(lines.without_buses)}, and {text}."
        if steps := result.variants.get("steps"):
            text = f"{counted(len(steps), 'change')}, leaving {text}"
        if others := lines.without_buses:
            text += f", and {counted(len(others), 'other line')}"
        if result.kept.buses:
            text += f" ({counted(fleet, 'bus', 'buses')} with the lines that stay)"
        return f"{text}."
    return f"{_rapid(lines)}."


def _rapid(lines: Network) -> str:
    mode, km = lines.lines[0].mode, sum(line.main.km.sum() for line in lines)
    stations = len({stop for line in lines for stop in line.stops})
    length = f"{km:.1f} km and " if math.isfinite(km) else ""
    noun = f"{_MODE_NAMES.get(mode, mode)} line"
    return f"{counted(len(lines), noun)} with {length}{stations} stations"
