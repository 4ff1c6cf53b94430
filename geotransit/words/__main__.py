"""Bring the catalogues up to date with the code: `python -m geotransit.words [NEW LANGUAGE]`."""

import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from geotransit.words.language import CATALOGUES, languages

_SOURCES = [("**.py", "python"), ("**.js", "javascript"), ("**.html", "jinja2.ext:babel_extract")]
_OPTIONS = {"**.js": {"template_string": True, "parse_template_string": True}}


def messages() -> Catalog:
    """Return every message in the package."""
    found, package = Catalog(), Path(__file__).parents[1]
    keywords = {"tr": None, "trn": (1, 2)}
    for _, _, message, _, _ in extract_from_dir(package, _SOURCES, _OPTIONS, keywords):
        found.add(message).flags.discard("python-format")
    return found


def update(language: str, template: Catalog) -> None:
    """Add new messages to a catalogue, and drop those that are gone."""
    path = CATALOGUES / f"{language}.po"
    catalogue = Catalog(language, project="geotransit", fuzzy=False, header_comment="")
    if path.exists():
        with path.open("rb") as file:
            catalogue = read_po(file, language)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    catalogue.msgid_bugs_address = ""
    with path.open("wb") as file:
        write_po(file, catalogue, width=100, no_location=True, ignore_obsolete=True)


if __name__ == "__main__":
    every = messages()
    for code in {*languages()[1:], *sys.argv[1:]}:
        update(code, every)
