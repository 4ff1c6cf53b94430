"""`settings.toml`: every value that a run used, as a pipeline file that repeats it."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from geotransit.model import Row
from geotransit.settings.base import Section
from geotransit.study.proposal import Proposal


def settings_file(
    sections: Section, used: Mapping[str, Row], designs: Mapping[str, Row], folder: Path
) -> bytes:
    """Merge the settings with the defaults that were worked out. Paths start from `folder`.

    Parameters
    ----------
    sections
        The settings as they were given.
    used
        The values that were worked out, by section.
    designs
        Each design's keys, by its name.
    folder
        Where the file will lie.

    Returns
    -------
    bytes
        The contents of `settings.toml`.
    """
    tables = {
        name: dict(value) | used.get(name, {}) if isinstance(value, Section) else value
        for name, value in sections
    }
    return (
        b"# Every value that this run used. Keys that are absent had no value or no limit.\n"
        + tomli_w.dumps(_writable(tables | {"designs": dict(designs)}, folder)).encode()
    )


def design_table(proposal: Proposal) -> Row:
    """Return a finished design's keys, with the defaults that were worked out.

    Parameters
    ----------
    proposal
        The design, with what it replaces.
    """
    return dict(proposal.settings) | proposal.result.used | {"base": proposal.base}


def _writable(value: Any, folder: Path) -> Any:
    if isinstance(value, Section):
        value = dict(value)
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
