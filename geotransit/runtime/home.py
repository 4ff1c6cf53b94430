"""Where geotransit keeps what outlives a study: downloads, built stages and compiled code."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_home() -> Path:
    """Return the user's cache folder, which `GEOTRANSIT_CACHE` overrides."""
    return Path(os.environ.get("GEOTRANSIT_CACHE") or user_cache_path("geotransit", False))
