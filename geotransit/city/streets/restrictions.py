"""Turn restrictions that hold for buses: at a node, or through ways."""

from itertools import product
from typing import NamedTuple

import numpy as np

from geotransit.model import Array, Sparse
from geotransit.sources.osm.reading import OsmData, Relation

_MODES = ("bus", "psv", "motor_vehicle", "vehicle")
_LONGEST_VIA = 60


class LongBan(NamedTuple):
    """A manoeuvre from one OSM way through others into a last: banned, or the `only` one."""

    left: int
    via: tuple[int, ...]
    entered: int
    only: bool


def read_bans(osm: OsmData) -> tuple[Array, tuple[LongBan, ...]]:
    """Return rows of (way left, node, way entered, only), and the bans through ways."""
    short, long = list[tuple[int, ...]](), list[LongBan]()
    for relation in osm.relations:
        rule = _rule(relation)
        left, through, entered, nodes = (
            [ref for kind, ref, role in relation.members if (kind, role) == wanted]
            for wanted in (("w", "from"), ("w", "via"), ("w", "to"), ("n", "via"))
        )
        for first, last in product(left, entered) if rule.startswith(("no_", "only_")) else ():
            if through:
                long.append(LongBan(first, tuple(through), last, rule.startswith("only")))
            elif nodes and nodes[0] in osm.member_nodes:
                short.append((first, nodes[0], last, rule.startswith("only")))
    return np.array(short, np.int64).reshape(-1, 4), tuple(long)


def _rule(relation: Relation) -> str:
    tags = relation.tags
    if {"bus", "psv"} & set(tags.get("except", "").replace(" ", "").split(";")):
        return ""
    applies = tags["type"] in {"restriction", *(f"restriction:{mode}" for mode in _MODES)}
    rules = [
        *(tags.get(f"restriction:{mode}") for mode in _MODES),
        applies and tags.get("restriction"),
    ]
    rule = str(next(filter(None, rules), ""))
    # Such a turn is only banned at a red light.
    return "" if rule.endswith("on_red") else rule


class Manoeuvres:
    """A graph of turns between edges, in which each banned manoeuvre gets edges of its own.

    A bus that comes from a ban's first way drives copies of the edges beyond, which lack the
    banned way out. `original` gives the edge that each stands for.
    """

    def __init__(self, turns: Sparse, osm_id: Array, reverse: Array) -> None:
        self._turns = turns
        self._osm_id = osm_id
        self._reverse = reverse
        self._changed: dict[int, dict[int, float]] = {}
        self.original = list(range(turns.size))

    def ban(self, ban: LongBan) -> None:
        """Apply one ban, if its ways are there and join."""
        first = np.flatnonzero(self._osm_id == ban.left).tolist()
        first += [
            edge
            for edge in self._changed
            if edge >= self._turns.size and self._way(edge) == ban.left
        ]
        for path in [found for edge in first for found in self._paths([edge], ban)]:
            self._separate(path, only=ban.only)

    def arcs(self) -> tuple[Array, Array, Array]:
        """Return the two edges and the cost of every turn."""
        edge = self._turns.rows()
        kept = ~np.isin(edge, list(self._changed))
        new = np.reshape(
            [(a, b, cost) for a, turns in self._changed.items() for b, cost in turns.items()],
            (-1, 3),
        )
        return (
            np.append(edge[kept], new[:, 0].astype(int)),
            np.append(self._turns.to[kept], new[:, 1].astype(int)),
            np.append(self._turns.value[kept], new[:, 2]),
        )

    def _way(self, edge: int) -> int:
        return int(self._osm_id[self.original[edge]])

    def _onward(self, edge: int) -> dict[int, float]:
        if edge in self._changed:
            return self._changed[edge]
        row = self._turns.part(edge, edge + 1)
        return dict(zip(row.to.tolist(), row.value.tolist(), strict=True))

    def _paths(self, path: list[int], ban: LongBan) -> list[list[int]]:
        """Return the ways to go on from some edges through all of a ban's ways into its last."""
        found, passed = [], {self._way(edge) for edge in path[1:]}
        for edge in self._onward(path[-1]):
            if edge in path or self._reverse[self.original[edge]] == self.original[path[-1]]:
                continue
            if self._way(edge) == ban.entered and passed == set(ban.via):
                found.append([*path, edge])
            elif self._way(edge) in ban.via and len(path) < _LONGEST_VIA:
                found += self._paths([*path, edge], ban)
        return found

    def _separate(self, path: list[int], *, only: bool) -> None:
        here = path[0]
        for wanted in path[1:]:
            turns = self._changed[here] = dict(self._onward(here))
            edge = next((e for e in turns if self.original[e] == self.original[wanted]), None)
            if edge is None:
                return
            cost = turns.pop(edge)
            if only:
                turns.clear()
            if wanted == path[-1]:
                turns |= {edge: cost} if only else {}
                return
            here = len(self.original)
            self.original.append(self.original[edge])
            turns[here], self._changed[here] = cost, dict(self._onward(edge))
