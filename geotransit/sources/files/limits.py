"""Limits on what is read, checked before memory is spent."""

import zipfile
from pathlib import Path
from typing import IO

from geotransit.errors import InputError

MAX_OSM_MB = 2_000
MAX_TABLE_MB = 500
MAX_UNPACKED_MB = 4_000
MAX_DOWNLOAD_KM2 = 3_000
MAX_DOWNLOAD_MB = 1_500
MAX_AREA_KM2 = 30_000
MAX_RASTER_CELLS = 4_000_000_000
MAX_STOPS = 50_000
MAX_FOLDER_STOPS = 4_000
MAX_INPUT_ZONES = 500_000


def check_file(path: Path, most_mb: int = MAX_TABLE_MB) -> None:
    """Refuse a file that is missing, empty or too large."""
    if not path.is_file():
        what = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {what}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Save or download it again.")
    check_size(path, size, most_mb)


def check_size(path: object, size: int, most_mb: int) -> None:
    """Refuse more bytes than a limit allows."""
    if size > most_mb * 1e6:
        raise InputError(
            f"{path} holds {size / 1e6:,.0f} MB or more, above the limit of {most_mb:,} MB. "
            "Cut it to the study area."
        )


def check_zip(path: Path, data: IO[bytes] | None = None) -> None:
    """Refuse a zip file that is damaged or unpacks to too much."""
    try:
        with zipfile.ZipFile(data or path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise InputError(f"{path} is damaged ({error}). Save or download it again.") from error
    check_size(f"{path}, unpacked,", unpacked, MAX_UNPACKED_MB)


def check_count(where: object, count: float, most: int, what: str) -> None:
    """Refuse more of something than a limit allows.

    Parameters
    ----------
    where
        What the message names.
    count
        How many there are.
    most
        The limit.
    what
        The word for them.

    Raises
    ------
    InputError
        There are too many.
    """
    if count > most:
        raise InputError(
            f"{where} has {count:,.0f} {what}, above the limit of {most:,}. Study a smaller area."
        )
