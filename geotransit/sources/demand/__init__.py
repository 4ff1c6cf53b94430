"""People and their travel: zones, rasters, trip tables and passenger counts."""
