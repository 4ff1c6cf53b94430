"""Large cities: two real ones, and ten copies of a third beside one."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from benchmarks.common import DATA, header, pipeline_file, row, steps, title, watched
from benchmarks.tiling import write_tiled, write_tiled_feed
from geotransit.runtime.home import cache_home

PORTO_ALEGRE = DATA / "cities/porto_alegre"
BOX = (-51.2555, -30.1088, -51.1404, -30.0001)
STEPS = {
    "Streets to today's lines": None,
    "Today's riders": "riders",
    "A redesign of 20,000 evaluations": "bus",
    "Its lines scored, with a timetable": "drawn",
    "The report": "report",
}


def run(cache, source, *flags, **keys):
    settings = [word for key in keys for word in ("--set", f"{key}={json.dumps(keys[key])}")]
    return watched(cache, "run", source, *flags, *settings, compiled=cache_home() / "compiled")


def stop_count(cache):
    return len(json.loads((cache / "out/city/stops.geojson").read_bytes())["features"])


def copies_with_links(cache, box, grid):
    """Count the copies whose middle has links, which only the main part of the streets gets."""
    ends = gpd.read_file(cache / "out/city/links.geojson").get_coordinates().to_numpy()
    copy, within = np.divmod((ends - box[:2]) / np.subtract(box[2:], box[:2]) * grid, 1)
    return len(np.unique(copy[(np.abs(within - 0.5) < 0.25).all(axis=1)], axis=0))


def real(scratch):
    header(
        "City", "Stops", "Buses", "Lines", "Evaluations", "Search (s)", "All (s)", "GB", "Map MB"
    )
    for source in (DATA / "cities/milan/milan.osm.pbf", pipeline_file("singapore")):
        done = run(cache := scratch / source.name.partition(".")[0], source)
        summary = json.loads((cache / "out/bus/summary.json").read_bytes())
        row(
            title(cache.name),
            f"{stop_count(cache):,}",
            f"{summary['after']['vehicles']:,.0f}",
            len(summary["lines"]),
            f"{summary['evaluations']:,}",
            f"{summary['seconds']:.0f}",
            f"{done.seconds:.0f}",
            f"{done.peak_gb:.2f}",
            f"{(cache / 'out/bus/map.html').stat().st_size / 1e6:.1f}",
        )


class Copies(NamedTuple):
    """Each step's seconds, the peak memory and the stops."""

    steps: dict
    peak_gb: float
    stops: int


def copies(scratch, columns, rows):
    """Design buses and their day on copies of a city."""
    (cache := scratch / f"{columns}x{rows}").mkdir()
    osm, feed = cache / "city.osm.pbf", cache / "gtfs.zip"
    box = write_tiled(PORTO_ALEGRE / "porto_alegre.osm.pbf", BOX, osm, columns, rows)
    write_tiled_feed(PORTO_ALEGRE / "gtfs_bus_eptc.zip", BOX, feed, columns, rows)
    city = {"city.bbox": box, "existing.gtfs": str(feed), "existing.hours": ["12:30", "14:30"]}
    bus = {"designs.bus.fleet": "existing"}
    first = run(cache, osm, "--evaluations", 20_000, **city, **bus)
    if copies_with_links(cache, box, (columns, rows)) < columns * rows:
        sys.exit("The copies are not all joined, so the city is smaller than it should be.")
    day = {"kind": "drawn", "lines": str(cache / "out/bus/lines.geojson"), "timetable": True}
    keys = {f"designs.drawn.{key}": value for key, value in day.items()}
    second = run(cache, osm, "--design", "drawn", **city, **keys)
    return Copies(
        steps(second) | steps(first),
        max(first.peak_gb, second.peak_gb),
        stop_count(cache),
    )


def tenfold(scratch):
    both = one, ten = copies(scratch, 1, 1), copies(scratch, 5, 2)
    header("Step", *(f"{size.stops:,} stops" for size in both), "Grows")
    for name, took in zip(STEPS, zip(*map(by_group, both), strict=True), strict=True):
        row(name, *(f"{own:.1f} s" for own in took), f"{took[1] / took[0]:.1f}")
    memory = (f"{size.peak_gb:.2f} GB" for size in both)
    row("Peak memory", *memory, f"{ten.peak_gb / one.peak_gb:.1f}")


def by_group(size):
    """Return the seconds of each of STEPS. The first is all that the others leave."""
    named = [size.steps[step] for step in filter(None, STEPS.values())]
    return sum(size.steps.values()) - sum(named) - size.steps["today"], *named


PARTS = {part.__name__: part for part in (real, tenfold)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    with tempfile.TemporaryDirectory() as folder:
        for part in parser.parse_args().only:
            PARTS[part](Path(folder))
