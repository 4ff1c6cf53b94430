"""Rebuild the demo city from the example that AequilibraE ships.

Run it with the test extra installed: python data/build_coquimbo.py
"""

import tempfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import osmium
import pyogrio
import shapely
from geopandas import GeoDataFrame

FOLDER = Path(__file__).with_name("coquimbo")
ONE_WAY = {1: "yes", -1: "-1", 0: "no"}


def write_streets(links: GeoDataFrame, path: Path) -> None:
    """Write the street links as OSM ways, which share a node wherever they share a position."""
    nodes: dict[tuple[float, float], int] = {}
    ways = []
    for link in links[links.link_type != "centroid_connector"].itertuples():
        points = [(round(lon, 6), round(lat, 6)) for lon, lat in link.geometry.coords]
        tags = {"highway": link.link_type, "oneway": ONE_WAY[link.direction]}
        if isinstance(link.name, str) and link.name:
            tags["name"] = link.name
        if link.speed_ab > 0:
            tags["maxspeed"] = f"{link.speed_ab:.0f}"
        ways.append(([nodes.setdefault(point, len(nodes) + 1) for point in points], tags))
    with osmium.SimpleWriter(
        osmium.io.File(str(path), "pbf,add_metadata=false"), overwrite=True
    ) as writer:
        for point, number in nodes.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=point))
        for number, (members, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=members, tags=tags))


def write_zones(zones: GeoDataFrame, links: GeoDataFrame, path: Path) -> None:
    """Write the zones with their people, cut to the homes as some reach far into desert."""
    homes = shapely.union_all(
        shapely.buffer(links[links.link_type == "residential"].geometry.array, 0.002, quad_segs=2)
    )
    zones = zones[["zone_id", "population", "geometry"]].astype({"population": int})
    whole = shapely.make_valid(zones.geometry.array)
    cut = shapely.intersection(whole, homes)
    zones = zones.set_geometry(
        shapely.simplify(np.where(shapely.is_empty(cut), whole, cut), 1e-4), crs=zones.crs
    )
    pyogrio.write_dataframe(
        zones, path, layer_options={"RFC7946": "YES", "COORDINATE_PRECISION": "5"}
    )


def main() -> None:
    """Unpack the example's database, and write both files."""
    example = distribution("aequilibrae").locate_file("aequilibrae/reference_files/coquimbo.zip")
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(str(example)) as archive:
        database = archive.extract("project_database.sqlite", scratch)
        links = pyogrio.read_dataframe(database, layer="links")
        write_streets(links, FOLDER / "coquimbo.osm.pbf")
        write_zones(
            pyogrio.read_dataframe(database, layer="zones"), links, FOLDER / "zones.geojson"
        )


if __name__ == "__main__":
    main()
