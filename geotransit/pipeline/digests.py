"""Digests of files and settings, which change whenever a result might."""

import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from geotransit.settings.base import Section
from geotransit.sources.files.layers import layer_file

# Hashing a file above every size limit would only delay its refusal.
_LARGEST_HASHED = 2_000_000_000
# Any other format may keep a part of its data in files of the same stem, as MapInfo's does.
_ONE_FILE = (".pbf", ".osm", ".gz", ".bz2", ".zip", ".csv", ".tsv", ".txt", ".xlsx", ".geojson")
_NOT_DATA = (".toml", ".qml", ".qmd", ".qgz", ".gpkg-shm", ".gfs", ".lock")
_VRT_SOURCE = re.compile(rb"<(?:SrcDataSource|SourceFilename)[^>]*>([^<]+)<")


def digest(*values: Any) -> str:
    """Digest settings and plain values. A file counts by its contents, not its date."""
    return hashlib.sha256(json.dumps(values, default=_describe).encode()).hexdigest()


def file_digest(path: Path) -> str | None:
    """Return a checksum of a file, or None if there is no such file to read."""
    try:
        if (about := path.stat()).st_size > _LARGEST_HASHED:
            return f"{about.st_size} {about.st_mtime_ns}"
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _describe(value: Any) -> Any:
    if isinstance(value, Section):
        return dict(value)
    if isinstance(value, Path):
        return [str(value), [file_digest(file) for file in _parts(layer_file(value))]]
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
    return getattr(value, "key", None) or repr(value)


def _parts(path: Path) -> list[Path]:
    """Return every file that a reader of this one may open."""
    if path.is_dir():
        return sorted(path.rglob("*"))
    if path.suffix.lower() in _ONE_FILE or not path.is_file():
        return [path]
    stem = f"{path.stem.casefold()}."
    names = ((file, file.name.casefold()) for file in sorted(path.parent.iterdir()))
    parts = [file for file, name in names if name.startswith(stem) and not name.endswith(_NOT_DATA)]
    if path.suffix.lower() == ".vrt":
        sources = (
            path.parent / os.fsdecode(name) for name in _VRT_SOURCE.findall(path.read_bytes())
        )
        parts += [
            part for file in sources if file.suffix.lower() != ".vrt" for part in _parts(file)
        ]
    return [path, *parts]
