"""`settings.toml`: every value that a run used, as a pipeline file that repeats it."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from geotransit.model import Row
from geotransit.settings.base import Section


def settings_file(
    sections: Section, designs: Mapping[str, Section], used: Mapping[str, Row], folder: Path
) -> bytes:
    """Merge the settings with the defaults that were worked out. Paths start from `folder`."""
    tables = {
        name: dict(value) | used.get(name, {}) if isinstance(value, Section) else value
        for name, value in sections
    }
    tables["designs"] = {
        name: dict(design) | used["designs"].get(name, {}) for name, design in designs.items()
    }
    return (
        b"# Every value that this run used. Keys that are absent had no value or no limit.\n"
        + tomli_w.dumps(_writable(tables, folder)).encode()
    )


def _writable(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        unset = {
            key
            for key, item in value.items()
            if item is None or (isinstance(item, float) and not math.isfinite(item))
        }
        return {key: _writable(item, folder) for key, item in value.items() if key not in unset}
    if isinstance(value, list | tuple):
        return [_writable(item, folder) for item in value]
    if isinstance(value, Path):
        same_drive = value.drive == folder.resolve().drive
        return (Path(os.path.relpath(value, folder.resolve())) if same_drive else value).as_posix()
    return value
