"""Lines, and the networks that they form."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from geotransit.model.arrays import Array
from geotransit.model.service import OPEN, Service
from geotransit.words import Text, tr

# The modes that a bus design replaces, and whose vehicles make up the fleet.
BUS_MODES = frozenset({"bus", "trolleybus"})
# A trip that ends this near the next one's start needs no way back.
SAME_END_KM = 0.15
# The way back is so many times the straight distance.
DETOUR = 1.3
RAREST_MIN = 1e6


def split_loop(calls: tuple[int, ...]) -> tuple[tuple[int, ...], bool]:
    """Return the stops of a run, and whether it is a loop, whose last call is then left out.

    Parameters
    ----------
    calls
        The stop of each call.
    """
    loop = len(calls) > 3 and calls[0] == calls[-1]
    return calls[: len(calls) - loop], loop


def way_back(stops: tuple[int, ...], *, loop: bool) -> tuple[int, ...]:
    """Return the stops in the other direction. A loop keeps its first stop.

    Parameters
    ----------
    stops
        The stops one way.
    loop
        Whether it is a loop, which returns to its first stop.
    """
    return stops[:1] + stops[:0:-1] if loop else stops[::-1]


@dataclass(frozen=True)
class Pattern:
    """One direction of a line: the stops that it calls at, and the hops between them.

    `minutes` includes dwell. A loop has one more hop, back to its first stop. `via` lists every
    stop on the way when some are passed without calling. `shape` is the path in metres, and
    `shape_at` gives the point of it at which each hop begins, then the last point. Nobody boards
    at the stops `no_pickup`, or alights at `no_drop_off`. Each of `holds` is a stop, and the
    minutes of the hop there that are spent standing at it, which those who alight are spared.

    `headway_min` is that of the study hours, and is infinite if it does not run in them. `service`
    is what a user has set of its week. Where that is left open, it leaves at its `minute` past the
    hour, if it has one.
    """

    stops: tuple[int, ...]
    minutes: Array
    km: Array
    headway_min: float
    loop: bool = False
    via: tuple[int, ...] = ()
    shape: Array | None = None
    shape_at: Array | None = None
    no_pickup: tuple[int, ...] = ()
    no_drop_off: tuple[int, ...] = ()
    holds: tuple[tuple[int, float], ...] = ()
    service: Service = OPEN
    minute: float | None = None

    @property
    def calls(self) -> tuple[int, ...]:
        """The stops of one run, which for a loop ends where it began."""
        return self.stops + self.stops[:1] * self.loop

    @property
    def signature(self) -> tuple[tuple[int, ...], float, float]:
        """Its calls, headway and running time, rounded so that they survive being saved."""
        # A timetable's means often end in a half, which the least error would round the other way.
        headway, minutes = (
            round(float(x) + 0.0037, 1) for x in (self.headway_min, self.minutes.sum())
        )
        return self.calls, headway, minutes

    @cached_property
    def may_board(self) -> Array:
        """A mask of the calls at which riders may board."""
        return np.array([stop not in self.no_pickup for stop in self.calls])

    @cached_property
    def may_alight(self) -> Array:
        """A mask of the calls at which riders may alight."""
        return np.array([stop not in self.no_drop_off for stop in self.calls])

    @cached_property
    def held_min(self) -> Array:
        """The minutes of each hop that are spent standing at its end."""
        held, holds = np.zeros(len(self.minutes)), dict(self.holds)
        if holds:
            held[:-1] = [holds.get(stop, 0.0) for stop in self.calls[1:-1]]
        return np.asarray(np.minimum(held, self.minutes))

    @property
    def path(self) -> Array:
        """The shape of a pattern that has been put on the map."""
        if self.shape is None:
            raise ValueError("this pattern has not been drawn")
        return self.shape

    @property
    def parts(self) -> list[Array]:
        """The path of each hop."""
        return [self.path[first : last + 1] for first, last in pairwise(np.asarray(self.shape_at))]

    def part(self, first: int, last: int) -> "Pattern":
        """Return the run from one of its calls to a later one.

        Parameters
        ----------
        first
            The place of its first call.
        last
            That of its last.
        """
        at = np.asarray(self.shape_at)[first : last + 1]
        return replace(
            self,
            stops=self.calls[first : last + 1],
            minutes=self.minutes[first:last],
            km=self.km[first:last],
            loop=False,
            via=(),
            shape=self.path[at[0] : at[-1] + 1],
            shape_at=at - at[0],
            minute=None
            if self.minute is None
            else float(np.rint(self.minute + self.minutes[:first].sum()) % 60),
        )

    def then(self, onward: "Pattern") -> "Pattern":
        """Return the run that goes on along another, which begins where this one ends.

        Parameters
        ----------
        onward
            The other run.
        """
        calls = self.calls + onward.calls[1:]
        # Where the two meet, riders alight from the first and board the second.
        boards = np.append(self.may_board[:-1], onward.may_board)
        alights = np.append(self.may_alight, onward.may_alight[1:])
        no_pickup, no_drop_off = (
            tuple(np.setdiff1d(calls, np.array(calls)[may]).tolist()) for may in (boards, alights)
        )
        return Pattern(
            calls,
            np.append(self.minutes, onward.minutes),
            np.append(self.km, onward.km),
            self.headway_min,
            shape=np.vstack([self.path[:-1], onward.path]),
            shape_at=np.append(
                np.asarray(self.shape_at)[:-1], len(self.path) - 1 + np.asarray(onward.shape_at)
            ),
            no_pickup=no_pickup,
            no_drop_off=no_drop_off,
            holds=tuple(dict(self.holds + onward.holds).items()),
            service=onward.service if self.service == OPEN else self.service,
            minute=self._minute_before(onward),
        )

    def _minute_before(self, onward: "Pattern") -> float | None:
        """Return when to leave so that this run keeps its times, or else the one that follows."""
        if self.minute is not None or onward.minute is None:
            return self.minute
        return float(np.rint(onward.minute - self.minutes.sum()) % 60)

    def calling_at(self, stops: tuple[int, ...]) -> "Pattern":
        """Return the pattern that follows the same path, but calls only at some of its stops.

        Parameters
        ----------
        stops
            Those at which it calls.
        """
        places = np.flatnonzero(np.isin(self.stops, stops))
        starts = places if self.loop else places[:-1]
        return replace(
            self,
            stops=stops,
            via=self.stops,
            minutes=np.add.reduceat(self.minutes, starts),
            km=np.add.reduceat(self.km, starts),
            shape_at=None if self.shape_at is None else self.shape_at[[*starts, -1]],
        )


def drift_kmh(patterns: Sequence[Pattern]) -> float:
    """Return the straight km an hour by which vehicles on some drawn patterns fail to get back.

    Parameters
    ----------
    patterns
        The directions and branches.
    """
    often = np.array([60 / min(p.headway_min, RAREST_MIN) for p in patterns])
    moved = often @ np.array([p.path[-1] - p.path[0] for p in patterns]) / 1000
    return max(float(np.hypot(*moved) - SAME_END_KM * often.sum()), 0.0)


@dataclass(frozen=True)
class Line:
    """What passengers know by one name. `vehicles` is whole only where a design fixed it.

    `speed_kmh` and `dwell_min` record how the line was timed, where it has its own. The
    patterns of a `timetabled` line each have their own stops, times and headway, as today's do.
    Any other line runs one path, one way or both. It was planned `through` some of its stops, and
    calls at the others because it passes them. `turn_min` is what turning at its two ends takes.

    Vehicles that its patterns do not bring back must deadhead. The first `free_drift_kmh` of that
    (see `drift_kmh`) cost nothing, as today's timetable already manages them.
    """

    id: str
    mode: str
    patterns: tuple[Pattern, ...]
    vehicles: float
    name: str = ""
    capacity: float = float("inf")
    speed_kmh: float | None = None
    dwell_min: float | None = None
    timetabled: bool = False
    through: tuple[int, ...] = ()
    turn_min: float = 0.0
    free_drift_kmh: float = float("inf")

    @property
    def main(self) -> Pattern:
        """The pattern that stands for the line."""
        return self.patterns[0]

    @property
    def stops(self) -> tuple[int, ...]:
        """The stops of the main pattern."""
        return self.main.stops

    @property
    def headway_min(self) -> float:
        """The minutes between departures in one direction, all variants taken together."""
        directions = min(len(self.patterns), 2)
        often = sum(1 / pattern.headway_min for pattern in self.patterns)
        return directions / often if often else np.inf

    @property
    def is_regular(self) -> bool:
        """Whether it leaves at set minutes past the hour, and so owes its week to no other line."""
        return any(pattern.minute is not None for pattern in self.patterns)

    @property
    def running_min(self) -> float:
        """The minutes that it takes to run each pattern once."""
        return float(sum(pattern.minutes.sum() for pattern in self.patterns))

    @cached_property
    def deadhead_share(self) -> float:
        """How much it must run empty, as a share of its running in service."""
        if self.free_drift_kmh == np.inf:
            return 0.0
        km = sum(60 / min(p.headway_min, RAREST_MIN) * p.km.sum() for p in self.patterns)
        excess = max(drift_kmh(self.patterns) - self.free_drift_kmh, 0.0)
        return float(min(DETOUR * excess / km, 1.0)) if excess > 1e-6 else 0.0

    def cycle_min(self, layover_share: float) -> float:
        """Return the minutes of a vehicle's round trip.

        Parameters
        ----------
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        return self.running_min * (1 + layover_share + self.deadhead_share) + self.turn_min

    def hours_and_km(self, layover_share: float) -> tuple[float, float]:
        """Return one hour's vehicle hours and km, with layover, turning and deadhead.

        Parameters
        ----------
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        running = sum(p.minutes.sum() / p.headway_min for p in self.patterns)
        km = sum(60 / p.headway_min * p.km.sum() for p in self.patterns)
        hours = running * (1 + layover_share + self.deadhead_share)
        return float(hours + self.turn_min / self.headway_min), float(
            km * (1 + self.deadhead_share)
        )

    def with_vehicles(self, vehicles: float, layover_share: float) -> "Line":
        """Return the line at the headway that so many vehicles keep.

        Parameters
        ----------
        vehicles
            How many.
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        headway = self.cycle_min(layover_share) / vehicles
        patterns = tuple(replace(pattern, headway_min=headway) for pattern in self.patterns)
        return replace(self, patterns=patterns, vehicles=vehicles)

    def with_headway(self, headway_min: float, layover_share: float) -> "Line":
        """Return the line at this headway, with the whole vehicles that it needs.

        Parameters
        ----------
        headway_min
            The new headway.
        layover_share
            The rest at the end of a run, as a share of its time.
        """
        vehicles = np.ceil(self.cycle_min(layover_share) / headway_min - 1e-6)
        patterns = tuple(replace(pattern, headway_min=headway_min) for pattern in self.patterns)
        return replace(self, patterns=patterns, vehicles=float(vehicles))


def how_often(line: Line) -> Text:
    """Say how often a line runs in the study hours.

    Parameters
    ----------
    line
        The line.

    Returns
    -------
    Text
        A phrase, such as "every 10 min".
    """
    if line.headway_min == np.inf:
        return tr("only outside the study hours")
    return tr("every {minutes:g} min", minutes=round(line.headway_min, int(line.headway_min < 20)))


def line_order(name: str) -> list[tuple[str, int]]:
    """Return the key that sorts lines as numbers do: 2, 2A, 10, X1, X10.

    Parameters
    ----------
    name
        A line's id.
    """
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return [(letters, int(digits or -1)) for letters, digits in parts]


@dataclass(frozen=True)
class Network:
    """Lines that run together."""

    lines: tuple[Line, ...] = ()

    def __iter__(self) -> Iterator[Line]:
        return iter(self.lines)

    def __len__(self) -> int:
        return len(self.lines)

    def __add__(self, other: "Network") -> "Network":
        return Network(self.lines + other.lines)

    @property
    def patterns(self) -> list[Pattern]:
        """Every pattern, line by line."""
        return [pattern for line in self for pattern in line.patterns]

    @property
    def buses(self) -> "Network":
        """The lines that a bus design replaces."""
        return Network(tuple(line for line in self if line.mode in BUS_MODES))

    @property
    def without_buses(self) -> "Network":
        """The lines that stay when buses are redesigned."""
        return Network(tuple(line for line in self if line.mode not in BUS_MODES))

    @property
    def vehicles(self) -> float:
        """The vehicles of all lines."""
        return float(sum(line.vehicles for line in self))

    @property
    def hop_tails(self) -> Array:
        """The stop that each hop leaves. Hops are numbered pattern by pattern."""
        return np.array([stop for p in self.patterns for stop in p.calls[:-1]], np.int32)

    @property
    def hop_heads(self) -> Array:
        """The stop that each hop reaches."""
        return np.array([stop for p in self.patterns for stop in p.calls[1:]], np.int32)

    @property
    def hop_lines(self) -> Array:
        """The line of each hop, by its place in the network."""
        hops = [sum(len(pattern.minutes) for pattern in line.patterns) for line in self]
        return np.repeat(np.arange(len(self)), hops)

    @property
    def hop_frequencies(self) -> Array:
        """The vehicles a minute on each hop."""
        patterns = self.patterns
        return np.repeat([1 / p.headway_min for p in patterns], [len(p.minutes) for p in patterns])

    @property
    def bus_hops(self) -> Array:
        """A mask of the hops of buses."""
        return np.array([line.mode in BUS_MODES for line in self], bool)[self.hop_lines]

    def by_pattern(self, values: Array) -> list[Array]:
        """Split one value for each hop by pattern.

        Parameters
        ----------
        values
            Those of all hops, in order.

        Returns
        -------
        list[Array]
            An array for each pattern.
        """
        return np.split(values, np.cumsum([len(p.minutes) for p in self.patterns]))[:-1]

    def departures(self, stops: int) -> Array:
        """Return the vehicles an hour that call at each stop, in all directions.

        Parameters
        ----------
        stops
            How many stops there are.
        """
        calls = np.zeros(stops)
        for pattern in self.patterns:
            np.add.at(calls, list(pattern.stops), 60 / pattern.headway_min)
        return calls

    def served(self, stops: int) -> Array:
        """Return a mask of the stops at which some line calls.

        Parameters
        ----------
        stops
            How many stops there are.
        """
        mask = np.zeros(stops, bool)
        for pattern in self.patterns:
            mask[list(pattern.stops)] = True
        return mask
