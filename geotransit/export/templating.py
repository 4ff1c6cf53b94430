"""The templates of pages and styles. Users' text goes in as values, and is always escaped."""

from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def render(template: str, **values: Any) -> str:
    """Fill in one of our templates."""
    return _environment().get_template(template).render(values)


def asset(name: str) -> str:
    """Return one of our scripts or style sheets."""
    return (files("geotransit.export") / "templates" / name).read_text("utf-8")


@cache
def _environment() -> Environment:
    loader = PackageLoader("geotransit.export")
    return Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
