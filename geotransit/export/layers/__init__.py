"""GIS layers, and the styles that QGIS gives them."""
