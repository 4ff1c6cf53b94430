"""Find out whether our shortcuts through numba's internals still work.

They cut the time to compile, and to run, severalfold. But a new numba may change what they use, so
they are tried on one small function, once for each version.
"""

import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

from geotransit.runtime.home import cache_home

HOT = {"_nrt": False, "no_cfunc_wrapper": True}
INNER = HOT | {"no_cpython_wrapper": True}


def code_home() -> Path:
    """Return the folder of all machine code. It is the user's, as ours may be read-only."""
    return Path(numba.config.CACHE_DIR or cache_home() / "compiled")


@cache
def shortcuts_work() -> bool:
    """Tell whether to use the shortcuts, and warn if they are broken."""
    if numba.config.DISABLE_JIT:
        return False
    passed = code_home() / f"numba-{numba.__version__}.tried"
    try:
        from geotransit.compute import linking, references  # noqa: PLC0415

        if not passed.exists():
            _try(linking, references)
    except Exception as error:  # noqa: BLE001  (changed internals can fail in any way)
        warnings.warn(
            f"geotransit does not know the internals of numba {numba.__version__} "
            f"({error!r:.200}). "
            "It compiles in the plain way, which is slower. Install geotransit again, to get a "
            "numba that it knows.",
            RuntimeWarning,
            stacklevel=1,
        )
        return False
    with suppress(OSError):
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.touch()
    return True


class _Pair(NamedTuple):
    values: Any
    at: int


def _try(linking: Any, references: Any) -> None:
    references.register(_Pair)
    inner = numba.njit(pipeline_class=linking.ForCallers, **INNER)(lambda x: x.values[x.at])
    outer = numba.njit(**HOT)(lambda x: inner(x) + 1)
    if outer(_Pair(np.array([3, 5]), 1)) != 6:
        raise ArithmeticError("a trial gave a wrong result")
    linking.one_process_at_a_time(outer, Path())
