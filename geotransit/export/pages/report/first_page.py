"""The first page: the verdict, a handful of figures, the best and the worst, and two maps."""

from collections.abc import Sequence

from geotransit.export.colours import FREQUENCY_CLASSES
from geotransit.export.pages import wording
from geotransit.export.pages.backdrop import corners_of
from geotransit.export.pages.changing_places import changing_places
from geotransit.export.pages.figures import Number, money, people, share_in_words, span
from geotransit.export.pages.map_picture import frequency_picture
from geotransit.export.pages.report.blocks import (
    Block,
    Group,
    Heading,
    Items,
    Key,
    Paragraph,
    Picture,
    Tile,
    Words,
    beside,
)
from geotransit.export.pages.report.equity import worse_off
from geotransit.model import Array
from geotransit.study.area import StudyArea
from geotransit.study.findings.accessibility import WITHIN_MIN
from geotransit.study.findings.cohorts import everyone
from geotransit.study.findings.frequency import ANY, HEADWAYS_MIN, NONE, PEAK, SUNDAY, Segment
from geotransit.study.findings.reach import Findings, Reach
from geotransit.study.proposal import Proposal
from geotransit.words import Text, joined, tr

_JOBS = WITHIN_MIN.index(45)
_LEAST_TOLD = 0.005


def first_page(area: StudyArea, proposals: Sequence[Proposal], findings: Findings) -> list[Block]:
    """Tell of the first design, with a line on each other, or else of today's network."""
    if not proposals:
        return _of_today(area, findings.today) if findings.today else []
    lead, blocks = proposals[0], list[Block]()
    before, after = findings.designs.get(lead.name, (None, None))
    blocks.append(Paragraph(joined(wording.verdict(lead)), "result verdict"))
    blocks.append(Group([*rider_tiles(lead), *(_tiles(before, after) if after else ())], "tiles"))
    if lead.is_compared:
        blocks.append(beside(
            Group([Heading(tr("The best gain")), Items(_gains(lead, before, after), "")], "gain"),
            Group([Heading(tr("The worst harm")), Items(_harms(lead, before, after), "")], "harm"),
        ))  # fmt: skip
    if after:
        maps = {before_name(lead): before.streets} if before else {}
        blocks += frequency_maps(lead.area, [*maps.items(), (lead.name, after.streets)])
    for number, other in enumerate(proposals[1:], 2):
        link = f"#design-{number}", other.name
        blocks.append(Paragraph(joined(wording.verdict(other)), "result", link))
    return blocks


def before_name(proposal: Proposal) -> Words:
    """Return the heading of what a design is compared with."""
    return proposal.base or tr("Today")


def frequency_maps(
    area: StudyArea, networks: Sequence[tuple[Words, Sequence[Segment]]]
) -> list[Block]:
    """Return a map of each network, all of one view, and their key."""
    corners = corners_of([street.path for _, own in networks for street in own] or [area.xy])
    maps = [
        Picture(
            frequency_picture(area, own, corners),
            tr("Map of how often buses run: {name}", name=name),
            name,
        )
        for name, own in networks
    ]
    first, last = area.hours
    key = Key(
        [own[1:3] for own in FREQUENCY_CLASSES],
        tr("From {first} to {last}, all lines together:", first=first, last=last),
    )
    return [Group([beside(*maps), key], "maps")]


def _of_today(area: StudyArea, today: Reach) -> list[Block]:
    near, year = today.near(area.instance.place_people), today.week.year.figures()
    total = area.instance.place_people.sum()
    sentences = [
        tr(
            "Today's network has {lines} with {buses}, for {cost} a year.",
            lines=wording.bus_lines(len(area.today.buses)),
            buses=wording.buses(year["peak_fleet"]),
            cost=money(area, year["operating_cost_per_year"]),
        ),
        tr(
            "{near:.0%} of people live near a stop, and {frequent:.0%} near service every "
            "{minutes} min or better.",
            near=near[PEAK, ANY],
            frequent=near[PEAK, 0],
            minutes=HEADWAYS_MIN[0],
        ),
        tr(
            "About {people} have no service nearby at the peak, and {sunday} on Sunday.",
            people=people(total * near[PEAK, NONE]),
            sunday=people(total * near[SUNDAY, NONE]),
        ),
    ]
    trip = Tile(tr("Mean trip, door to door (min)"), Number(area.today_score.mean_trip_min, ".0f"))
    return [
        Paragraph(joined(sentences), "result verdict"),
        Group([trip, *_tiles(None, today)], "tiles"),
        *frequency_maps(area, [(tr("Today"), today.streets)]),
    ]


def rider_tiles(proposal: Proposal) -> list[Tile]:
    """Return what riders gain, how many lose, and any forecast."""
    shift = proposal.comparison.riders
    if not proposal.is_compared:
        return [Tile(tr("Mean trip, door to door (min)"), Number(shift.after_min, ".1f"))]
    losing = wording.losing_shares(proposal)
    trip = tr(
        "mean trip {after:.1f} min, from {before:.1f}",
        after=shift.after_min,
        before=shift.before_min,
    )
    tiles = [
        Tile(
            tr("Riders' time saved"), span(*proposal.gain_range or (shift.gain,) * 2, ".1%"), trip
        ),
        Tile(
            tr("Trips over five minutes slower"),
            span(losing[0], losing[-1], ".0%"),
            tr("{share} as much quicker", share=share_in_words(shift.gaining)),
        ),
    ]
    if riders := proposal.ridership_range:
        basis = (
            tr("fitted to counts")
            if proposal.area.riders.calibrated
            else tr("a guess, without counts")
        )
        tiles.append(Tile(tr("Ridership"), span(riders[0] - 1, riders[1] - 1, "+.0%"), basis))
    return tiles


def _tiles(before: Reach | None, after: Reach) -> list[Tile]:
    def figures(reach: Reach) -> list[Number]:
        area = reach.area
        near = reach.near(area.instance.place_people)[PEAK, ANY]
        jobs = float(f"{reach.jobs(everyone(area))[_JOBS]:.3g}")
        return [Number(near, ".1%"), Number(jobs, ",.0f"), money(area, reach.week.year.cost)]

    labels = (
        tr("People near a stop"),
        tr("Jobs within {minutes} min", minutes=WITHIN_MIN[_JOBS]),
        tr("Operating cost a year"),
    )
    then: list[Words] = (
        [tr("from {figure}", figure=own) for own in figures(before)] if before else [""] * 3
    )
    return [Tile(*own) for own in zip(labels, figures(after), then, strict=True)]


def _place(proposal: Proposal, direction: int) -> list[Text]:
    text = tr("Around {place}, the mean trip gets {minutes:.1f} min quicker.")
    if direction > 0:
        text = tr("Around {place}, the mean trip gets {minutes:.1f} min slower.")
    most = changing_places(proposal, direction)[:1]
    return [text(place=place.name, minutes=place.minutes) for place in most]


def _frequent(before: Reach | None, after: Reach | None, direction: int) -> list[Text]:
    """Tell of the class of service at the peak whose people rise most, or fall most."""
    if not (before and after):
        return []
    size = after.area.instance.place_people
    change: Array = direction * (after.near(size) - before.near(size))[PEAK, :ANY]
    text = tr("Service every {minutes} min or better reaches about {people} more.")
    if direction < 0:
        text = tr("Service every {minutes} min or better reaches about {people} fewer.")
    told = text(
        minutes=HEADWAYS_MIN[change.argmax()], people=people(abs(change.max()) * size.sum())
    )
    return [told] if change.max() >= _LEAST_TOLD else []


def _gains(proposal: Proposal, before: Reach | None, after: Reach | None) -> list[Text]:
    found = [*_place(proposal, -1), *_frequent(before, after, 1)]
    if before and after:
        then, now = (own.jobs(everyone(own.area))[_JOBS] for own in (before, after))
        if then and now / then - 1 >= _LEAST_TOLD:
            found.append(
                tr(
                    "The average resident reaches {share:.0%} more jobs within {minutes} min.",
                    share=now / then - 1,
                    minutes=WITHIN_MIN[_JOBS],
                )
            )
        newly = (before.classes[PEAK] == NONE) & (after.classes[PEAK] < NONE)
        if (count := after.area.instance.place_people[newly].sum()) >= 1:
            found.append(
                tr("A stop comes within a short walk of about {people}.", people=people(count))
            )
    return found or [tr("No place gains more than half a minute.")]


def _harms(proposal: Proposal, before: Reach | None, after: Reach | None) -> list[Text]:
    area, closed = proposal.area, proposal.closures
    found = [*wording.landmarks_lost(proposal), *_place(proposal, 1), *_frequent(before, after, -1)]
    if len(closed.stops) and area.basemap:
        found.append(
            tr(
                "Closing {stops} leaves about {people} with none nearby.",
                stops=wording.stops(len(closed.stops)),
                people=people(closed.cut_off.sum()),
            )
        )
    found += [*wording.stranded(proposal), *wording.service_lost(area, proposal)]
    found += worse_off(proposal, before, after) if before and after else []
    found += wording.worth(area, proposal) if proposal.appraisal.ratio < 1 else []
    return found or [tr("No place loses more than half a minute.")]
