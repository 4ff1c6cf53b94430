"""What each line of a pool pays for: its stations, and pieces of track that others may share."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise

import numpy as np

from geotransit.designs.rapid.coverage import Costs
from geotransit.errors import InputError
from geotransit.model import Instance, Line, Row, Sparse
from geotransit.model.result import Tracks

_Prices = dict[Hashable, float]


def line_costs(instance: Instance, lines: list[Line], tracks: Tracks, used: Row) -> Costs:
    """Price the lines by `cost_per_km` and `cost_per_station`, where a folder gives no cost."""
    stations = np.nan_to_num(instance.stops.station_cost, nan=used["cost_per_station"]).tolist()
    links, priced = instance.links, np.flatnonzero(~np.isnan(instance.links.cost))
    given = {(int(links.tail[at]), int(links.head[at])): float(links.cost[at]) for at in priced}
    pieces, owned = _pieces(tracks, used["cost_per_km"]), []
    for line in lines:
        own: _Prices = {(stop,): stations[stop] for stop in line.stops}
        for (a, b), km in zip(pairwise(line.main.calls), line.main.km.tolist(), strict=True):
            hop = min(a, b), max(a, b)
            own |= pieces.get(hop) or {hop: given.get(hop, km * used["cost_per_km"])}
        owned.append(own)
    prices = {part: price for own in owned for part, price in own.items()}
    if np.isnan(list(prices.values())).any():
        raise InputError(
            "The links have neither a cost nor a length. Add a cost column, or coordinates."
        )
    if not used["shared_track"]:
        alone = Sparse.from_rows([[line] for line in range(len(lines))])
        return Costs(alone, np.array([sum(own.values()) for own in owned]))
    number = {part: at for at, part in enumerate(prices)}
    parts = Sparse.from_rows([[number[part] for part in own] for own in owned])
    return Costs(parts, np.array(list(prices.values())))


def _pieces(tracks: Tracks, per_km: float) -> dict[tuple[int, int], _Prices]:
    """Cut the tracks into pieces that are each used by the same corridors."""
    users = defaultdict(list)
    for hop, path in tracks.items():
        for step in pairwise((path @ [1, 1j]).tolist() if hop[0] < hop[1] else ()):
            users[frozenset(step)].append(hop)
    pieces: dict[tuple[int, int], _Prices] = defaultdict(lambda: defaultdict(float))
    for ends, hops in users.items():
        km = float(np.abs(np.diff([*ends])).sum()) / 1000
        for hop in hops:
            pieces[hop][frozenset(hops)] += per_km * km
    return pieces
