"""A plan with some lines lifted out, and what others would be worth in their place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.model.objective import Figure, Objective
from geotransit.designs.bus.redesign.lines import Lines, RegularLine
from geotransit.designs.bus.redesign.offers import Offer
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.riders import RiderTimes, RiderTrials
from geotransit.model import Array
from geotransit.scoring.affected import RiderPool

# So many boardings an hour are too few to tell how the assignment differs from a sample.
_FEW_BOARDINGS = 20.0


class Option(NamedTuple):
    """Lines that could fill a vacancy, and the plan's `energy` with them."""

    energy: float
    lines: Lines


class Vacancy:
    """What is left of a plan without the lines `lifted`. `now` holds the whole plan's figures."""

    def __init__(
        self, plan: Plan, lifted: Lines, now: Array, objective: Objective, riders: RiderTrials
    ) -> None:
        self.lifted, self.rest = lifted, plan.changed(lifted)
        self._objective, self._riders = objective, riders
        self._without = now + self.rest.figures - plan.figures

    def energy(self, lines: Lines, riders: Array) -> float:
        """Return the plan's energy with some lines, and a change in its riders' figures."""
        taken = self.rest.changed((), lines).figures - self.rest.figures
        return float(self._objective.energy(self._without + taken + riders))

    def crowding(self, lines: Lines) -> float:
        """Return the change in crowding. The riders of a line that goes only move to others."""
        then, now = (
            sum(x.loading.burden_min(x.headway_min) for x in own) for own in (self.lifted, lines)
        )
        return now - then if lines else 0.0

    def best_options(
        self, offers: Sequence[Sequence[Offer]], pool: RiderPool, rng: np.random.Generator
    ) -> list[Option]:
        """Return the offers that seem best, at their best minutes and with the riders they draw.

        Each direction is timed alone, at many minutes past the hour. Of two lines on offer
        together, the second is fitted to the first.
        """
        params, riders = self.rest.context.problem.defaults.redesign, self._riders
        parts = [part for own in offers for offer in own for part in offer.trips()]
        timed = riders.time(self.lifted, parts, pool, params.screening_blocks, rng)
        rest, now, apart = riders.figures(
            timed.sample, np.array([timed.rest, timed.now, timed.apart])
        )
        rows = iter(
            np.split(timed.minutes, np.cumsum([own.max() + 1 for _, own in parts], dtype=int))
        )
        found: list[tuple[Option, list[Array]]] = []
        if self.lifted:
            found.append((Option(self.energy((), rest - now), ()), []))
        for together in offers:
            lines: Lines = ()
            rides, values = list[Array](), self._without - (now if len(together) == 1 else apart)
            for offer in together:
                plan = self.rest.changed((), lines) if lines else self.rest
                ridden = rides[-1] if rides else timed.rest
                minutes = [np.minimum(next(rows), ridden) for _ in offer.phases]
                base = riders.figures(timed.sample, ridden)[0] if lines else rest
                gains = [riders.figures(timed.sample, own) - base for own in minutes]
                before = values + base + plan.figures - self.rest.figures
                before[Figure.CROWDING] += self.crowding((*lines, offer.line))
                best = [
                    (Option(energy, (*lines, offer.at(places))), [*rides, _least(minutes, places)])
                    for energy, places in self._best_phases(offer, plan, before, gains)
                ]
                (_, lines), rides = best[0]
            found += best
        found.sort(key=lambda entry: entry[0].energy)
        return self._loaded(found[: params.finalists], timed)

    def _best_phases(
        self, offer: Offer, plan: Plan, before: Array, gains: Sequence[Array]
    ) -> list[tuple[float, Array]]:
        """Return the places of an offer's best two sets of phases. Its runs' gains add up."""
        line = offer.line
        places = np.indices([len(own) for own in offer.phases]).reshape(len(gains), -1)
        values = before + line.figures + plan.with_stops(line.stops)
        values = values + sum(own[at] for own, at in zip(gains, places, strict=True))
        if isinstance(line, RegularLine):
            values[:, Figure.BUSES] += plan.more_idle(
                (stand, table[at])
                for run, at in enumerate(places)
                for stand, table in line.standing(run, offer.phases[run])
            )
        energy = self._objective.energy(values)
        return [(float(energy[at]), places[:, at]) for at in np.argsort(energy, kind="stable")[:2]]

    def _loaded(
        self, options: Sequence[tuple[Option, list[Array]]], timed: RiderTimes
    ) -> list[Option]:
        """Give each regular line the boardings that its minutes win, and so their dwell.

        A line that draws more riders is slower and dearer, which can undo all that it gains. The
        sample's count is scaled to the last assignment of the lines that are lifted out.
        """
        assigned = sum(line.loading.boardings for line in self.lifted)
        sampled = self._riders.boardings(timed, [timed.now])[0]
        scale, found = (assigned + _FEW_BOARDINGS) / (sampled + _FEW_BOARDINGS), []
        for (energy, lines), rides in options:
            counts = scale * self._riders.boardings(timed, rides)
            loaded = (
                replace(line, loading=line.loading._replace(boardings=count))
                if isinstance(line, RegularLine)
                else line
                for line, count in zip(lines, counts, strict=True)
            )
            found.append(Option(energy, tuple(loaded)))
        return found


def _least(minutes: Sequence[Array], places: Array) -> Array:
    """Return each rider's minutes on the better of a line's runs, each at one of its phases."""
    return np.asarray(np.minimum(minutes[0][places[0]], minutes[-1][places[-1]]))
