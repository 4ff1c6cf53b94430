"""Design public transport for real cities. All that `__all__` does not list is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geotransit.errors import GeotransitError, InputError, OutputError, ServerError
from geotransit.runtime.version import __version__

if TYPE_CHECKING:
    from geotransit.export.formats.summary_types import Summary
    from geotransit.pipeline.api import load, run
    from geotransit.pipeline.city import City
    from geotransit.pipeline.design import Design
    from geotransit.pipeline.study import Study

__all__ = [
    "City",
    "Design",
    "GeotransitError",
    "InputError",
    "OutputError",
    "ServerError",
    "Study",
    "Summary",
    "__version__",
    "load",
    "run",
]

# These take seconds to import, which `geotransit --help` should not pay.
_LAZY = {
    "load": "pipeline.api",
    "run": "pipeline.api",
    "City": "pipeline.city",
    "Design": "pipeline.design",
    "Study": "pipeline.study",
    "Summary": "export.formats.summary_types",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'geotransit' has no attribute {name!r}")
    return getattr(import_module(f"geotransit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
