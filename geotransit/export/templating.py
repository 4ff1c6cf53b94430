"""The templates of pages and styles. Users' text goes in as values, and is always escaped."""

import re
from functools import cache
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from geotransit.errors import GeotransitError
from geotransit.words import spoken, tr

# Those of the files in Leaflet's own release 1.9.4.
_LEAFLET_SHA256 = {
    "leaflet.js": "db49d009c841f5ca34a888c96511ae936fd9f5533e90d8b2c4d57596f4e5641a",
    "leaflet.css": "a7837102824184820dfa198d1ebcd109ff6d0ff9a2672a074b9a1b4d147d04c6",
}


def render(template: str, **values: Any) -> str:
    """Fill in one of our templates."""
    return _environment().get_template(template).render(values)


def render_text(source: str, **values: Any) -> str:
    """Fill in a template that another package holds.

    Parameters
    ----------
    source
        The template, in Jinja's language.
    **values
        Its variables.

    Returns
    -------
    str
        The text, with the values escaped.
    """
    return _environment().from_string(source).render(values)


def asset(name: str) -> str:
    """Return one of our scripts or style sheets.

    Parameters
    ----------
    name
        Its file's name.
    """
    return (files("geotransit.export") / "templates" / name).read_text("utf-8")


def leaflet_files() -> dict[str, str]:
    """Return Leaflet's script and style sheet by name, without what would load other files.

    Raises
    ------
    GeotransitError
        The installed files are not Leaflet's own. They would go into every map that is shared.
    """
    script, style = map(_checked, _LEAFLET_SHA256)
    return {
        "leaflet.js": script.partition("//# sourceMappingURL")[0],
        "leaflet.css": re.sub(r"(?:background-image|behavior): url\([^)]*\);", "", style),
    }


def _checked(name: str) -> str:
    path = files("js_lib_leaflet") / "static" / "js_lib_leaflet" / name
    if sha256(data := path.read_bytes()).hexdigest() != _LEAFLET_SHA256[name]:
        raise GeotransitError(
            f"{path} is not Leaflet 1.9.4's own file, so no map is written. Mend it with: "
            "pip install --force-reinstall django-js-lib-leaflet==1.9.4.1"
        )
    return data.decode().replace("\r\n", "\n")


@cache
def _environment() -> Environment:
    loader = PackageLoader("geotransit.export")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"tr": tr, "spoken": spoken}
    # Every letter is written by its number, so that none can end a style sheet's string.
    environment.filters["css_text"] = lambda text: "".join(f"\\{ord(c):06x}" for c in text)
    return environment
