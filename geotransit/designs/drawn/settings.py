"""The keys of a drawn design."""

from typing import Annotated

from pydantic import BeforeValidator

from geotransit.settings.base import File, as_list
from geotransit.settings.design import DesignSettings


class DrawnSettings(DesignSettings):
    """`kind = "drawn"`."""

    lines: File
    """The lines file to score."""
    replace_buses: bool | None = None
    """Whether today's buses go. By default they do if the file has a bus line."""
    keep: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """The ids of today's bus lines that stay all the same."""
