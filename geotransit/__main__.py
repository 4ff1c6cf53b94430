"""Lets `python -m geotransit` stand for the `geotransit` command."""

from geotransit.cli import app

app(prog_name="geotransit")
