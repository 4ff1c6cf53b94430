"""Ask a server politely: one request at a time, bounded retries, and a cache of good answers."""

import hashlib
import json
import threading
import time
import uuid
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import requests

from geotransit.errors import OutputError, ServerError
from geotransit.runtime.home import cache_home
from geotransit.runtime.notes import note
from geotransit.settings.sections import DownloadSettings
from geotransit.sources.limits import MAX_DOWNLOAD_MB, check_size

_BUSY = {429, 500, 502, 503, 504}
_LONGEST_WAIT_S = 60
_one_at_a_time = threading.Lock()


class BusyError(Exception):
    """The server failed in a way that may pass."""


def download(
    url: str,
    request: dict[str, Any],
    suffix: str,
    save: Callable[[Any, Path], None],
    settings: DownloadSettings,
) -> Path:
    """Return the cached answer to a request, fetching it first if need be.

    `save` checks the decoded JSON and writes it to a file. It raises `BusyError` to try again.
    """
    key = hashlib.sha256(json.dumps([url, request], sort_keys=True).encode()).hexdigest()[:24]
    path = cache_home() / "downloads" / f"{key}{suffix}"
    with _one_at_a_time:
        if not _is_whole(path):
            draft = path.with_name(f"draft-{uuid.uuid4().hex}{suffix}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                _fetch_with_retries(url, request, lambda reply: save(reply, draft), settings)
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
                draft.unlink(missing_ok=True)
    return path


def _checksum(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_whole(path: Path) -> bool:
    try:
        return _checksum(path).read_bytes() == _digest(path).encode()
    except OSError:
        return False


def _fetch_with_retries(
    url: str, request: dict[str, Any], save: Callable[[Any], None], settings: DownloadSettings
) -> None:
    for attempt in range(settings.retries + 1):
        try:
            save(_fetch(url, request, settings.timeout_s))
        except BusyError as error:
            if attempt == settings.retries:
                raise _gave_up(url, error) from error
            wait = min(settings.retry_wait_s * 2**attempt, _LONGEST_WAIT_S)
            note(f"{url}: {error}. Retry {attempt + 1} of {settings.retries} in {wait:g} s.")
            time.sleep(wait)
        else:
            return


def _fetch(url: str, request: dict[str, Any], timeout_s: float) -> Any:
    headers = {"User-Agent": f"geotransit/{version('geotransit')} (public transport design)"}
    method = "POST" if "data" in request else "GET"
    body = bytearray()
    try:
        with requests.request(
            method, url, headers=headers, timeout=(10, timeout_s + 10), stream=True, **request
        ) as response:
            if response.status_code in _BUSY:
                raise BusyError(f"the server is busy (HTTP {response.status_code})")
            if not response.ok:
                raise _gave_up(url, f"the server refused (HTTP {response.status_code})")
            for chunk in response.iter_content(1 << 20):
                body += chunk
                check_size(f"The answer from {url}", len(body), MAX_DOWNLOAD_MB)
    except (requests.ReadTimeout, requests.exceptions.ChunkedEncodingError) as error:
        raise BusyError("the answer did not arrive whole") from error
    except requests.RequestException as error:
        raise _gave_up(url, "the server cannot be reached") from error
    try:
        return json.loads(body)
    except ValueError as error:
        raise BusyError("the answer is not JSON") from error


def _gave_up(url: str, reason: object) -> ServerError:
    return ServerError(
        f"{url}: {reason}. Check your connection and try later, name another server under "
        "[download], or give an OpenStreetMap file as city.osm."
    )
