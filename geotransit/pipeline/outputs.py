"""The output folder: written whole or not at all, and never over a file that is not ours."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from geotransit.errors import OutputError
from geotransit.runtime.notes import note

FORMAT = 1
# Hashing a file above every size limit would only delay its refusal.
_LARGEST_HASHED = 2_000_000_000


def file_digest(path: Path) -> str | None:
    """Return a checksum of a file, or None if there is no such file to read."""
    try:
        if (size := path.stat().st_size) > _LARGEST_HASHED:
            return str(size)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


class OutputFolder:
    """A locked folder, with a manifest of the files that we wrote and their checksums."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / ".geotransit"
        self._staging = self.private / "staging"
        self._groups: dict[str, Any] = {}

    @contextmanager
    def locked(self) -> Iterator["OutputFolder"]:
        """Hold the folder for one run. The system frees the lock if the run is killed."""
        lock = FileLock(self.private / "lock", timeout=0)
        with self._reporting_errors():
            self.private.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout as error:
                raise OutputError(
                    f"Another run is writing to {self.path}. Wait for it, or choose another --out."
                ) from error
        try:
            self._groups = self._read_manifest()
            yield self
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
            lock.release()

    def write_private(self, path: Path, data: bytes) -> None:
        """Replace one of our own bookkeeping files."""
        with self._reporting_errors():
            self._stage("private", data).replace(path)

    def publish(
        self, group: str, render: Callable[[], Mapping[str, bytes]], key: str = ""
    ) -> dict[str, Path]:
        """Write a group of files, unless the same `key` wrote them before and they are intact.

        All are staged before any is replaced, so a full disk changes nothing. Files of the group's
        last run that are not written again are removed, if unedited. Returns where each went.
        """
        old = self._groups.get(group, {"key": "", "files": {}})
        if key and key == old["key"] and all(self._is_ours(name, old) for name in old["files"]):
            return {name: self.path / name for name in old["files"]}
        with self._reporting_errors():
            files = render()
            staged = {
                name: self._stage(str(number), data)
                for number, (name, data) in enumerate(files.items())
            }
            digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
            targets = {name: self._free_name(name, digests[name], old) for name in files}
            new = {targets[name]: [digests[name]] for name in files}
            # Until every file is in place, either version counts as ours.
            either = {
                name: [*old["files"].get(name, []), *new.get(name, [])]
                for name in old["files"] | new
            }
            self._record(group, "", either)
            for name, target in targets.items():
                (self.path / target).parent.mkdir(parents=True, exist_ok=True)
                staged[name].replace(self.path / target)
            for name in old["files"].keys() - new.keys():
                if self._is_ours(name, old):
                    (self.path / name).unlink()
            self._record(group, key, new)
        return {name: self.path / target for name, target in targets.items()}

    def _stage(self, name: str, data: bytes) -> Path:
        self._staging.mkdir(exist_ok=True)
        (self._staging / name).write_bytes(data)
        return self._staging / name

    def _is_ours(self, name: str, group: dict[str, Any]) -> bool:
        path = self.path / name
        # QGIS keeps its edits to an open GeoPackage in a file beside it.
        return (
            file_digest(path) in group["files"].get(name, [])
            and not path.with_name(f"{path.name}-wal").exists()
        )

    def _free_name(self, name: str, digest: str, old: dict[str, Any]) -> str:
        path = Path(name)
        others = (
            path.with_stem(f"{path.stem}.new{n if n > 1 else ''}").as_posix() for n in count(1)
        )
        free = name
        while (
            (self.path / free).exists()
            and not self._is_ours(free, old)
            and file_digest(self.path / free) != digest
        ):
            free = next(others)
        if free != name:
            note(
                f"{self.path / name} is edited, open or not ours, so it stays. "
                f"The new one is {Path(free).name}."
            )
        return free

    def _read_manifest(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            manifest = json.loads((self.private / "manifest.json").read_bytes())
            if manifest["format"] == FORMAT:
                return {
                    name: {
                        "key": group["key"],
                        "files": {f: list(d) for f, d in group["files"].items() if _is_inside(f)},
                    }
                    for name, group in manifest["groups"].items()
                }
        return {}

    def _record(self, group: str, key: str, files: dict[str, list[str]]) -> None:
        self._groups[group] = {"key": key, "files": files}
        manifest = json.dumps({"format": FORMAT, "groups": self._groups}, indent=1)
        self.write_private(self.private / "manifest.json", manifest.encode())

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except OutputError:
            raise
        except OSError as error:
            raise OutputError(
                f"{self.path} cannot be written ({error.strerror or error}). "
                "Free some space, close "
                "its files in other programs, or choose another --out. Earlier results are kept."
            ) from error


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts
