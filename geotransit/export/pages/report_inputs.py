"""The report's account of the inputs: what was read, guessed, repaired and left out."""

import re
from collections.abc import Sequence
from pathlib import Path

from geotransit.study.area import StudyArea

# Notes keep to these words, so that they can be sorted. The first that fits holds.
_HEADINGS = {
    "Repaired": re.compile(r"repaired|swapped back|added up|counted once|were joined|merged"),
    "Left out": re.compile(r"left out|unknown zones|outside the study area"),
    "Guessed": re.compile(
        r"\btaken\b|\btake the\b|read as|proposed|is where|typical|busiest|matched to"
    ),
}
# A report is sent to others, so it names files without the folders that they were in.
_FOLDERS = re.compile(r"(?<!\S)(?:[A-Za-z]:)?(?:[/\\][^/\\,:;<>]+)+[/\\]")


def without_folders(text: str) -> str:
    """Reduce each path in a text to its file's name."""
    return _FOLDERS.sub("", text)


def inputs_section(area: StudyArea, notes: Sequence[str]) -> dict[str, list[str]]:
    """Return the sentences under each heading that has any."""
    settings = area.settings
    found: dict[str, list[str]] = {"Read": [], "Guessed": [], "Repaired": [], "Left out": []}
    for section in ("city", "existing", "demand"):
        for key, value in getattr(settings, section):
            files = [
                item.name
                for item in (value if isinstance(value, tuple) else [value])
                if isinstance(item, Path)
            ]
            if files and key != "former_study":
                found["Read"].append(f"{section}.{key}: {', '.join(files)}")
    for text in notes:
        heading = next((name for name, words in _HEADINGS.items() if words.search(text)), "Read")
        if not text.startswith(area.riders.source):
            found[heading].append(without_folders(text))
    return {heading: texts for heading, texts in found.items() if texts}
