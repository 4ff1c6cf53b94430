"""The matrices as one NumPy archive, in the format that docs/outputs.md describes."""

import io
from typing import Any

import numpy as np

from geotransit.city.candidates.matrices import Matrices
from geotransit.city.demand.zones import Demand
from geotransit.model import Stops
from geotransit.model.travel_model import Rates
from geotransit.settings.sections import ModelSettings

FORMAT = 1


def matrices_file(stops: Stops, demand: Demand, matrices: Matrices, model: ModelSettings) -> bytes:
    """Return the contents of `matrices.npz`.

    Parameters
    ----------
    stops
        The city's stops.
    demand
        The zones and their trips.
    matrices
        The times by bus, by car and on foot.
    model
        The keys of `[model]`.
    """
    bus = matrices.bus
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "stop_ids": stops.ids,
        "zone_ids": demand.ids,
        "demand_is_estimate": demand.is_estimate,
        "trips": demand.trips,
        "car_min": matrices.car_min,
        "walk_min": matrices.walk_min,
        "bus_from": bus.origin,
        "bus_to": bus.destination,
        "bus_min": bus.minutes,
        "bus_km": bus.km,
        "bus_operating_cost": Rates(model.cost_per_vehicle_hour, model.cost_per_vehicle_km).cost(
            bus.minutes / 60, bus.km
        ),
        "construction_cost": bus.km * model.construction_cost_per_km,
        "access_zone": matrices.access.rows(),
        "access_stop": matrices.access.to,
        "access_min": matrices.access.value,
        "transfer_from": matrices.transfers.rows(),
        "transfer_to": matrices.transfers.to,
        "transfer_min": matrices.transfers.value,
    }
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
