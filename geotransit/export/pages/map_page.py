"""`map.html`: a Folium map in one file, which asks nothing of the network."""

import json
import re
from collections.abc import Mapping

import folium
from geopandas import GeoDataFrame

from geotransit.export.pages.map_data import map_data
from geotransit.export.templating import asset, leaflet_files, render
from geotransit.study.area import StudyArea
from geotransit.study.proposal import Proposal

_MAP_ID = "design"
# Folium's rules for a font that this page does not use.
_GLYPHS = re.compile(r"<style>/\*\s*\* Glyphicons.*?</style>", re.DOTALL)
# The editor loads our scripts as modules. Here they are joined into one.
_MODULES = ("drawing.js", "zones.js", "trip.js", "map.js")
_LINKS = re.compile(r"^(?:import [^;]*;|export )", re.MULTILINE)


def map_page(area: StudyArea, proposal: Proposal, layers: Mapping[str, GeoDataFrame]) -> str:
    """Return the page.

    Folium renders its text as a template, so the study's data and Leaflet go in afterwards.
    """
    leaflet = folium.Map(
        tiles=None,
        control_scale=area.on_earth,
        zoom_control="topright",
        zoom_snap=0.25,
        max_zoom=19,
    )
    leaflet.default_js, leaflet.default_css = [], []
    page = leaflet.get_root().render().replace(leaflet.get_name(), _MAP_ID)
    data = map_data(area, proposal, layers)
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    script, style = leaflet_files().values()
    style += asset("map.css")
    head, _, rest = _GLYPHS.sub("", page).partition("</head>")
    added = (
        render("map_head.html", title=data["title"])
        + f"<style>{style}</style><script>{script}</script>"
    )
    ours = f'{asset("map_panel.html")}<script type="application/json" id="data">{text}</script>'
    code = _LINKS.sub("", "\n".join(map(asset, _MODULES)))
    ours += f'<script>"use strict";\n{code}\ndrawDesign({_MAP_ID});</script>'
    body = rest.replace("</body>", "").replace("</html>", "")
    return f"{head.replace('<html>', '<html lang=en>')}{added}</head>{body}{ours}</body></html>"
