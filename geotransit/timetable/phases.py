"""Choose each course's minute past the hour, by annealing over the costs of shifts."""

from itertools import groupby

import numpy as np

from geotransit.model import Array
from geotransit.timetable.waiting import MINUTES, Shifts

_SWEEPS = 80
# Small networks are annealed several times, for about so many draws in all, or until two agree.
_DRAWS = 6000
_COOLING = 1.0, 0.01
_SHIFT = (MINUTES - MINUTES[:, None]) % 60


def best_phases(shifts: Shifts, owner: Array, rng: np.random.Generator) -> Array:
    """Return the minutes of least cost. One more course, which stays at 0, stands for all fixed.

    Two courses of one line are drawn together, as its vehicles tie one to the other.
    """
    count = len(owner)
    around: list[dict[int, Array]] = [{} for _ in range(count + 1)]
    for (one, other), table in shifts.items():
        around[one][other] = around[one].get(other, 0) + table
        around[other][one] = around[other].get(one, 0) + table[-MINUTES]
    groups = [
        own[at : at + 2]
        for own in ([*courses] for _, courses in groupby(range(count), owner.__getitem__))
        for at in range(0, len(own), 2)
    ]
    ties = [around[group[0]].get(group[-1], np.zeros(60))[_SHIFT] for group in groups]
    fields = {
        c: _Field({k: v for k, v in around[c].items() if k not in g}) for g in groups for c in g
    }
    scale = np.mean([field.spread for field in fields.values()]) + 1e-9

    def annealed() -> Array:
        phases = np.append(rng.integers(0, 60, count), 0)
        for heat in [*scale * np.geomspace(*_COOLING, _SWEEPS), 0, 0]:
            for group, tie in zip(groups, ties, strict=True):
                cost = (
                    tie
                    + fields[group[0]].at(phases)[:, None]
                    + fields[group[-1]].at(phases) * (len(group) - 1)
                )
                weight = np.cumsum(np.exp((cost.min() - cost) / max(heat, 1e-9 * scale)))
                phases[group] = divmod(
                    np.searchsorted(weight, (1 - rng.random()) * weight[-1]), 60
                )[: len(group)]
        return phases

    def total(phases: Array) -> float:
        return float(sum(table[(phases[b] - phases[a]) % 60] for (a, b), table in shifts.items()))

    found: list[tuple[float, Array]] = []
    for _ in range(int(np.clip(_DRAWS // (_SWEEPS * len(groups)), 1, 8))):
        found.append((total(phases := annealed()), phases))
        found.sort(key=lambda tried: tried[0])
        if len(found) > 1 and np.isclose(found[0][0], found[1][0]):
            break
    return found[0][1][:-1]


class _Field:
    """What each minute of one course costs, given the others'."""

    def __init__(self, tables: dict[int, Array]) -> None:
        self._others = np.array(list(tables), int)
        self._tables = np.reshape(list(tables.values()), (-1, 60))
        self.spread = float(np.sqrt(self._tables.var(axis=1).sum()))

    def at(self, phases: Array) -> Array:
        shift = _SHIFT.T[phases[self._others]]
        return np.asarray(np.take_along_axis(self._tables, shift, axis=1).sum(axis=0))
