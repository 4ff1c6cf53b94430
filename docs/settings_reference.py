"""Write settings.md from the settings' own docstrings: python docs/settings_reference.py."""

import ast
import inspect
import json
from functools import cache
from itertools import pairwise
from pathlib import Path

from geotransit.designs.registry import KINDS
from geotransit.settings.base import Section
from geotransit.settings.design import DesignSettings
from geotransit.settings.sections import Sections
from geotransit.settings.timetable import Standard, TimetableSettings, VehicleType

PAGE = Path(__file__).with_name("settings.md")
INTRODUCTION = """# Settings

A pipeline file is TOML. Paths start from its folder, and may use Windows backslashes. An unknown
key is an error. `--set KEY=VALUE` overrides any key, and paths given so start from the current
folder. An optional `format = 1` at the top names the version of this format.

A *layer* is any vector format that GDAL reads, in any projection, or a table with `lon` and `lat`,
`x` and `y`, or `wkt`. Name one layer of several as `file.gpkg|layername=zones`.
[Input files](inputs.md) describes the rest.
"""


def table(section: type[Section], skip: type[Section] = Section) -> str:
    """Return a section's heading and keys, without those of `skip`."""
    heading, _, remark = str(section.__doc__).partition(
        "`. " if "`. " in str(section.__doc__) else "`: "
    )
    rows = [f"## {heading.removesuffix('.')}{'`' if remark else ''}", ""]
    rows += [remark[0].upper() + remark[1:], ""] if remark else []
    rows += ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    for key, field in section.model_fields.items():
        if key not in skip.model_fields:
            unset = field.is_required() or field.default in (None, (), "")
            default = (
                "required" * field.is_required() if unset else f"`{json.dumps(field.default)}`"
            )
            choices = dict.fromkeys(_words(field.annotation))
            listed = (
                f" Words: {', '.join(f'`{word}`' for word in choices)}." if len(choices) > 1 else ""
            )
            rows.append(f"| `{key}` | {default} | {entries(section)[key]}{listed} |")
    return "\n".join(rows) + "\n"


@cache
def entries(section: type[Section]) -> dict[str, str]:
    """Return the docstring that follows each key of a section."""
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        key.target.id: text.value.value
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _words(annotation: object) -> list[str]:
    parts = getattr(annotation, "__args__", ())
    return (
        [annotation]
        if isinstance(annotation, str)
        else [word for part in parts for word in _words(part)]
    )


def reference() -> str:
    """Return the whole page."""
    sections = [field.annotation for key, field in Sections.model_fields.items() if key != "format"]
    at = sections.index(TimetableSettings) + 1
    sections[at:at] = Standard, VehicleType
    kinds = [table(kind.settings, DesignSettings) for kind in KINDS.values()]
    return "\n".join([INTRODUCTION, *map(table, [*sections, DesignSettings]), *kinds])


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
