import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer

from geotransit import InputError
from geotransit.sources.demand import raster
from tests import towns


def write(path, cells, crs, size, **options):
    """Save cells whose middle lies at the middle of the town."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(
        *towns.HOME.to_lonlat(np.array([2500.0, 1500]))[0]
    )
    corner = rasterio.Affine(
        size, 0, x - size * cells.shape[1] / 2, 0, -size, y + size * len(cells) / 2
    )
    with rasterio.open(
        path, "w", "GTiff", *cells.shape[::-1], 1, crs, corner, cells.dtype, **options
    ) as file:
        file.write(cells, 1)
    return path


@pytest.mark.parametrize(
    ("crs", "size"), [("ESRI:54009", 100), ("EPSG:4326", 1 / 1200), ("EPSG:3035", 30)]
)
@pytest.mark.parametrize("most", [50, 250_000])
def test_people_are_kept_in_any_projection_and_no_data_is_nobody(
    town, tmp_path, monkeypatch, crs, size, most
):
    monkeypatch.setattr(raster, "_MOST_CELLS", most * 20)
    cells = np.full((600, 600), 65535, np.uint16)
    cells[295:305, 295:305] = 7
    cells[0, 0] = 9000
    path = write(tmp_path / "a.tif", cells, crs, size, nodata=65535)
    places = towns.stages_of(town / "town.osm", tmp_path, demand__zones=path).places.value
    assert places.people.sum() == pytest.approx(700)
    assert places.xy[places.jobs > 0].std(axis=0)[0] > 1000


def test_a_real_raster_has_its_published_total(data):
    (path,) = (data / "rasters").glob("*.tif")
    assert raster.read_raster(path, None, shapely.box(-70.2, 12.3, -69.7, 12.7))[
        1
    ].sum() == pytest.approx(106_766, abs=1)


def test_a_raster_of_elsewhere_or_a_damaged_one_is_named(tmp_path):
    path = write(tmp_path / "a.tif", np.ones((4, 4), np.float32), "EPSG:4326", 0.01)
    with pytest.raises(InputError, match="shows nobody in the study area"):
        raster.read_raster(path, None, shapely.box(0, 0, 1, 1))
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(InputError, match=r"a\.tif is not a readable raster"):
        raster.read_raster(path, None, shapely.box(0, 0, 1, 1))
