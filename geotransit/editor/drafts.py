"""Versions of lines, kept as the features of a lines file and always scored as read from them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from geopandas import GeoDataFrame

from geotransit.export.layers.lines import lines_layer
from geotransit.model import Line, Network, Row
from geotransit.sources.files.layers import as_checked_layer
from geotransit.study.area import StudyArea
from geotransit.study.lines.reading import read_lines

Keys = tuple[str, ...]


class Drafts:
    """Every version of every line, by a key that follows from its features."""

    def __init__(self, area: StudyArea) -> None:
        self._area = area
        self.features: dict[str, list[Row]] = {}
        self._lines: dict[str, Line] = {}

    def add(self, lines: Sequence[Line], colours: Mapping[str, str]) -> list[str]:
        """Keep some lines, and return their keys. One without a given colour gets its own."""
        by_line, keys = defaultdict(list), []
        for feature in json.loads(
            lines_layer(self._area, Network(tuple(lines))).to_json(drop_id=True)
        )["features"]:
            by_line[feature["properties"]["line"]].append(feature)
        for line in lines:
            for feature in by_line[line.id]:
                fields = feature["properties"]
                # A name that only follows from the ends must change with them.
                fields["name"] = line.name
                fields["colour"] = colours.get(line.id, fields["colour"])
            keys.append(hashlib.sha256(json.dumps(by_line[line.id]).encode()).hexdigest()[:16])
            self.features[keys[-1]] = by_line[line.id]
        return keys

    def layer(self, keys: Iterable[str]) -> GeoDataFrame:
        """Return some versions as a lines file."""
        return GeoDataFrame.from_features([f for key in keys for f in self.features[key]], crs=4326)

    def network(self, keys: Sequence[str]) -> Network:
        """Return some versions, of different lines, as they are scored."""
        if unread := [key for key in keys if key not in self._lines]:
            layer = as_checked_layer(self.layer(unread), "The scenario", (1,), None, self._area.box)
            self._lines |= dict(zip(unread, read_lines(self._area, layer), strict=True))
        return Network(tuple(self._lines[key] for key in keys))

    def field(self, key: str, name: str) -> str:
        """Return a version's `line` or `colour`."""
        return str(self.features[key][0]["properties"][name])
