"""Frozen data that every layer shares. It imports nothing else of ours."""

from geotransit.model.arrays import Array, Sparse
from geotransit.model.instance import Instance, Links, Stops, TravelModel, Ways, Zones
from geotransit.model.network import Line, Network, Pattern
from geotransit.model.result import Effort, Guideway, Result, Row, Variant

__all__ = [
    "Array",
    "Effort",
    "Guideway",
    "Instance",
    "Line",
    "Links",
    "Network",
    "Pattern",
    "Result",
    "Row",
    "Sparse",
    "Stops",
    "TravelModel",
    "Variant",
    "Ways",
    "Zones",
]
