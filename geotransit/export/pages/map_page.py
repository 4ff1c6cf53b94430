"""`map.html`: a Folium map in one file, which asks nothing of the network."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace

import folium
from geopandas import GeoDataFrame

from geotransit.export.pages.ground import language_data
from geotransit.export.pages.map_data import map_data
from geotransit.export.pages.report.first_page import rider_tiles
from geotransit.export.pages.wording import verdict
from geotransit.export.templating import asset, leaflet_files, render
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal
from geotransit.words import spoken, tr, trn

_MAP_ID = "design"
# Folium's rules for a font that this page does not use.
_GLYPHS = re.compile(r"<style>/\*\s*\* Glyphicons.*?</style>", re.DOTALL)
# The editor loads our scripts as modules. Here they are joined into one.
SHARED_SCRIPTS = "words.js", "drawing.js", "labels.js", "ground.js", "zones.js", "trip.js"
_MODULES = *SHARED_SCRIPTS, "map.js"
# Folium forbids zooming the page, which those who see poorly need.
_NO_ZOOM = re.compile(r",\s*maximum-scale=1.0,\s*user-scalable=no")
_LINKS = re.compile(r"^(?:import [^;]*;|export )", re.MULTILINE)


def map_page(area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame]) -> str:
    """Return the page.

    Folium renders its text as a template, so the study's data and Leaflet go in afterwards.

    Parameters
    ----------
    area
        The study area.
    proposal
        The design, with what it replaces.
    layers
        The design's layers, by name.
    """
    with area.language.speaking():
        return _page(area, proposal, layers, verdict(proposal))


def todays_map(today: Proposal, layers: Mapping[str, GeoDataFrame]) -> str:
    """Return the page of today's lines.

    Parameters
    ----------
    today
        Today's network, as a design with nothing before it.
    layers
        Its layers, by name.
    """
    area = today.area
    with area.language.speaking():
        today = replace(today, name=str(tr("Today's network")))
        text = trn(
            "{count:,} line runs in the study hours.",
            "{count:,} lines run in the study hours.",
            len(area.today),
        )
        return _page(area, today, layers, [str(text)])


def _page(
    area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame], sentences: list[str]
) -> str:
    leaflet = folium.Map(
        tiles=None,
        control_scale=area.on_earth,
        zoom_control=False,
        zoom_snap=0.25,
        max_zoom=19,
    )
    leaflet.default_js, leaflet.default_css = [], []
    page = leaflet.get_root().render().replace(leaflet.get_name(), _MAP_ID)
    code, title = _LINKS.sub("", "\n".join(map(asset, _MODULES))), f"{area.title}: {proposal.name}"
    data = map_data(area, proposal, layers) | {"language": language_data(code)}
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    script, style = leaflet_files().values()
    style += asset("map.css")
    head, _, rest = _NO_ZOOM.sub("", _GLYPHS.sub("", page)).partition("</head>")
    head = head.replace("<html>", f'<html lang="{spoken().tag}">') + render(
        "map_head.html", title=title
    )
    panel = render(
        "map_panel.html", title=title, notice=data["notice"], caution=data["caution"],
        verdict=sentences, tiles=rider_tiles(proposal)[:2],
    )  # fmt: skip
    body = rest.replace("</body>", "").replace("</html>", "")
    return (
        f"{head}<style>{style}</style><script>{script}</script></head>{body}{panel}"
        f'<script type="application/json" id="data">{text}</script>'
        f'<script>"use strict";\n{code}\ndrawDesign({_MAP_ID});</script></body></html>'
    )
