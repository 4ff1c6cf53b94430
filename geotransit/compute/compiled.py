"""Decorators that compile a function with numba once, and keep the machine code."""

import hashlib
import re
import tempfile
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from geotransit.compute.shortcuts import HOT, INNER, code_home, shortcuts_work

if shortcuts_work():
    from geotransit.compute import linking, references

Fields = TypeVar("Fields", bound=type)
Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (geotransit\.[\w.]+) import ([\w, ]*)", re.MULTILINE)


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays. It runs without the GIL.

    Parameters
    ----------
    function
        The function to compile.

    Returns
    -------
    Function
        The compiled function, whose machine code is cached.
    """
    return _compile(function)


def hot(function: Function) -> Function:
    """Compile an inner loop that allocates nothing.

    Without numba's runtime a call does not count references to each array in a named tuple,
    which would cost more than scoring a move.

    Parameters
    ----------
    function
        The function to compile.

    Returns
    -------
    Function
        The compiled function, whose machine code is cached.
    """
    return _compile(function, **HOT) if shortcuts_work() else _compile(function)


def inner(function: Function) -> Function:
    """Compile a `hot` function that only compiled code calls, which takes far less time.

    Parameters
    ----------
    function
        The function to compile.

    Returns
    -------
    Function
        A function for compiled callers.
    """
    return _for_callers(function)


def inlined(function: Function) -> Function:
    """Compile a small `inner` function into its callers.

    Parameters
    ----------
    function
        The function to compile.

    Returns
    -------
    Function
        A function for compiled callers.
    """
    return _for_callers(function, forceinline=True)


def by_reference(fields: Fields) -> Fields:
    """Mark a named tuple whose fields compiled code only reads by name, and never returns.

    Parameters
    ----------
    fields
        Its class, which is returned.
    """
    if shortcuts_work():
        references.register(fields)
    return fields


def _for_callers(function: Function, **options: bool) -> Function:
    if not shortcuts_work():
        return cast("Function", numba.njit(error_model="numpy")(function))
    jit = numba.njit(error_model="numpy", pipeline_class=linking.ForCallers, **INNER, **options)
    return cast("Function", jit(function))


@cache
def fingerprint(module: str) -> str:
    """Digest the source of one of our modules and of all that it imports from us.

    Parameters
    ----------
    module
        Its full name.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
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
    named = [f"{parent}.{name}" for parent, names in found for name in names.split(", ") if name]
    return text, [parent for parent, _ in found] + named


def code_folder(module: str) -> Path:
    """Return where a module's machine code is kept.

    numba misses a change to a callee in another file, so the folder's name carries it.

    Parameters
    ----------
    module
        Its full name.
    """
    return code_home() / (fingerprint(module) + "-plain" * (not shortcuts_work()))


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    users_choice, folder = numba.config.CACHE_DIR, code_folder(function.__module__)
    common = {"nogil": True, "error_model": "numpy", **options}
    # numba would fall back on a folder without the fingerprint, and run outdated code from there.
    if not _is_writable(folder):
        return cast("Function", numba.njit(**common)(function))
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(cache=True, **common)(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
        return cast("Function", numba.njit(**common)(function))
    if shortcuts_work():
        linking.one_process_at_a_time(dispatcher, Path(dispatcher.stats.cache_path))
    return cast("Function", dispatcher)


@cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _interpreted(function: Function) -> Function:
    """Let integers wrap round, and floats divide by zero, as silently as in compiled code."""

    @wraps(function)
    def quiet(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast("Function", quiet)
