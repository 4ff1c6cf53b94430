"""Run by QGIS's own Python: load, inspect and render every layer of a study, and print JSON."""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize


def inspect(source):
    layer = core.QgsVectorLayer(source, "layer", "ogr")
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(400, 300))
    settings.setExtent(layer.extent().buffered(0.002))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    names = (
        [feature["name"] for feature in layer.getFeatures()]
        if "name" in layer.fields().names()
        else []
    )
    return {
        "crs": layer.crs().authid(),
        "features": layer.featureCount(),
        "styled": layer.loadDefaultStyle()[1],
        "renderer": layer.renderer().type(),
        "labels": layer.labelsEnabled(),
        "symbol_layers": [
            symbol.symbolLayerCount()
            for symbol in layer.renderer().symbols(core.QgsRenderContext())
        ],
        "colours": sorted({image.pixelColor(x, y).name() for x in range(400) for y in range(300)}),
        "names": [name for name in names if isinstance(name, str)],
    }


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    folder = Path(sys.argv[1])
    package = str(folder / "study.gpkg")
    tables = [part.name() for part in core.QgsProviderRegistry.instance().querySublayers(package)]
    sources = {name: f"{package}|layername={name}" for name in tables if name != "layer_styles"}
    sources.update(
        {path.relative_to(folder).as_posix(): str(path) for path in folder.rglob("*.geojson")}
    )
    sys.stdout.write(json.dumps({name: inspect(source) for name, source in sources.items()}))
