"""Put the report together, and write its page."""

from collections.abc import Sequence

from geotransit.export.pages.report import access, inputs, riders
from geotransit.export.pages.report.appraisal import appraisal, side_by_side
from geotransit.export.pages.report.blocks import Block, Paragraph, Section
from geotransit.export.pages.report.design import design_section
from geotransit.export.pages.report.equity import equity
from geotransit.export.pages.report.first_page import first_page
from geotransit.export.pages.report.today import today_blocks
from geotransit.export.templating import asset, render
from geotransit.runtime.notes import WARNING, Note
from geotransit.study.area import StudyArea
from geotransit.study.findings.reach import Findings
from geotransit.study.proposal import Proposal
from geotransit.words import joined, tr

_CHECK = "check.html", tr("What was read")


def report_sections(
    area: StudyArea,
    proposals: Sequence[Proposal],
    findings: Findings,
    notes: Sequence[Note],
    map_link: str,
) -> list[Section]:
    """Return the sections that follow the first page.

    Parameters
    ----------
    area
        The study area.
    proposals
        The study's designs.
    findings
        What people have of each network.
    notes
        What was read, guessed and left out.
    map_link
        The link to a design's map, with `{}` for its name.
    """
    today, of_today = findings.today, list[Block]()
    if today:
        of_today = today_blocks(area, today)
        # A design that is compared with today's network tells these of both.
        if all(before is not today for before, _ in findings.designs.values()):
            own = [(tr("Today"), today)]
            of_today += [*access.near_service(own), *access.accessibility(own), *equity(own, None)]
    sections = [
        Section(tr("Today's network"), of_today, "today"),
        *(design_section(proposal, findings, map_link) for proposal in proposals),
        Section(tr("What each is worth"), appraisal(area, proposals)),
        Section(
            tr("Side by side") if proposals else tr("Today in figures"),
            side_by_side(area, today.week if today else None, proposals),
        ),
        Section(tr("Where riders come from and go"), riders.trip_ends(area)),
        Section(tr("The fit to the counts"), riders.fits(area)),
        Section(tr("Assumptions and sources"), inputs.assumptions(area)),
        Section(tr("The inputs"), inputs.inputs(area, notes)),
    ]
    return [section for section in sections if section.blocks]


def report_page(
    area: StudyArea,
    proposals: Sequence[Proposal],
    findings: Findings,
    sections: Sequence[Section],
    failures: Sequence[str],
    notes: Sequence[Note],
) -> str:
    """Return the page.

    Parameters
    ----------
    area
        The study area.
    proposals
        The study's designs.
    findings
        What people have of each network.
    sections
        Those that follow the first page.
    failures
        The message of each design that failed.
    notes
        What was read, guessed and left out.
    """
    cautions = [
        joined([tr("A design could not be made."), inputs.without_folders(x)]) for x in failures
    ]
    if count := sum(own.weight == WARNING for own in notes):
        cautions.append(tr("Warnings about the inputs: {count}. See what was read.", count=count))
    if area.riders.is_estimate:
        cautions.append(
            tr("Demand is an estimate, so read these figures as a guide, not a forecast.")
        )
    anchors = {proposal.name: f"design-{number}" for number, proposal in enumerate(proposals, 1)}
    return render(
        "report.html",
        area=area,
        style=asset("report.css"),
        subject=tr("The plan: {name}", name=proposals[0].name)
        if proposals
        else tr("Today's network"),
        first_page=[
            *first_page(area, proposals, findings),
            *(Paragraph(x, "caution") for x in cautions),
            Paragraph(tr("the people, lines and riders that all this rests on."), "quiet", _CHECK),
        ],
        sections=[
            (
                anchors.get(own.title, f"part-{number}")
                if isinstance(own.title, str)
                else f"part-{number}",
                own,
            )
            for number, own in enumerate(sections, 1)
        ],
    )
