"""The output folder: written whole or not at all, and never over a file that is not ours."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from geotransit.errors import OutputError
from geotransit.pipeline.digests import file_digest
from geotransit.runtime.notes import RUN, note
from geotransit.words import tr

FORMAT = 1


class FileHeldError(OutputError):
    """A file cannot be replaced, as when Excel has it open on Windows."""


@dataclass(frozen=True)
class Group:
    """Files that are written together, each with the checksums that make it ours.

    `key` changes whenever their contents might. `basis` says what they were made from.
    """

    files: dict[str, list[str]] = field(default_factory=dict)
    key: str = ""
    basis: dict[str, str] = field(default_factory=dict)


class OutputFolder:
    """A locked folder, with a manifest of the files that we wrote and their checksums.

    Parameters
    ----------
    path
        The file to read.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.private = path / ".geotransit"
        self._staging = self.private / "staging"
        self.groups: dict[str, Group] = {}
        self.changed: set[str] = set()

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
            self.groups = self._read_manifest()
            for outdated in self.private.glob("*.npz"):  # release 1 kept its cache here
                outdated.unlink()
            yield self
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
            lock.release()

    def publish(
        self,
        name: str,
        render: Callable[[], Mapping[str, bytes]],
        key: str = "",
        basis: dict[str, str] | None = None,
    ) -> dict[str, Path]:
        """Write a group of files, unless the same `key` wrote them before and they are intact.

        Either all are replaced or none is. Files of the group's last run that are not written
        again are removed, if unedited. Returns where each went.

        Parameters
        ----------
        name
            The group's name.
        render
            Returns each file's contents by its path, and is called only if need be.
        key
            What changes whenever they might, or nothing.
        basis
            What they are made from, by which they are later found out of date.

        Raises
        ------
        OutputError
            A file cannot be written.
        """
        old = self.groups.get(name, Group())
        with self._reporting_errors():
            if key and key == old.key and all(self._is_ours(file, old) for file in old.files):
                self._record(name, replace(old, basis=basis or {}))
                return {file: self.path / file for file in old.files}
            files = render()
            targets = {file: self._free_name(file, data, old) for file, data in files.items()}
            contents: dict[str, bytes | None] = {
                file: None for file in old.files if self._is_ours(file, old)
            }
            contents |= {targets[file]: data for file, data in files.items()}
            self._change(name, contents, Group({}, key, basis or {}))
        if self.groups[name].files != old.files:
            self.changed.add(name)
        return {file: self.path / target for file, target in targets.items()}

    def amend(self, name: str, change: Callable[[str, bytes], bytes], *suffixes: str) -> None:
        """Pass some of a group's files through a function, unless the user edited them."""
        group, contents = self.groups[name], dict[str, bytes | None]()
        with self._reporting_errors():
            for file in group.files:
                if file.endswith(suffixes) and self._is_ours(file, group):
                    data = (self.path / file).read_bytes()
                    if (new := change(file, data)) != data:
                        contents[file] = new
            if contents:
                self._change(name, contents, group)

    def _change(self, name: str, contents: dict[str, bytes | None], group: Group) -> None:
        """Write files, or remove those that are None, and record them in `group`."""
        old = self.groups.get(name, Group())
        new = {file: [_checksum(data)] for file, data in contents.items() if data is not None}
        staged = {
            self.path / file: None if data is None else self._stage(data)
            for file, data in contents.items()
        }
        # If the run is killed before every file is in place, either version counts as ours.
        either = {file: [*old.files.get(file, []), *new.get(file, [])] for file in old.files | new}
        self._record(name, Group(either))
        try:
            self._swap(staged)
        except BaseException:
            self._record(name, old)
            raise
        self._record(name, replace(group, files=group.files | new))

    def _swap(self, staged: dict[Path, Path | None]) -> None:
        """Move each staged file into place, or on any failure put back what was there."""
        with ExitStack() as undo:
            for target, source in staged.items():
                backup = self._backup(target)
                target.parent.mkdir(parents=True, exist_ok=True)
                try:
                    source.replace(target) if source else target.unlink()
                except PermissionError as error:
                    raise FileHeldError(
                        f"{target} cannot be replaced. Close it in the program that has it open, "
                        "and run again. Earlier results are kept."
                    ) from error
                undo.callback(partial(backup.replace, target) if backup else target.unlink)
            undo.pop_all()
        emptied = {target.parent for target, source in staged.items() if not source}
        for folder in sorted(emptied, reverse=True):
            with suppress(OSError):
                folder.rmdir()

    def _backup(self, path: Path) -> Path | None:
        if not path.exists():
            return None
        backup = self._staging / uuid.uuid4().hex
        try:
            backup.hardlink_to(path)
        except OSError:  # not every file system has links
            shutil.copyfile(path, backup)
        return backup

    def _stage(self, data: bytes) -> Path:
        self._staging.mkdir(exist_ok=True)
        path = self._staging / uuid.uuid4().hex
        path.write_bytes(data)
        return path

    def _is_ours(self, name: str, group: Group) -> bool:
        path = self.path / name
        # QGIS keeps its edits to an open GeoPackage in a file beside it.
        return (
            file_digest(path) in group.files.get(name, [])
            and not path.with_name(f"{path.name}-wal").exists()
        )

    def _free_name(self, name: str, data: bytes, old: Group) -> str:
        path = Path(name)
        others = (
            path.with_stem(f"{path.stem}.new{n if n > 1 else ''}").as_posix() for n in count(1)
        )
        free = name
        while (
            (self.path / free).exists()
            and not self._is_ours(free, old)
            and file_digest(self.path / free) != _checksum(data)
        ):
            free = next(others)
        if free != name:
            note(
                RUN,
                tr(
                    "{path} is edited, open or not ours, so it stays. The new one is {free}.",
                    path=self.path / name,
                    free=Path(free).name,
                ),
            )
        return free

    def _read_manifest(self) -> dict[str, Group]:
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            manifest = json.loads((self.private / "manifest.json").read_bytes())
            if manifest["format"] == FORMAT:
                return {
                    name: Group(
                        {f: list(sums) for f, sums in group["files"].items() if _is_inside(f)},
                        group["key"],
                        dict(group.get("basis", {})),
                    )
                    for name, group in manifest["groups"].items()
                }
        return {}

    def _record(self, name: str, group: Group) -> None:
        if self.groups.get(name) != group:
            self.groups[name] = group
            groups = {name: asdict(group) for name, group in self.groups.items()}
            manifest = json.dumps({"format": FORMAT, "groups": groups}, indent=1)
            self._stage(manifest.encode()).replace(self.private / "manifest.json")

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


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts
