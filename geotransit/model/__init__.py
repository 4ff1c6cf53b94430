"""Frozen data that every layer shares. It imports nothing else of ours."""

from geotransit.model.arrays import Array, Sparse
from geotransit.model.instance import Instance, Links, Stops, Ways
from geotransit.model.network import Line, Network, Pattern
from geotransit.model.result import Effort, Guideway, Result, Row, Variant
from geotransit.model.travel import Ends, Travel
from geotransit.model.travel_model import TravelModel

__all__ = [
    "Array",
    "Effort",
    "Ends",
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
    "Travel",
    "TravelModel",
    "Variant",
    "Ways",
]
