"""The command line."""

from geotransit.cli.commands import app

__all__ = ["app"]
