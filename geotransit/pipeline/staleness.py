"""Mark the files of a study folder that no longer agree with its latest run."""

import json
import re
from contextlib import suppress
from functools import partial
from html import escape

from geotransit.errors import OutputError
from geotransit.export.formats.summary import summary_file
from geotransit.model import Network
from geotransit.pipeline.digests import digest
from geotransit.pipeline.outputs import Group, OutputFolder
from geotransit.settings.sections import Sections
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

LIST = "OUT_OF_DATE.txt"
_MARKS, _UNCHECKED = "/marks", ("/settings", "/marks", "/format 1")
_BANNER = (
    '<p id="out-of-date" style="position:fixed;inset:0 0 auto;z-index:9999;margin:0;'
    'padding:8px 16px;background:#b35806;color:#fff">Out of date: {}.</p>'
)
_ANY_BANNER = re.compile(rb'(?<=<body>)(<p id="out-of-date".*?</p>)?')


def city_basis(settings: Sections) -> dict[str, str]:
    """Return what stands for the settings and the files from which a city is built."""
    city = settings.city.model_copy(update={"former_study": None})
    return {"settings": digest(city, settings.existing, settings.demand, settings.model)}


def area_basis(area: StudyArea) -> dict[str, str]:
    """Return what stands for a built area. Settings that differ only in spelling give the same."""
    instance = area.instance
    arrays = instance.trips, instance.access.value, instance.links.minutes, instance.car_min
    return {"area": digest(instance.stops.ids, instance.model, arrays, _service(area.today))}


def design_basis(proposal: Proposal) -> dict[str, str]:
    """Return what stands for a design's network, and for the one that it was built on."""
    own = {"network": _service(proposal.after.network)}
    if proposal.base is None:
        return own
    return own | {"base": proposal.base, "base network": _service(proposal.before.network)}


def mark_outdated(folder: OutputFolder, now: dict[str, str], fresh: set[str]) -> dict[str, str]:
    """Mark each group that was made from something else than `now`, and return why, by its name.

    `fresh` are the groups that this run wrote. A mark goes again when its reason does.
    """
    reasons = {
        name: reason
        for name, group in folder.groups.items()
        if group.files and name not in {*fresh, *_UNCHECKED}
        if (reason := _reason(folder, name, now))
    }
    for name, group in [*folder.groups.items()]:
        # Files of unknown origin stay exactly as they are, and are only listed.
        if group.basis and not name.startswith("city/"):
            with suppress(OutputError):
                folder.amend(name, partial(_marked, reasons.get(name)), ".html", "summary.json")
    if reasons or _MARKS in folder.groups:
        folder.publish(_MARKS, lambda: _lists(folder, reasons))
    return {_title(folder, name): reason for name, reason in reasons.items()}


def _service(network: Network) -> str:
    return digest([(p.stops, p.minutes, p.headway_min) for p in network.patterns])


def _reason(folder: OutputFolder, name: str, now: dict[str, str], depth: int = 0) -> str | None:
    basis = folder.groups[name].basis
    if not basis:
        return "an earlier release or an unfinished run made it"
    compared = "area" if "area" in basis and "area" in now else "settings"
    if basis.get(compared) != now[compared]:
        return "the city's settings or files have changed since"
    if name == "/study":
        redone = any("network" in folder.groups[other].basis for other in folder.changed)
        if redone or basis.get("designs") != now["designs"]:
            return "the designs or their settings have changed since"
    if base := basis.get("base"):
        if folder.groups.get(base, Group()).basis.get("network") != basis.get("base network"):
            return f"its base, {base}, has been designed again since"
        if depth < len(folder.groups) and _reason(folder, base, now, depth + 1):
            return f"its base, {base}, is out of date"
    return None


def _marked(reason: str | None, file: str, data: bytes) -> bytes:
    if file.endswith(".html"):
        banner = _BANNER.format(escape(reason)).encode() if reason else b""
        return _ANY_BANNER.sub(lambda _: banner, data, count=1)
    summary = {key: value for key, value in json.loads(data).items() if key != "out_of_date"}
    return summary_file(({"out_of_date": reason} if reason else {}) | summary)


def _title(folder: OutputFolder, name: str) -> str:
    if name.startswith(("/", "city/")):
        return ", ".join(file for file in folder.groups[name].files if not file.endswith(".qml"))
    return f"{name}/"


def _lists(folder: OutputFolder, reasons: dict[str, str]) -> dict[str, bytes]:
    """Return one list for the study, and one in each design's folder."""
    rows = {name: f"{_title(folder, name)}: {reason}.\n" for name, reason in reasons.items()}
    texts = {f"{name}/{LIST}": row for name, row in rows.items() if "/" not in name}
    texts |= {LIST: "".join(rows.values())} if rows else {}
    heading = "Out of date. Run the study again to renew:\n\n"
    return {file: (heading + text).encode() for file, text in texts.items()}
