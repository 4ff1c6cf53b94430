"""A city or a benchmark network, as the optimisers see it."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geotransit.model.arrays import Array, Sparse
from geotransit.model.timed_transfers import NO_TIMED_TRANSFERS, TimedTransfers
from geotransit.model.travel import Travel, shared_out
from geotransit.model.travel_model import TravelModel

# For a folder's links that have no time, where a design sets no speed of its own.
DEFAULT_KMH = 20.0


@dataclass(frozen=True)
class Stops:
    """Where passengers may board. Positions are in metres, or NaN where a folder gives none."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    xy: Array
    terminal: Array
    station_cost: Array
    proposed: Array

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def located(self) -> bool:
        """Whether every stop has a position."""
        return bool(np.isfinite(self.xy).all())

    def label(self, stop: int) -> str:
        """Return a stop's name, or its id when it has none.

        Parameters
        ----------
        stop
            A stop's number.
        """
        return self.names[stop] or self.ids[stop]


class Ways(NamedTuple):
    """The ways to drive links.

    `points` counts each stop's stopping points.
    Over link `l`, the way from point `a` to point `b` of a stop that has `n` is number
    `start[l] + a * n + b`. Its `effort` is what a route minimises, and is infinite if it is closed.
    `awkward_min` counts its side streets, corners and streets without buses, and `passed` the stops
    between its ends. With an empty `start`, each link has one way, of the link's own number.
    """

    points: Array
    start: Array
    effort: Array
    minutes: Array
    km: Array
    awkward_min: Array
    passed: Array


class Links(NamedTuple):
    """Directed links between stops, sorted by tail and then head.

    `minutes` is running time without dwell, and `cost` is the cost of building. NaN stands for
    what a network folder does not give. `reverse` is the link back, or -1.

    A line may go on from link `a` into the `k`-th link out of its head if
    `turn_allowed[turn_start[a] + k]`, or if `turn_allowed` is empty.
    """

    start: Array
    tail: Array
    head: Array
    minutes: Array
    km: Array
    cost: Array
    reverse: Array
    ways: Ways
    turn_start: Array
    turn_allowed: Array

    @staticmethod
    def between(
        stops: int, pairs: ArrayLike, minutes: ArrayLike, km: ArrayLike, cost: ArrayLike = np.nan
    ) -> "Links":
        """Build links with one way each and free turns, from distinct (tail, head) pairs.

        Parameters
        ----------
        stops
            How many stops there are.
        pairs
            A link in each row.
        minutes
            Each link's time.
        km
            Its length.
        cost
            What it costs to build.

        Returns
        -------
        Links
            The links, in order of their tails.
        """
        tail, head = np.asarray(pairs, np.int64).reshape(-1, 2).T
        order = np.lexsort((head, tail))
        tail, head = tail[order], head[order]
        keys, back = tail * stops + head, head * stops + tail
        found = np.minimum(np.searchsorted(keys, back), len(keys) - 1)
        times, lengths, costs, zeros = (
            np.broadcast_to(np.asarray(v, float), tail.shape)[order] for v in (minutes, km, cost, 0)
        )
        return Links(
            start=np.searchsorted(tail, np.arange(stops + 1)).astype(np.int64),
            tail=tail.astype(np.int32),
            head=head.astype(np.int32),
            minutes=times,
            km=lengths,
            cost=costs,
            reverse=np.where(keys[found] == back, found, -1).astype(np.int32),
            ways=Ways(
                np.zeros(0, np.int32), np.zeros(0, np.int64), zeros, times, lengths, zeros, zeros
            ),
            turn_start=np.zeros(0, np.int64),
            turn_allowed=np.zeros(0, bool),
        )

    def find(self, tail: int, head: int) -> int:
        """Return the link from one stop to another, or -1.

        Parameters
        ----------
        tail
            The stop that it leaves.
        head
            The stop that it reaches.
        """
        first, end = self.start[tail], self.start[tail + 1]
        link = int(first + np.searchsorted(self.head[first:end], head))
        return link if link < end and self.head[link] == head else -1

    def at_speed(self, kmh: float, *, everywhere: bool = False) -> "Links":
        """Time by their length the links that have no time, or all of them.

        Parameters
        ----------
        kmh
            The speed.
        everywhere
            Whether to replace the times that links have.

        Returns
        -------
        Links
            The timed links.
        """

        def timed(minutes: Array, km: Array) -> Array:
            return np.where(np.isnan(minutes) | everywhere, 60 * km / kmh, minutes)

        ways = self.ways._replace(minutes=timed(self.ways.minutes, self.ways.km))
        return self._replace(minutes=timed(self.minutes, self.km), ways=ways)

    def with_more_dwell(self, minutes: float) -> "Links":
        """Let a bus lose so much more at each stop that it passes on a way.

        Parameters
        ----------
        minutes
            The further dwell.

        Returns
        -------
        Links
            The slower links.
        """
        if not minutes:
            return self
        ways = self.ways._replace(minutes=self.ways.minutes + minutes * self.ways.passed)
        return self._replace(ways=ways)

    def turns(self) -> tuple[Array, Array]:
        """Return the two links of every turn, allowed or not."""
        choices = np.diff(self.start)[self.head]
        link = np.repeat(np.arange(len(choices)), choices)
        return link, self.start[self.head[link]] + np.arange(len(link)) - (
            np.cumsum(choices) - choices
        )[link]

    def allowing(self, allowed: Array) -> "Links":
        """Allow the turns that a mask marks, where it also marks the same turn on the way back.

        Parameters
        ----------
        allowed
            A mask in the order of `turns`.

        Returns
        -------
        Links
            The links with those turns.
        """
        choices, (link, onward) = np.diff(self.start)[self.head], self.turns()
        first = np.cumsum(choices) - choices
        back = first[self.reverse[onward]] + self.reverse[link] - self.start[self.head[link]]
        return self._replace(turn_start=first, turn_allowed=allowed & allowed[back])


@dataclass(frozen=True)
class Instance(Travel):
    """Everything that a design may know: the travel, and the stops and links that may serve it.

    `transfers` holds the minutes on foot from stop to stop. `near` lists for each stop the places
    close to it, whose inhabitants `place_people` counts. `routes` is the pool of candidate routes.
    """

    stops: Stops
    transfers: Sparse
    near: Sparse
    place_people: Array
    links: Links
    routes: Sparse
    model: TravelModel
    timed_transfers: TimedTransfers = NO_TIMED_TRANSFERS

    @property
    def travel(self) -> Travel:
        """The travel alone."""
        return Travel(**{key.name: getattr(self, key.name) for key in fields(Travel)})

    def with_travel(self, travel: Travel) -> "Instance":
        """Return the same stops and links with other travel.

        Parameters
        ----------
        travel
            The origins, the destinations and their trips.
        """
        return replace(self, **vars(travel))

    def cost_without_lines(self) -> Array:
        """Return each trip's generalised cost on foot, up to the cap."""
        return np.minimum(self.walk_min * self.model.walk_weight, self.model.cost_cap_min)

    def people_near(self, served: Array) -> float:
        """Return the share of people who live near a stop that the mask `served` marks.

        Parameters
        ----------
        served
            A mask of the stops.
        """
        places = np.unique(self.near.to[served[self.near.rows()]])
        return float(self.place_people[places].sum() / max(self.place_people.sum(), 1e-12))

    def stop_trips(self) -> Array:
        """Share each end's trips among the stops in reach."""
        parts = [
            np.bincount(walks.to, shared_out(walks) * trips[walks.rows()], len(self.stops))
            for walks, trips in self.trip_ends()
        ]
        return np.asarray(parts[0] + parts[1])
