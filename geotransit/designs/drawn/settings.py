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
    """Whether the buses of today or of `base` go. By default they do if the file has a bus line."""
    keep: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """The ids of the bus lines that stay all the same."""

    @property
    def reads_stations(self) -> bool:
        """Drawn lines may."""
        return True

    def ignored(self) -> dict[str, object]:
        """Return `keep`, if nothing goes."""
        return {"keep": "replace_buses = false"} if self.replace_buses is False else {}
