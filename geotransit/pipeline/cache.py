"""Keep each stage's result, under a key made of all that it depends on."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from geotransit.compute.compiled import fingerprint
from geotransit.pipeline import store
from geotransit.pipeline.outputs import OutputFolder, file_digest
from geotransit.runtime.notes import listening, note
from geotransit.runtime.progress import Progress
from geotransit.settings.base import Section
from geotransit.sources.layers import layer_file

Value = TypeVar("Value")

FORMAT = 1


@dataclass(frozen=True)
class Staged(Generic[Value]):
    """A stage's result, and the key by which later stages depend on it."""

    value: Value
    key: str


@dataclass(frozen=True)
class StageCache:
    """One file for each stage, in the output folder. A damaged or outdated one is rebuilt."""

    folder: OutputFolder
    progress: Progress

    def stage(self, name: str, build: Callable[[], Value], *inputs: Any) -> Staged[Value]:
        """Return a stage's result, building it unless the same inputs did so before."""
        code = fingerprint("geotransit.pipeline.stages")
        key = hashlib.sha256(
            json.dumps([FORMAT, code, inputs], default=_describe).encode()
        ).hexdigest()
        path = self.folder.private / f"{name}.npz"
        with self.progress.task(name) as task:
            if found := _load(path, key):
                task.outcome = "cached"
                for text in found[0]:
                    note(text)
                return Staged(found[1], key)
            notes: list[str] = []
            with listening(notes.append):
                value = build()
            self.folder.write_private(path, store.dumps((key, notes, value)))
            return Staged(value, key)


def _load(path: Path, key: str) -> tuple[tuple[str, ...], Any] | None:
    try:
        saved_key, notes, value = store.loads(path.read_bytes())
    except Exception:  # noqa: BLE001  (whatever is wrong with it, the remedy is to rebuild)
        return None
    return (notes, value) if saved_key == key else None


def _describe(value: Any) -> Any:
    """Stand in for an input in a key. A file counts by its contents, not its date."""
    if isinstance(value, Staged):
        return value.key
    if isinstance(value, Section):
        return dict(value)
    if isinstance(value, Path):
        path = layer_file(value)
        if path.is_dir():
            files = sorted(path.rglob("*"))
        elif path.suffix.lower() == ".shp":
            files = sorted(file for file in path.parent.glob("*") if file.stem == path.stem)
        else:
            files = [path, path.with_name(f"{path.name}-wal")]
        return [value.name, [file_digest(file) for file in files]]
    return repr(value)
