"""Ask a server politely: one request at a time, bounded retries, and a cache of good answers."""

import hashlib
import json
import math
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import IO, Any

import requests

from geotransit.errors import OutputError, ServerError
from geotransit.runtime.home import cache_home
from geotransit.runtime.notes import RUN, note
from geotransit.runtime.version import __version__
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.files.limits import MAX_DOWNLOAD_MB, check_size
from geotransit.words import tr

_BUSY = {429, 500, 502, 503, 504}
_LONGEST_WAIT_S = 60
_MOST_ASKED_S = 900
# The server's own time limit should end a query before ours does.
_GRACE_S = 10
_last_asked: dict[str, float] = {}
_one_at_a_time = threading.Lock()


class BusyError(Exception):
    """The server failed in a way that may pass, after `wait_s` at least."""

    def __init__(self, reason: str, wait_s: float = 0.0) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


@dataclass(frozen=True)
class RateLimit:
    """What a server asks of its users: a gap between requests, and a rest after HTTP 429."""

    gap_s: float = 0.0
    after_429_s: float = 0.0


def download(
    url: str,
    request: dict[str, Any],
    suffix: str,
    save: Callable[[IO[bytes], Path], None],
    settings: DownloadSettings,
    rate_limit: RateLimit,
) -> Path:
    """Return the cached answer to a request, fetching it first if need be.

    `save` checks the reply and writes it to a file. It raises `BusyError` to try again.
    """

    def write(path: Path) -> None:
        for attempt in range(settings.retries + 1):
            try:
                with tempfile.TemporaryFile(dir=path.parent) as reply:
                    _fetch(url, request, reply, settings.timeout_s, rate_limit)
                    reply.seek(0)
                    return save(reply, path)
            except BusyError as error:
                wait = max(min(settings.retry_wait_s * 2**attempt, _LONGEST_WAIT_S), error.wait_s)
                if attempt == settings.retries or wait > _MOST_ASKED_S:
                    asked = f", and asks for a rest of {wait:,.0f} s" * (wait > _MOST_ASKED_S)
                    raise gave_up(url, f"{error}{asked}") from error
                note(
                    RUN,
                    tr(
                        "{url}: {error}. Retry {attempt} of {retries} in {wait:g} s.",
                        url=url,
                        error=error,
                        attempt=attempt + 1,
                        retries=settings.retries,
                        wait=wait,
                    ),
                )
                time.sleep(wait)
        return None

    return cached([url, request], suffix, write)


def cached(key: Any, suffix: str, write: Callable[[Path], None]) -> Path:
    """Return the file of the download cache for a key, writing it unless it is there and whole."""
    path = _path(key, suffix)
    with _one_at_a_time:
        if not is_cached(key, suffix):
            draft = path.with_name(f"draft-{uuid.uuid4().hex}{suffix}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write(draft)
                _checksum(path).write_text(_digest(draft), "ascii")
                draft.replace(path)
            except ServerError:
                raise
            except OSError as error:
                raise OutputError(
                    f"{path.parent} cannot be written ({error.strerror}). "
                    "Free some space, or set GEOTRANSIT_CACHE to another folder."
                ) from error
            finally:
                with suppress(OSError):
                    draft.unlink()
    return path


def is_cached(key: Any, suffix: str) -> bool:
    """Tell whether the file for a key is there and whole."""
    path = _path(key, suffix)
    try:
        return _checksum(path).read_bytes() == _digest(path).encode()
    except OSError:
        return False


def _path(key: Any, suffix: str) -> Path:
    name = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:24]
    return cache_home() / "downloads" / f"{name}{suffix}"


def _checksum(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fetch(
    url: str, request: dict[str, Any], reply: IO[bytes], timeout_s: float, rate_limit: RateLimit
) -> None:
    headers = {"User-Agent": f"geotransit/{__version__} (public transport design)"}
    method, began = "POST" if "data" in request else "GET", False
    if (early := _last_asked.get(url, -math.inf) + rate_limit.gap_s - time.monotonic()) > 0:
        time.sleep(early)
    try:
        with requests.request(
            method, url, headers=headers, timeout=(10, timeout_s + _GRACE_S), stream=True, **request
        ) as response:
            status, began = response.status_code, True
            if status in _BUSY:
                rest = max(_asked_s(response), rate_limit.after_429_s * (status == 429))
                raise BusyError(f"the server is busy (HTTP {status})", rest)
            if not response.ok:
                raise gave_up(url, f"the server refused (HTTP {status})")
            for chunk in response.iter_content(1 << 20):
                reply.write(chunk)
                check_size(f"The answer from {url}", reply.tell(), MAX_DOWNLOAD_MB)
    except requests.RequestException as error:
        if began or isinstance(error, requests.ReadTimeout) or "Connection aborted" in str(error):
            raise BusyError("the answer did not arrive whole") from error
        raise gave_up(url, "the server cannot be reached") from error
    finally:
        _last_asked[url] = time.monotonic()


def _asked_s(response: requests.Response) -> float:
    """Return the wait that `Retry-After` asks for, in seconds or by a date."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    date = parsedate_tz(asked)
    return math.ceil(mktime_tz(date) - time.time()) if date else 0.0


def gave_up(url: str, reason: object) -> ServerError:
    """Return the error for a server that gives no usable answer."""
    return ServerError(
        f"{url}: {reason}. Check your connection and try later, name another server under "
        "[download], or give an OpenStreetMap file as city.osm."
    )
