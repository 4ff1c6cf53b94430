"""A finished design, as a Python program gets it."""

import os
from collections.abc import Mapping
from functools import cached_property
from html import escape
from pathlib import Path

from geopandas import GeoDataFrame

from geotransit.export.design_files import design_files
from geotransit.export.formats.settings_file import design_table, settings_file
from geotransit.export.formats.summary import summarise
from geotransit.export.formats.summary_types import Summary
from geotransit.export.layers.design import design_layers
from geotransit.export.layers.geojson import layer_files
from geotransit.export.layers.lines import lines_layer
from geotransit.export.pages.map_page import map_page
from geotransit.export.pages.wording import headline
from geotransit.pipeline.outputs import OutputFolder
from geotransit.study.proposal import Proposal

# Stands in a drawn design's settings for lines that were never in a file.
IN_MEMORY = Path("lines in memory")


class Design:
    """One finished design. Its layers and figures are worked out when first asked for.

    Attributes
    ----------
    name
        Its name in the pipeline file, or its kind.
    map
        The path of its `map.html`, or None until it is saved.

    Parameters
    ----------
    proposal
        The design, with what it replaces.
    """

    def __init__(self, proposal: Proposal) -> None:
        self.name = proposal.name
        self.map: Path | None = None
        self._proposal = proposal

    @cached_property
    def summary(self) -> Summary:
        """The contents of its `summary.json`."""
        return summarise(self._proposal.area, self._proposal)

    @cached_property
    def layers(self) -> Mapping[str, GeoDataFrame]:
        """A GeoDataFrame for each of its GeoJSON files, by its path without the suffix."""
        return design_layers(self._proposal.area, self._proposal)

    @property
    def lines(self) -> GeoDataFrame:
        """The lines that the design chose, or its guideways."""
        return self.layers["lines"]

    @property
    def stops(self) -> GeoDataFrame:
        """The stops that they serve."""
        return self.layers["stops"]

    @property
    def zones(self) -> GeoDataFrame:
        """Each zone's trip time, before and after."""
        return self.layers["zones"]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the files that a run puts in a design's folder, and return that folder.

        They hold the design as it was made, whatever was done to its GeoDataFrames since. A file
        that is not ours stays, and ours is written beside it.

        Parameters
        ----------
        folder
            Where to write. It is made if need be.

        Raises
        ------
        OutputError
            The folder cannot be written.
        """
        with OutputFolder(Path(folder)).locked() as out:
            self.map = out.publish("/design", lambda: files_of(self._proposal, out.path))[
                "map.html"
            ]
        return out.path

    def __repr__(self) -> str:
        return f"<Design {self.name}: {headline(self._proposal.area, self._proposal)}>"

    def _repr_html_(self) -> str:
        area, proposal = self._proposal.area, self._proposal
        page = escape(map_page(area, proposal, design_layers(area, proposal)))
        frame = f'<iframe srcdoc="{page}" style="width:100%;height:560px;border:0"></iframe>'
        return f"<h3>{escape(self.name)}</h3><p>{escape(headline(area, proposal))}</p>{frame}"


def proposal_of(design: Design) -> Proposal:
    """Return what stands behind a design. This is not public.

    Parameters
    ----------
    design
        The design.
    """
    return design._proposal  # noqa: SLF001


def files_of(proposal: Proposal, folder: Path) -> dict[str, bytes]:
    """Return the files of a design's folder, with settings that repeat it from there."""
    area = proposal.area
    files = design_files(area, proposal, design_layers(area, proposal), summarise(area, proposal))
    tables = {part.name: design_table(part) for part in proposal.chain}
    for part in proposal.chain:
        if str(tables[part.name].get("lines")).endswith(IN_MEMORY.name):
            name = "lines" if part is proposal else f"lines of {part.name}"
            files |= layer_files(name, lines_layer(part.area, part.lines, part.after))
            tables[part.name]["lines"] = folder.resolve() / f"{name}.geojson"
    return files | {"settings.toml": settings_file(area.settings, area.used, tables, folder)}
