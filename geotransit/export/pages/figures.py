"""Figures as they are shown: each one's label, and how it is written."""

import math
from typing import Any, NamedTuple

from geotransit.study.area import StudyArea
from geotransit.words import Text, joined, spoken, tr, trn

NOTHING = "\u2013"
# The figures of a network, with their labels and formats. Others are only in the summary.
FIGURES = {
    "generalised_min": (tr("Generalised cost of a trip (min)"), ".1f"),
    "mean_trip_min": (tr("Mean trip, door to door (min)"), ".1f"),
    "walk_min": (joined(["\u2003", tr("walking")], ""), ".1f"),
    "wait_min": (joined(["\u2003", tr("waiting")], ""), ".1f"),
    "ride_min": (joined(["\u2003", tr("riding")], ""), ".1f"),
    "transfer_min": (joined(["\u2003", tr("transfer penalty")], ""), ".1f"),
    "share_direct": (tr("Trips with no transfer"), ".0%"),
    "share_one_transfer": (tr("Trips with one transfer"), ".0%"),
    "share_two_transfers": (tr("Trips with two transfers"), ".0%"),
    "share_more_transfers": (tr("Trips with more transfers"), ".0%"),
    "share_walking": (tr("Trips left to walk"), ".0%"),
    "riders": (tr("Riders an hour"), ",.0f"),
    "people_near_stop": (tr("People near a stop"), ".1%"),
    "people_near_frequent_stop": (tr("People near a frequent stop"), ".1%"),
    "vehicles": (tr("Buses in service"), ",.0f"),
    "peak_fleet": (tr("Peak fleet of buses"), ",.0f"),
    "vehicle_hours_per_year": (tr("Bus revenue hours a year"), ",.0f"),
    "vehicle_km_per_year": (tr("Bus distance a year"), "km"),
    "operating_cost_per_year": (tr("Bus operating cost a year"), ",.0f"),
    "other_vehicles": (tr("Other vehicles in service"), ",.0f"),
    "vehicle_km": (tr("Bus distance an hour"), "km"),
    "bus_speed_kmh": (tr("Mean bus speed"), "km/h"),
    "operating_cost": (tr("Bus operating cost an hour"), ",.0f"),
    "share_overcrowded": (tr("Riding time above capacity"), ".1%"),
    "route_time_min": (tr("Route time (min)"), ",.0f"),
    "covered_trips": (tr("Trips that meet their target"), ",.0f"),
    "prt_trips": (tr("PRT riders an hour"), ",.0f"),
    "guideway_km": (tr("Guideway"), "km"),
    "benefit": (tr("Passengers' benefit"), ",.0f"),
    "cost": (tr("Construction cost"), ",.1f"),
}
# Those of a design's parts, and of its other answers.
_FORMS = FIGURES | {
    "length_km": (tr("Length"), "km"),
    "water_km": (tr("Under water"), "km"),
    "step": (tr("Changes made"), ""),
    "gain": (tr("Riders' time saved (%)"), ""),
    "prt_vehicles": (tr("PRT vehicles"), ""),
    "line": (tr("Line"), ""),
    "line_count": (tr("Lines"), ""),
    "line_cost": (tr("Cost of the lines"), ""),
    "stations": (tr("Stations"), ""),
    "stations_served": (tr("Stations"), ""),
    "budget": (tr("Budget"), ""),
    "trips_added": (tr("Trips added"), ""),
    "boardings": (tr("Boardings an hour"), ",.0f"),
    "mean_ride_min": (tr("Mean ride (min)"), ""),
    "minutes_saved_per_day": (tr("Minutes saved a day"), ""),
    "cost_weight": (tr("Weight of cost"), "g"),
    "congestion_cost": (tr("Cost of congestion"), ""),
    "guideway": (tr("Guideway"), ""),
    "passengers": (tr("Riders an hour"), ""),
    "empty_vehicles": (tr("Empty vehicles"), ""),
    "vehicles_per_hour": (tr("Vehicles an hour"), ""),
    "benefit_lost_if_closed": (tr("Benefit lost if closed"), ""),
    "closure_cuts_off": (tr("Closure cuts off"), ""),
    "fleet_shortfall": (tr("Buses lacking"), ""),
    "seed": (tr("Seed"), "d"),
    "objective": (tr("Objective"), ""),
    "stage": (tr("Stage"), ""),
    "cycle": (tr("Cycle"), ""),
}


class Number(NamedTuple):
    """A value with its format, which is one that `Language.number` takes, or else a currency."""

    value: float
    form: str
    currency: str | None = None

    def __str__(self) -> str:
        language, size = spoken(), abs(self.value)
        if not math.isfinite(self.value):
            return NOTHING
        if self.currency is None:
            return language.number(self.value, self.form)
        amount = language.number(size, f",.{0 if size >= 100 or size == int(size) else 2}f")
        if size >= 1e5:
            amount = language.number(size / 1e6, f",.{0 if size >= 1e8 else 1}f")
            amount = str(trn("{number} million", "{number} million", size // 1e6, number=amount))
        return "\u2212" * bool(self.value <= -0.005) + language.money(self.currency, amount)


def money(area: StudyArea, amount: float) -> Number:
    """Return a sum in the study's currency, which is written as exactly as it is known."""
    return Number(
        amount, ",.0f" if abs(amount) >= 100 else ",.2f", area.settings.appraisal.currency
    )


def people(count: float) -> Text:
    """Say about how many people there are, as the model knows no more than two digits of that."""
    return trn("{count:,.0f} person", "{count:,.0f} people", round(float(f"{count:.2g}")))


def share_in_words(share: float) -> Text | Number:
    """Return a share as a whole percentage, without calling a small one nothing."""
    if not share:
        return tr("none")
    return tr("under {share:.0%}", share=0.01) if share < 0.01 else Number(share, ".0%")


def span(low: float, high: float, form: str) -> Text | str:
    """Return a range, or one figure if both ends read alike."""
    least, most = (str(Number(end, form)) for end in sorted((low, high)))
    return most if least == most else tr("{first} to {last}", first=least, last=most)


def label(key: str) -> Text | str:
    """Return a heading for any figure."""
    return _FORMS[key][0] if key in _FORMS else key.replace("_", " ").capitalize()


def cell(key: str, value: Any) -> Number | Text | str:
    """Format any figure for a table."""
    if value is None:
        return NOTHING
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    if not isinstance(value, int | float):
        return ", ".join(value) if isinstance(value, list) else str(value)
    usual = ",.0f" if abs(value) >= 100 or isinstance(value, int) else ",.1f"
    return Number(value, _FORMS.get(key, ("", ""))[1] or usual)
