"""Large inputs beside release 2: a dense OMX file, and a very fine raster of a whole country."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openmatrix
import rasterio

from benchmarks.common import RELEASE_2, ROOT, checkout, header, row

ZONES, TILE = 1200, 4096
# Release 2 holds a whole raster, so the larger would take more memory than the machine has.
SMALLER, LARGER = 3 * TILE, 10 * TILE
READ_OMX = """
read_pairs = importlib.import_module(f"{home}.trips").read_pairs
import h5py
started = time.perf_counter()
pairs = read_pairs(path)
pairs.note_repeats()
total = pairs.value.sum()
"""
READ_RASTER = """
read_raster = importlib.import_module(f"{home}.raster").read_raster
import rasterio, shapely
started = time.perf_counter()
total = read_raster(path, None, shapely.box(10, 48, 12, 50))[1].sum()
"""


def write_omx(path):
    with openmatrix.open_file(str(path), "w") as file:
        file["trips"] = np.random.default_rng(1).random((ZONES, ZONES))
    return path


def write_raster(path, side):
    """Write two degrees square, `side` cells each way, of which one in a hundred has people."""
    rng, step = np.random.default_rng(1), 2 / side
    tile = (rng.random((TILE, TILE)) < 0.01).astype(np.float32)
    form = {"width": side, "height": side, "count": 1, "dtype": "float32", "tiled": True}
    where = {"crs": 4326, "transform": rasterio.Affine(step, 0, 10, 0, -step, 50)}
    with rasterio.open(path, "w", compress="zstd", zstd_level=1, **form, **where) as file:
        for top, left in np.ndindex(side // TILE, side // TILE):
            window = tuple((at * TILE, (at + 1) * TILE) for at in (top, left))
            file.write(tile, 1, window=window)
    return path


def measured(code, program, path):
    """Return the seconds, the peak GB and the total of a program that reads a file."""
    whole = (
        "import importlib, resource, sys, time, pathlib\n"
        f"home, path = 'geotransit.sources{'.demand' * (code == ROOT)}', pathlib.Path(sys.argv[1])"
        f"{program}"
        "print(time.perf_counter() - started, resource.getrusage(0).ru_maxrss / 1e6, total)"
    )
    env = os.environ | {"PYTHONPATH": str(code)}
    printed = subprocess.check_output([sys.executable, "-P", "-c", whole, path], env=env)
    return [*map(float, printed.split())]


if __name__ == "__main__":
    header("Input", "Seconds (release 2)", "Times as fast", "Peak GB (release 2)", "Same total")
    with tempfile.TemporaryDirectory() as folder:
        old, raster = checkout(RELEASE_2, Path(folder)), Path(folder, "a.tif")
        for name, program, path in (
            (f"OMX, {ZONES:,} zones", READ_OMX, write_omx(Path(folder, "a.omx"))),
            (f"Raster, {SMALLER**2:,} cells", READ_RASTER, write_raster(raster, SMALLER)),
        ):
            now, then = (measured(code, program, path) for code in (ROOT, old))
            seconds, memory = (f"{now[at]:.2f} ({then[at]:.2f})" for at in (0, 1))
            row(name, seconds, f"{then[0] / now[0]:.1f}", memory, np.isclose(now[2], then[2]))
        took, peak, _ = measured(ROOT, READ_RASTER, write_raster(raster, LARGER))
        row(f"Raster, {LARGER**2:,} cells", f"{took:.2f}", "", f"{peak:.2f}", "")
