"""Cooling by feedback: the temperature follows a falling share of worse moves to accept.

This needs no scale of the objective, so the same numbers serve every problem.
"""

import numpy as np

from geotransit.compute.compiled import inlined
from geotransit.model import Array
from geotransit.search.chance import uniform

_TEMPERATURE, _TARGET, _STEP = 0, 1, 2
# The temperature can change by a factor of e to this power over a run, however short the run is.
_RANGE = 150.0


def new_thermostat(temperature: float) -> Array:
    """Return the state of a thermostat, from a rough first temperature."""
    return np.array([max(temperature, 1e-9), 1.0, 0.0])


def set_thermostat(
    thermostat: Array, progress: float, shares: tuple[float, float], moves: float
) -> None:
    """Aim at a share between the first and the last. `moves` is about how many the run has."""
    first, last = shares
    thermostat[_TARGET] = first * (last / first) ** progress
    thermostat[_STEP] = min(_RANGE / max(moves, 1), 0.1 * thermostat[_TARGET])


@inlined
def allowance(thermostat: Array, rng: Array) -> float:
    """Draw by how much the next move may worsen the objective (Metropolis' rule).

    Drawing it first lets a move be refused on a bound, before it is scored.
    """
    return float(-thermostat[_TEMPERATURE] * np.log(uniform(rng)))


@inlined
def accepts(thermostat: Array, change: float, allowed: float) -> bool:
    """Judge a move, and nudge the temperature towards the share that it aims at."""
    accepted = change <= allowed
    if change > 1e-9:
        surprise = 1.0 - accepted / thermostat[_TARGET]
        thermostat[_TEMPERATURE] = min(
            thermostat[_TEMPERATURE] * (1 + thermostat[_STEP] * surprise), 1e30
        )
    return accepted
