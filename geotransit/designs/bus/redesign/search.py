"""Improve a plan by trials, a few at a time, with an audit now and then.

This is a large neighbourhood search from today's network. Trials run side by side, and their swaps
are taken unless they touch the same stops. They time only samples of riders, so an audit works out
the whole plan and corrects the running figures. The limits' prices stiffen through the run.
"""

import time
from collections.abc import Callable

import numpy as np

from geotransit.compute.threads import on_cores
from geotransit.designs.bus.model.objective import Figure, Objective
from geotransit.designs.bus.redesign.audit import Audit, Auditor
from geotransit.designs.bus.redesign.offers import Offers
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.riders import RiderTrials
from geotransit.designs.bus.redesign.trial import Swap, Trial
from geotransit.model import Array, Effort
from geotransit.search.chains import Search

# Among so many lines, trials seldom meet.
_MANY_LINES = 50
# With fewer lines than this, each is so much of the budget that the limits must yield more.
_SOFTER_BELOW = 25
# Over a whole run, a price can move so many times as far as its excess asks.
_REPRICINGS = 25.0
# Once the limits are firm, the price of one that is broken grows so after each round.
_GROWTH = 1.08
_OVERTIME = 1.1


class Improver:
    """A plan being improved. `audits` holds the plans that were worked out in full."""

    def __init__(
        self,
        start: Audit,
        objective: Objective,
        offers: Offers,
        riders: RiderTrials,
        auditor: Auditor,
    ) -> None:
        self.plan, self.objective, self.audits = start.plan, objective, [start]
        self._offers, self._riders, self._auditor = offers, riders, auditor
        self._params = start.plan.context.problem.defaults.redesign
        self._at_once = self._params.at_once * (1 + (len(start.plan.lines) >= _MANY_LINES))
        self._beside: Array = start.figures - start.plan.figures
        self._promising: tuple[tuple[float, float], Plan] | None = None

    @property
    def figures(self) -> Array:
        """The plan's figures: those of the last audit, with the changes that trials have found."""
        return np.asarray(self.plan.figures + self._beside)

    def ranked(self) -> list[Audit]:
        """Return the audits, from the best within the limits to the furthest from them."""
        return sorted(self.audits, key=lambda audit: self.objective.rank(audit.figures))

    def gains_only_beyond_limits(self) -> bool:
        """Tell whether the start is still the best, though the present plan has lower terms."""
        start = self.audits[0]
        is_lower = (self.figures - start.figures) @ self.objective.weights < 0
        return bool(is_lower) and self.ranked()[0] is start

    def go_on_from(self, audit: Audit) -> None:
        """Take up a plan that was worked out in full."""
        self.plan, self._beside = audit.plan, audit.figures - audit.plan.figures

    def run(
        self, search: Search, trials: int, share: float, first: float, show: Callable[[Plan], None]
    ) -> Effort:
        """Spend a share of the search's effort, or else of so many trials.

        The limits stiffen as in a whole run, from `first` of the way through it.
        """
        params, started = self._params, time.perf_counter()
        wanted = search.evaluations / params.evaluations_per_trial if search.evaluations else trials
        seconds = search.seconds and share * search.seconds
        seeds = np.random.SeedSequence([search.seed, len(self.audits)])
        made, done, history = 0, 0.0, []
        # A plan that is not within its limits in time gets a little longer.
        while (
            done < 1 or (done < _OVERTIME and not self.objective.holds(self.figures))
        ) and not search.cancelled.is_set():
            was, before = done, self.plan
            self._round(first + (1 - first) * min(done, 1), seeds)
            made += self._at_once
            done = (time.perf_counter() - started) / seconds if seconds else made / (share * wanted)
            progress = [first + (1 - first) * share for share in (was, done)]
            self.objective.reprice(self.figures, min(_REPRICINGS * np.ptp(progress), 0.5))
            self._remember()
            if np.ptp(np.searchsorted(params.audits, progress)):
                self._audit(reloading=True)
                history.append((made * params.evaluations_per_trial, self.figures[Figure.TIME]))
            elif done >= 1 and self.objective.holds(self.figures):
                self._audit(reloading=False)
            search.report(min(done, 1))
            if self.plan is not before:
                show(self.plan)
        if self.plan is not self.audits[-1].plan:
            self._audit(reloading=False)
        return Effort(
            made * params.evaluations_per_trial, time.perf_counter() - started, tuple(history)
        )

    def _round(self, progress: float, seeds: np.random.SeedSequence) -> None:
        params, objective, riders = self._params, self.objective, self._riders
        soft, hard = params.stiffness
        soft *= min(len(self.audits[0].plan.lines) / _SOFTER_BELOW, 1)
        objective.stiffness = riders.mean_min * soft * (hard / soft) ** (progress**2)
        if progress >= params.settling_from:
            objective.settle(self.figures, _GROWTH)
        blocks = round(np.interp(progress, (0, 1), params.final_blocks))
        riders.update(self.plan)

        def trial(seed: np.random.SeedSequence) -> Swap | None:
            rng = np.random.default_rng(seed)
            with riders.turn.taken:
                return Trial(
                    self.plan, self.figures, objective, riders, self._offers, rng
                ).best_swap(blocks)

        taken: list[Swap] = []
        for swap in filter(None, on_cores(trial, seeds.spawn(self._at_once))):
            if any(_interfere(swap, other) for other in taken):
                continue
            plan = self.plan.changed(swap.removed, swap.added)
            beside = self._beside + swap.riders
            if self._auditor.is_small:
                beside[Figure.BUSES] = self._auditor.buses(plan) - plan.figures[Figure.BUSES]
            if objective.energy(plan.figures + beside) < objective.energy(self.figures):
                self.plan, self._beside = plan, beside
                taken.append(swap)

    def _remember(self) -> None:
        """Keep the best plan since the last audit. Limits yield, so it need not be the last."""
        rank = self.objective.rank(self.figures)
        if self._promising is None or rank < self._promising[0]:
            self._promising = rank, self.plan

    def _audit(self, *, reloading: bool) -> None:
        if self._promising:
            (rank, plan), self._promising = self._promising, None
            is_new = plan is not self.plan and all(plan is not own.plan for own in self.audits)
            if is_new and rank < self.objective.rank(self.ranked()[0].figures):
                self.audits.append(self._auditor.audit(plan))
        audit = self._auditor.audit(self._auditor.reloaded(self.plan) if reloading else self.plan)
        self.go_on_from(audit)
        self.audits.append(audit)


def _interfere(one: Swap, other: Swap) -> bool:
    """Tell whether two swaps share so many stops that each was judged on a wrong network."""
    a, b = (
        np.unique(np.concatenate([line.stops for line in swap.removed + swap.added]))
        for swap in (one, other)
    )
    is_same_line = bool(set(one.removed + one.added) & set(other.removed + other.added))
    return is_same_line or len(np.intersect1d(a, b)) > 0.3 * min(len(a), len(b))
