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
    """Return the state of a thermostat, from a rough first temperature.

    Parameters
    ----------
    temperature
        In the objective's unit.
    """
    return np.array([max(temperature, 1e-9), 1.0, 0.0])


def set_thermostat(
    thermostat: Array, progress: float, shares: tuple[float, float], moves: float
) -> None:
    """Aim at a share between the first and the last.

    Parameters
    ----------
    thermostat
        From `new_thermostat`.
    progress
        The share of the run that is done.
    shares
        Those of worse moves to accept, at its start and its end.
    moves
        About how many the run has.
    """
    first, last = shares
    thermostat[_TARGET] = first * (last / first) ** progress
    thermostat[_STEP] = min(_RANGE / max(moves, 1), 0.1 * thermostat[_TARGET])


@inlined
def allowance(thermostat: Array, rng: Array) -> float:
    """Draw by how much the next move may worsen the objective (Metropolis' rule).

    Drawing it first lets a move be refused on a bound, before it is scored.

    Parameters
    ----------
    thermostat
        From `new_thermostat`.
    rng
        The generator's state, which is advanced.

    Returns
    -------
    float
        The rise that is allowed.
    """
    return float(-thermostat[_TEMPERATURE] * np.log(uniform(rng)))


@inlined
def accepts(thermostat: Array, change: float, allowed: float) -> bool:
    """Judge a move, and nudge the temperature towards the share that it aims at.

    Parameters
    ----------
    thermostat
        From `new_thermostat`.
    change
        What the move adds to the objective.
    allowed
        What `allowance` drew.

    Returns
    -------
    bool
        Whether to take the move.
    """
    accepted = change <= allowed
    if change > 1e-9:
        surprise = 1.0 - accepted / thermostat[_TARGET]
        thermostat[_TEMPERATURE] = min(
            thermostat[_TEMPERATURE] * (1 + thermostat[_STEP] * surprise), 1e30
        )
    return accepted
