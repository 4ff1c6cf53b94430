"""The templates of pages and styles. Users' text goes in as values, and is always escaped."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from geotransit.words import spoken, tr


def render(template: str, **values: Any) -> str:
    """Fill in one of our templates."""
    return _environment().get_template(template).render(values)


def render_text(source: str, **values: Any) -> str:
    """Fill in a template that another package holds."""
    return _environment().from_string(source).render(values)


def asset(name: str) -> str:
    """Return one of our scripts or style sheets."""
    return (files("geotransit.export") / "templates" / name).read_text("utf-8")


def leaflet_files() -> dict[str, str]:
    """Return Leaflet's script and style sheet by name, without what would load other files."""
    source = files("js_lib_leaflet") / "static" / "js_lib_leaflet"
    script, style = ((source / f"leaflet.{kind}").read_text("utf-8") for kind in ("js", "css"))
    return {
        "leaflet.js": script.partition("//# sourceMappingURL")[0],
        "leaflet.css": re.sub(r"(?:background-image|behavior): url\([^)]*\);", "", style),
    }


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
