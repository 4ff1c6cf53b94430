"""A design in plain sentences."""

import math

from geotransit.errors import some
from geotransit.export.pages.changing_places import changing_places
from geotransit.export.pages.figures import money, people, share_in_words, span
from geotransit.model import Array, Network
from geotransit.study.area import StudyArea
from geotransit.study.findings.landmarks import names_of
from geotransit.study.proposal import Proposal
from geotransit.study.service.losses import Loss
from geotransit.words import Text, joined, tr, trn

_APART_M = 1000.0
_LEAST_TOLD = 0.0005
# To lose all service is told before losing it at one time, unless so many times as many do that.
_LAST_STOP_WEIGHT = 2
_MODES = {
    "subway": tr("metro"), "brt": tr("BRT"), "train": tr("rail"), "tram": tr("tram"),
    "ferry": tr("ferry"),
}  # fmt: skip


def verdict(proposal: Proposal) -> list[str]:
    """Say in three sentences what a design is and costs, what it gains, and what harm it does."""
    if proposal.is_compared:
        rest = [_gain_sentence(proposal), _harm_sentence(proposal)]
    else:
        rest = [_mean_trip(proposal.area, proposal), _left_out(proposal)]
    what = joined([tr("Interrupted.") if proposal.interrupted else "", _what_and_cost(proposal)])
    return [str(text) for text in (what, *rest)]


def headline(area: StudyArea, proposal: Proposal) -> str:
    """Say what a design builds, and what it does to the time of today's riders.

    Parameters
    ----------
    area
        The study area.
    proposal
        The design, with what it replaces.

    Returns
    -------
    str
        A few sentences on one line.
    """
    parts = [tr("Interrupted.")] * proposal.interrupted
    parts += [joined([_built(proposal), "."], ""), _mean_trip(area, proposal)]
    if proposal.is_compared and proposal.gain_range:
        parts.append(tr("They {gain}.", gain=_gain(*proposal.gain_range)))
    return str(joined(parts))


def consequences(area: StudyArea, proposal: Proposal) -> list[str]:
    """Say who gains and loses, and what else a reader should know."""
    sentences, result = [], proposal.result
    if proposal.is_compared:
        sentences += _measured(area, proposal)
    elif area.today:
        sentences.append(_left_out(proposal))
    if "covered_trips" in result.after:
        before, after = (
            figures["covered_trips"] / area.instance.trips.sum()
            for figures in (result.before, result.after)
        )
        sentences.append(
            tr(
                "The share of trips that meet their target time goes from {before:.1%} to "
                "{after:.1%}.",
                before=before,
                after=after,
            )
        )
    if feeders := result.details.get("feeders"):
        sentences.append(
            tr(
                "Redesigning the buses with it saves {buses}, and makes trips {gain:.1%} quicker "
                "than the line alone would. A redesign without the line may gain much of that too.",
                buses=buses(feeders["buses_saved"]),
                gain=feeders["gain_over_line_alone"],
            )
        )
    if wider := result.details.get("coverage"):
        sentences.append(
            tr(
                "Bringing {wider:.0%} of people near a stop, instead of {share:.0%}, would take "
                "about {buses}, every {minutes:g} min.",
                wider=wider["people_near_stop"],
                share=proposal.after.figures()["people_near_stop"],
                buses=_more_buses(wider["buses"]),
                minutes=wider["headway_min"],
            )
        )
    if lacking := result.details.get("fleet_shortfall"):
        sentences.append(tr("It takes {buses} to carry everyone.", buses=_more_buses(lacking)))
    return [str(text) for text in (*sentences, *worth(area, proposal))]


def buses(count: float) -> Text:
    """Count some buses."""
    return trn("{count:,.0f} bus", "{count:,.0f} buses", count)


def bus_lines(count: int) -> Text:
    """Count some bus lines."""
    return trn("{count:,} bus line", "{count:,} bus lines", count)


def stops(count: int) -> Text:
    """Count some stops."""
    return trn("{count:,} stop", "{count:,} stops", count)


def worth(area: StudyArea, proposal: Proposal) -> list[Text]:
    """Say whether a design pays, if it costs more and its gain is known."""
    found = proposal.appraisal
    if not (math.isfinite(found.ratio) and area.basemap and proposal.is_measured):
        return []
    pays = tr("worth its cost")
    if found.ratio < 1:
        is_service = proposal.settings.kind in {"bus", "drawn"}
        pays = tr("not worth its cost") if is_service else tr("not worth building")
    return [
        tr(
            "At the prices assumed it is {worth}: it costs {cost} more a year, and the time that "
            "riders save on all days and at all hours is worth {benefit}.",
            worth=pays,
            cost=money(area, found.yearly_cost),
            benefit=money(area, found.yearly_benefit),
        )
    ]


def losing_shares(proposal: Proposal) -> list[float]:
    """Return the share of trips that lose over five minutes, by each reading, least first."""
    cautious = [proposal.cautious.shift.losing] if proposal.cautious else []
    return sorted([proposal.comparison.riders.losing, *cautious])


def stranded(proposal: Proposal) -> list[Text]:
    """Say how many riders are left with no ride, if any are."""
    share = proposal.cautious.stranded if proposal.cautious else 0
    text = tr("{share:.1%} of riders are left with no ride at all.", share=share)
    return [text] if share >= _LEAST_TOLD else []


def landmarks_lost(proposal: Proposal) -> list[Text]:
    """Name the landmarks that lose their service, if any do."""
    lost = proposal.landmarks_lost
    return [tr("Service ends at {names}.", names=names_of(lost, 3))] if lost else []


def service_lost(area: StudyArea, proposal: Proposal) -> list[Text]:
    """Name the worst loss of service outside the study hours, if there is any."""
    if not proposal.losses:
        return []
    worst = max(proposal.losses, key=lambda loss: loss.people)
    return [
        tr(
            "Some places lose their early, evening or weekend service, most of all on {when}: "
            "about {people}, around {places}.",
            when=worst.when,
            people=people(worst.people),
            places=places_losing(area, worst, 3),
        )
    ]


def places_losing(area: StudyArea, loss: Loss, most: int) -> Text:
    """Name some places well apart that lose service at some time, most people first."""
    named = loss.stops[well_apart(area.xy[loss.stops])]
    return some(dict.fromkeys(area.place_at(stop) or area.stop_name(stop) for stop in named), most)


def well_apart(xy: Array, most: float = math.inf) -> list[int]:
    """Return the first of some points that are not beside an earlier one."""
    found: list[int] = []
    for at, point in enumerate(xy):
        if len(found) < most and all(math.dist(point, xy[other]) > _APART_M for other in found):
            found.append(at)
    return found


def ridership(proposal: Proposal) -> list[Text]:
    """Give the forecast of ridership as a range, if there is one and it changes."""
    low, high = (round(ratio - 1, 2) for ratio in proposal.ridership_range or (1, 1))
    return [tr("Ridership changes by {range}.", range=span(low, high, "+.0%"))] * bool(low or high)


def range_explained(area: StudyArea, proposal: Proposal) -> list[Text]:
    """Say where the range of a gain comes from, and what the headline leaves out."""
    if not (proposal.cautious and proposal.is_measured):
        return []
    shift = proposal.cautious.shift
    sentences = [
        tr(
            "The range of the gain is over plausible demands and tastes. By the generalised cost "
            "it is {generalised:.1%}. By the cautious reading, which follows riders over each "
            "departure, it is {cautious:.1%}, and {losing} of them lose over five minutes.",
            generalised=proposal.comparison.generalised_gain,
            cautious=shift.gain,
            losing=share_in_words(shift.losing),
        )
    ]
    if not area.riders.calibrated and (forecast := ridership(proposal)):
        sentences += [
            tr("No counts were given, so the forecast of riders is only a guess."),
            *forecast,
        ]
    return sentences


def _more_buses(count: int) -> Text:
    return trn("{count:,} more bus", "{count:,} more buses", count)


def _who(area: StudyArea) -> Text:
    if area.today_is_complete and area.basemap:
        return tr("Today's riders")
    is_likely = area.riders.is_estimate and area.settings.demand.mode_choice
    return tr("Likely riders") if is_likely else tr("Riders")


def _then(proposal: Proposal) -> Text:
    return tr("with {design}", design=proposal.base) if proposal.base else tr("today")


def _mean_trip(area: StudyArea, proposal: Proposal) -> Text:
    shift = proposal.comparison.riders
    if not proposal.is_compared:
        text = tr("{who} take {after:.1f} min on average.")
    elif proposal.gain_range:
        text = tr("{who} take {after:.1f} min on average, against {before:.1f} min {then}.")
    elif shift.gain >= 0:
        text = tr(
            "{who} take {after:.1f} min on average, {change:.1%} less than the {before:.1f} min "
            "{then}."
        )
    else:
        text = tr(
            "{who} take {after:.1f} min on average, {change:.1%} more than the {before:.1f} min "
            "{then}."
        )
    minutes = {"after": shift.after_min, "before": shift.before_min, "change": abs(shift.gain)}
    return text(who=_who(area), then=_then(proposal), **minutes)


def _gain(low: float, high: float) -> Text:
    """Say what share of their time riders save, where either end may be a loss."""
    if max(abs(low), abs(high)) < _LEAST_TOLD:
        return tr("take as long as before")
    if low <= -_LEAST_TOLD and high >= _LEAST_TOLD:
        return tr("may lose {low:.1%} of their time, or save {high:.1%}", low=-low, high=high)
    text = tr("save {range} of their time") if low + high > 0 else tr("lose {range} of their time")
    return text(range=span(abs(low), abs(high), ".1%"))


def _what_and_cost(proposal: Proposal) -> Text:
    area, more = proposal.area, proposal.appraisal.yearly_cost
    if not (area.basemap and proposal.week and math.isfinite(more)):
        return joined([_built(proposal), "."], "")
    if not proposal.is_compared and not proposal.before.network:
        text = tr("{what}, for {cost} a year.")
    elif abs(more) <= 0.005 * proposal.week.before.year.cost:
        text = tr("{what}, at about the same yearly cost as {then}.")
    elif more > 0:
        text = tr("{what}, for {cost} a year more than {then}.")
    else:
        text = tr("{what}, for {cost} a year less than {then}.")
    then, running = _then(proposal), proposal.week.after.year.cost - proposal.week.before.year.cost
    if abs(more - running) > 0.05 * abs(more):
        then = tr("{then}, with what is bought or built", then=then)
    return text(what=_built(proposal), cost=money(area, float(f"{abs(more):.2g}")), then=then)


def _around(proposal: Proposal, direction: int) -> Text | str:
    places = changing_places(proposal, direction)
    return tr(", most of all around {place}", place=places[0].name) if places else ""


def _gain_sentence(proposal: Proposal) -> Text:
    shift = proposal.comparison.riders
    gain = _gain(*proposal.gain_range or (shift.gain, shift.gain))
    if not shift.gaining:
        return tr("{who} {gain}.", who=_who(proposal.area), gain=gain)
    return tr(
        "{who} {gain}, and {share} of their trips get over five minutes quicker{where}.",
        who=_who(proposal.area),
        gain=gain,
        share=share_in_words(shift.gaining),
        where=_around(proposal, -1),
    )


def _harm_sentence(proposal: Proposal) -> Text:
    share, cut_off, text = losing_shares(proposal)[-1], proposal.closures.cut_off.sum(), Text("")
    worst = max(proposal.losses, key=lambda loss: loss.people, default=None)
    if proposal.landmarks_lost:
        text = tr(", and service ends at {names}", names=names_of(proposal.landmarks_lost, 2))
    elif worst and worst.people > cut_off * _LAST_STOP_WEIGHT:
        text = tr(
            ", and on {when} service ends for about {people}",
            when=worst.when,
            people=people(worst.people),
        )
    elif cut_off >= 1 and proposal.area.basemap:
        text = tr(
            ", and the last stop within a short walk closes for about {people}",
            people=people(cut_off),
        )
    if not share:
        return tr("No trip gets over five minutes slower{more}.", more=text)
    return tr(
        "But {share} get over five minutes slower{where}{more}.",
        share=share_in_words(share),
        where=_around(proposal, 1),
        more=text,
    )


def _left_out(proposal: Proposal) -> Text:
    if proposal.area.today:
        return tr(
            "Today's lines are incomplete or their headways are guessed, so no gain over them is "
            "claimed. Give a timetable of the buses for that."
        )
    share = 1 - proposal.after.figures()["people_near_stop"]
    return tr("{share:.0%} of people have no stop nearby.", share=share)


def _measured(area: StudyArea, proposal: Proposal) -> list[Text]:
    shift = proposal.comparison.riders
    return [
        tr(
            "Of their trips, {gaining} get over five minutes quicker, and {losing} over five "
            "minutes slower.",
            gaining=share_in_words(shift.gaining),
            losing=share_in_words(shift.losing),
        ),
        *stranded(proposal),
        *ridership(proposal) * area.riders.calibrated,
        *_spending(area, proposal),
        *landmarks_lost(proposal),
        *service_lost(area, proposal),
    ]


def _spending(area: StudyArea, proposal: Proposal) -> list[Text]:
    """Say what the buses take, if that changes: in a city's year, or in a network folder's hour."""
    keys, when = ("vehicles", "operating_cost"), tr("an hour")
    before, after = proposal.before.figures(), proposal.after.figures()
    if proposal.week and area.basemap:
        keys, when = ("peak_fleet", "operating_cost_per_year"), tr("a year")
        before, after = proposal.week.before.year.figures(), proposal.week.after.year.figures()
    (fleet, cost), (had, paid) = ([own[key] for key in keys] for own in (after, before))
    if (round(fleet), round(cost)) == (round(had), round(paid)):
        return []
    return [
        tr(
            "The network takes {buses} and costs {cost} {when} to run, against {had:,.0f} and "
            "{paid} {then}.",
            buses=buses(fleet),
            cost=money(area, cost),
            when=when,
            had=had,
            paid=money(area, paid),
            then=_then(proposal),
        )
    ]


def _built(proposal: Proposal) -> Text:
    result, lines = proposal.result, proposal.lines
    if result.guideways:
        return trn(
            "{count:,} one-way guideway between {stations} stations",
            "{count:,} one-way guideways between {stations} stations",
            len(result.guideways),
            stations=len({link.tail for link in result.guideways}),
        )
    if not lines.buses:
        return _rapid(lines) if lines else tr("Nothing is built")
    text, year = bus_lines(len(lines.buses)), proposal.week and proposal.week.after.year
    fleet = buses(year.figures()["peak_fleet"] if year else proposal.after.network.buses.vehicles)
    if not result.kept.buses:
        text = tr("{lines} with {buses}", lines=text, buses=fleet)
    if proposal.settings.has_feeders:
        return tr("{one}, and {other}", one=_rapid(lines.without_buses), other=text)
    if steps := result.variants.get("steps"):
        text = trn(
            "{count} change, leaving {lines}",
            "{count} changes, leaving {lines}",
            len(steps),
            lines=text,
        )
    if others := lines.without_buses:
        text = trn(
            "{lines}, and {count} other line",
            "{lines}, and {count} other lines",
            len(others),
            lines=text,
        )
    if result.kept.buses:
        text = tr("{lines} ({buses} with the lines that stay)", lines=text, buses=fleet)
    return text


def _rapid(lines: Network) -> Text:
    mode, km = lines.lines[0].mode, sum(line.main.km.sum() for line in lines)
    stations = len({stop for line in lines for stop in line.stops})
    what = trn(
        "{count} {mode} line", "{count} {mode} lines", len(lines), mode=_MODES.get(mode, mode)
    )
    text = tr("{lines} with {length:km} and {stations} stations")
    if not math.isfinite(km):
        text = tr("{lines} with {stations} stations")
    return text(lines=what, length=km, stations=stations)
