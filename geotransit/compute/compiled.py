"""Decorators that compile a function with numba once, and keep the machine code."""

import hashlib
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

from geotransit.compute.linking import ForCallers
from geotransit.runtime.home import cache_home

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (geotransit\.[\w.]+) import (\w*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays. It runs without the GIL."""
    return _compile(function)


def hot(function: Function) -> Function:
    """Compile an inner loop that allocates nothing.

    Without numba's runtime a call does not count references to each array in a named tuple,
    which would cost more than scoring a move.
    """
    return _compile(function, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a `hot` function that only compiled code calls, which takes far less time."""
    return _for_callers(function)


def inlined(function: Function) -> Function:
    """Compile a small `inner` function into its callers."""
    return _for_callers(function, forceinline=True)


def _for_callers(function: Function, **options: bool) -> Function:
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    jit = numba.njit(error_model="numpy", pipeline_class=ForCallers, **unwrapped, **options)
    return cast("Function", jit(function))


@cache
def fingerprint(module: str) -> str:
    """Digest the source of one of our modules and of all that it imports from us."""
    sources, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], imported = _source(name)
            waiting += imported
    text = "".join(sources[name] for name in sorted(sources))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _source(module: str) -> tuple[str, list[str]]:
    """Return a module's text and the names that it imports, or nothing if the name is no module."""
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    text = file.read_text("utf-8") if file.is_file() else ""
    found = _IMPORT.findall(text)
    return text, [name for parent, first in found for name in (parent, f"{parent}.{first or '_'}")]


def code_folder(module: str) -> Path:
    """Return where a module's machine code is kept.

    numba misses a change to a callee in another file, so the folder's name carries it.
    The folder is the user's own, as the package's may be read-only.
    """
    return Path(numba.config.CACHE_DIR or cache_home() / "compiled") / fingerprint(module)


def _compile(function: Function, **options: bool) -> Function:
    users_choice, folder = numba.config.CACHE_DIR, code_folder(function.__module__)
    numba.config.CACHE_DIR = str(folder)
    common = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        dispatcher = numba.njit(cache=True, **common)(function)
    except RuntimeError:  # no folder at all can be written, so each run compiles
        return cast("Function", numba.njit(**common)(function))
    finally:
        numba.config.CACHE_DIR = users_choice
    _one_process_at_a_time(dispatcher)
    return cast("Function", dispatcher)


def _one_process_at_a_time(dispatcher: Any) -> None:
    """Make a process wait for another that compiles the same function, and then load its code."""
    unguarded = dispatcher.compile
    lock = FileLock(Path(dispatcher.stats.cache_path, f"{dispatcher.__name__}.lock"))

    def guarded(signature: Any) -> Any:
        # Threads take numba's lock first, or two could each hold what the other waits for.
        with global_compiler_lock, ExitStack() as held:
            with suppress(OSError, NotImplementedError):  # some network drives have no locks
                held.enter_context(lock)
            return unguarded(signature)

    dispatcher.compile = guarded
