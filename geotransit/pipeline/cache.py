"""Keep each stage's result, under a key made of all that it depends on."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from geotransit.compute.compiled import fingerprint
from geotransit.errors import enough_memory
from geotransit.pipeline import store
from geotransit.pipeline.digests import digest, file_digest
from geotransit.runtime.home import cache_home
from geotransit.runtime.notes import RUN, Note, listening, note, tell
from geotransit.runtime.progress import Progress
from geotransit.words import tr

Value = TypeVar("Value")
# Beyond this, the stages that were used least lately go.
MOST_CACHED_MB = 4000
_OWN_CODE = [file_digest(Path(__file__).with_name(name)) for name in ("stages.py", "store.py")]


@dataclass(frozen=True)
class Staged(Generic[Value]):
    """A stage's result, and the key by which later stages depend on it."""

    value: Value
    key: str


@dataclass(frozen=True)
class StageCache:
    """One file for each result, which all studies share. A damaged one is rebuilt."""

    progress: Progress = field(default_factory=Progress)
    folder: Path = field(default_factory=lambda: cache_home() / "stages")

    def stage(
        self,
        name: str,
        build: Callable[[], Value],
        *inputs: Any,
        by: Sequence[Callable[..., Any]] = (),
    ) -> Staged[Value]:
        """Return a stage's result, building it unless the same inputs did so before.

        `by` are the functions that build it. Their code, with all that it imports, is an input too.
        """
        code = [fingerprint(function.__module__) for function in by], _OWN_CODE
        key = digest(code, name, inputs)
        path = self.folder / f"{name}-{key[:24]}.npz"
        with self.progress.task(name) as task, enough_memory(f"The stage {name!r}"):
            if found := _load(path, key):
                task.outcome = "cached"
                tell(*found[0])
                return Staged(found[1], key)
            notes: list[Note] = []
            with listening(notes.append):
                value = build()
            self._keep(path, store.dumps((key, notes, value)))
            return Staged(value, key)

    def _keep(self, path: Path, data: bytes) -> None:
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            note(
                RUN,
                tr(
                    "The cache cannot be written ({strerror}), so the next run builds the city "
                    "again. Free some space, or set GEOTRANSIT_CACHE to another folder.",
                    strerror=error.strerror,
                ),
            )
        # Another run may be tidying up too.
        with suppress(OSError):
            room = MOST_CACHED_MB * 1e6
            for file in sorted(self.folder.iterdir(), key=lambda file: -file.stat().st_mtime):
                room -= file.stat().st_size
                if room < 0 and file != path:
                    file.unlink()


def _load(path: Path, key: str) -> tuple[tuple[Note, ...], Any] | None:
    try:
        saved_key, notes, value = store.loads(path.read_bytes())
    except MemoryError:
        raise
    except Exception:  # noqa: BLE001  (whatever is wrong with it, the remedy is to rebuild)
        return None
    with suppress(OSError):
        path.touch()
    return (notes, value) if saved_key == key else None
