"""A scenario, and the journal on disk that it is replayed from.

A journal has one JSON record a row, and only ever grows. So a crash can at most tear the last row,
which was never acknowledged.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from geotransit.editor.drafts import Drafts
from geotransit.errors import InputError, OutputError
from geotransit.model import Row
from geotransit.words import tr

FORMAT = 1


class Scenario:
    """A named network with its history. `revision` counts the records.

    `export` holds the `folder` and the `lines` of its last one.
    """

    def __init__(self, path: Path, drafts: Drafts) -> None:
        self.id = path.stem
        self.name = ""
        self.revision = 0
        self.locked: list[str] = []
        self.deleted = False
        self.budget: float | None = None
        self.export: Row = {}
        self._path = path
        self._drafts = drafts
        self._history: list[tuple[str, tuple[str, ...]]] = []
        self._at = -1
        self._stored: set[str] = set()
        self._size = 0

    @staticmethod
    def create(path: Path, drafts: Drafts, name: str, keys: Sequence[str]) -> "Scenario":
        """Begin a journal."""
        scenario = Scenario(path, drafts)
        scenario.edit("", keys, format=FORMAT, name=name)
        return scenario

    @staticmethod
    def open(path: Path, drafts: Drafts) -> "Scenario":
        """Replay a journal."""
        scenario = Scenario(path, drafts)
        for number, row in enumerate(path.read_bytes().split(b"\n")[:-1], 1):
            try:
                record = json.loads(row)
                if number == 1 and record["format"] != FORMAT:
                    raise InputError(f"{path} is of format {record['format']}. Upgrade geotransit.")
                scenario._apply(record, len(row) + 1)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(
                    f"{path}, row {number}, is damaged. Delete it and the rows after it."
                ) from error
        scenario.deleted |= not scenario.revision
        return scenario

    @property
    def keys(self) -> tuple[str, ...]:
        """The versions of its lines."""
        return self._history[self._at][1]

    @property
    def start(self) -> tuple[str, ...]:
        """Those that it began with."""
        return self._history[0][1]

    def step(self, back: bool) -> str:
        """Return the edit that undo would take back or redo make again, if there is one."""
        at = self._at + (not back)
        return self._history[at][0] if at < len(self._history) else ""

    def edit(self, label: str, keys: Sequence[str], **more: object) -> None:
        """Save new lines."""
        new = {key: self._drafts.features[key] for key in keys if key not in self._stored}
        self.record(more | {"edit": label, "lines": list(keys), "features": new})

    def record(self, record: Row) -> None:
        """Put a record on the disk, and only then act on it."""
        row = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        try:
            with self._path.open("ab") as file:
                file.truncate(self._size)
                file.write(row)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            text = tr("This was not saved, as {path} cannot be written ({why}). Free some space.")
            raise OutputError(str(text(path=self._path, why=error.strerror))) from error
        self._apply(record, len(row))

    def _apply(self, record: Row, size: int) -> None:
        if "edit" in record:
            self._drafts.features |= record["features"]
            self._stored |= set(record["features"])
            self._history[self._at + 1 :] = [(record["edit"], tuple(record["lines"]))]
        self._at += ("edit" in record) + record.get("move", 0)
        self.name = record.get("name", self.name)
        self.locked = record.get("locked", self.locked)
        self.deleted = record.get("deleted", self.deleted)
        self.budget = record.get("budget", self.budget)
        self.export = record.get("export", self.export)
        self.revision += 1
        self._size += size
