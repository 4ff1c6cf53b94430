"""One rule for files that are packed: a gzip, bzip2 or xz file, or a zip file, is what it holds."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Collection
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from geotransit.errors import InputError, some
from geotransit.sources.files.limits import MAX_TABLE_MB, check_file, check_size, check_zip

# What comes beside the data in a download.
_BESIDE = re.compile(
    r"__MACOSX|/$|(^|/)(read.?me|licen[cs]e|metadata|\.)[^/]*$|\.(pdf|html?|md|xml|docx?)$",
    re.IGNORECASE,
)


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked."""
    check_file(path)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close it elsewhere."
        ) from error
    opener: Any = next((how for mark, how in _PACKED.items() if data.startswith(mark)), None)
    if opener is None or is_workbook(data):
        return data
    try:
        with opener(io.BytesIO(data)) as file:
            data = b"".join(islice(iter(partial(file.read, 1_000_000), b""), MAX_TABLE_MB + 1))
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path} cannot be unpacked ({error}). Unpack it, or get it again."
        ) from error
    check_size(f"{path}, unpacked,", len(data), MAX_TABLE_MB)
    return data


def is_workbook(data: bytes) -> bool:
    """Tell whether some bytes are an Excel workbook, which is a zip file too."""
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return False


def plain_suffix(path: Path) -> str:
    """Return a file's suffix in lower case, or for one that is compressed the suffix before."""
    packed = path.suffix.lower() in {".gz", ".bz2", ".xz"}
    return (path.with_suffix("") if packed else path).suffix.lower()


def members(path: Path, suffixes: Collection[str]) -> list[str]:
    """Return the data with some suffixes in a zip file, or nothing if the file is none."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return []
    check_zip(path)
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist() if not _BESIDE.search(name)]
    # A geodatabase is a folder.
    found = {part for name in names for part in (name, name.parent)}
    return sorted(str(part) for part in found if part.suffix.lower() in suffixes)


def gdal_paths(path: Path, suffixes: Collection[str]) -> list[str | Path]:
    """Return what GDAL calls a file, or each data set in it if it is packed."""
    if path.suffix.lower() == ".gz":
        return [f"/vsigzip/{path.as_posix()}"]
    return [f"/vsizip/{path.as_posix()}/{name}" for name in members(path, suffixes)] or [path]


def _only_member(data: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(data)
    names = [name for name in archive.namelist() if not _BESIDE.search(name)]
    if len(names) != 1:
        raise zipfile.BadZipFile(f"it holds {len(names)} files of data, not one: {some(names)}")
    return archive.open(names[0])


_PACKED = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _only_member,
}
