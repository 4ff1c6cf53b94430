"""A redesign from end to end: improve today's lines, and hold the plan to its limits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from geotransit.designs.bus.brief import BusBrief
from geotransit.designs.bus.concepts import (
    MOST_COVERAGE,
    MOST_RIDERS,
    SAME_REACH,
    for_most_riders,
)
from geotransit.designs.bus.evaluation.checks import Check, checks
from geotransit.designs.bus.evaluation.numbering import numbered_like, with_branches_lettered
from geotransit.designs.bus.evaluation.shortfall import noted_shortfall
from geotransit.designs.bus.model.objective import TERMS, Figure, Limit, Objective, figures
from geotransit.designs.bus.problem import BusProblem, fleet_in_all
from geotransit.designs.bus.redesign.audit import Audit
from geotransit.designs.bus.redesign.lines import RegularLine, TodaysLine
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.search import Improver
from geotransit.designs.bus.redesign.start import Start
from geotransit.errors import some
from geotransit.model import Effort, Network, Result
from geotransit.model.network import line_order
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.search.chains import Search
from geotransit.study.proposal import Proposal
from geotransit.words import tr

# A share of the people near a stop, or of the riders harmed, weighs as four of the budget, and
# so many required stops as the whole of it.
_SHARE_SCALE, _STOPS_SCALE = 0.25, 30.0
# Where a plan's harm is above its limit when judged, the search aims this much further below.
_TIGHTER = 0.93
# A search that goes on from a good plan begins this far into a run.
_CONCEPT_FROM, _REPAIR_FROM = 0.25, 0.86


class _Found(NamedTuple):
    """A plan, as a result, and as it is judged."""

    audit: Audit
    result: Result
    proposal: Proposal

    def broken(self, problem: BusProblem) -> list[Check]:
        return [check for check in checks(problem, self.proposal) if not check.holds]


class Redesign:
    """The search from today's network, for one design and its concepts."""

    def __init__(self, brief: BusBrief, problem: BusProblem, search: Search) -> None:
        self._brief, self._problem, self._params = brief, problem, problem.defaults.redesign
        self._start, self._search = Start(brief.area, problem), search
        wanted = self._params.trials_per_stop * len(problem.instance.stops)
        fewest, most = self._params.trials_range
        self._trials = most if self._start.auditor.is_small else int(np.clip(wanted, fewest, most))
        self._shares = 1 + 2 * self._params.concept_effort * brief.settings.concepts

    def plans(self, *, concepts: bool) -> tuple[Result, dict[str, Result]]:
        """Return the best plan that keeps its limits when judged, or the nearest, and concepts."""
        problem, search = self._problem, self._reporting(0, 1)
        plan = self._improved(self._start.today, problem, self._objective(problem), search, 0.0)
        found = self._concepts(plan) if concepts and not search.cancelled.is_set() else {}
        effort, plan = plan.result.effort, found.get(SAME_REACH, plan)
        result = replace(self._finished(plan), effort=effort)
        return result, {name: result if x is plan else x.result for name, x in found.items()}

    def _concepts(self, plan: _Found) -> dict[str, _Found]:
        """Go on from the plan in both directions: without its floor, and with a worth on reach.

        Each concept is then the best of the three for its own aim, as a search for another may
        have found a better one.
        """
        share, free = self._params.concept_effort, for_most_riders(self._problem)
        for_reach = self._params.reach_worth
        aims = {
            MOST_RIDERS: (free, self._objective(free)),
            SAME_REACH: (self._problem, self._objective(self._problem)),
            MOST_COVERAGE: (self._problem, self._objective(self._problem, for_reach)),
        }
        found = {SAME_REACH: plan}
        for number, name in enumerate((MOST_RIDERS, MOST_COVERAGE)):
            search = self._reporting(1 + number * share, share)
            found[name] = self._improved(plan.audit, *aims[name], search, _CONCEPT_FROM, share)
        return {
            name: _best([x for x in found.values() if not x.broken(problem)] or [found[name]], aim)
            for name, (problem, aim) in aims.items()
        }

    def _finished(self, plan: _Found) -> Result:
        result, todays = plan.result, len(self._start.today.plan.lines)
        if len(result.network) == result.details["unchanged_lines"] == todays:
            note(
                DESIGN,
                tr("No plan was found that betters today's lines within the limits."),
                WARNING,
            )
        self._note_cut_lines(result)
        shortfall = noted_shortfall(plan.proposal.after.shortfall(len(result.network)))
        return replace(result, details=result.details | {"fleet_shortfall": shortfall})

    def _note_cut_lines(self, result: Result) -> None:
        area = self._brief.area
        assert area.timetable is not None
        outside = area.timetable.day.shares_outside()
        running = {line.id for line in result.network + result.kept if not line.is_regular}
        if cut := [x.id for x in area.today.buses if outside.get(x.id) and x.id not in running]:
            note(
                DESIGN,
                tr(
                    "Today's line {names} is replaced, and has no successor for its part beyond "
                    "the study area. Widen the area, or name it under keep.",
                    names=some(cut),
                ),
                WARNING,
            )

    def _reporting(self, first: float, share: float) -> Search:
        """Return the search for one stretch of all the work, of which the plan's own counts 1."""
        report = self._search.report
        return replace(
            self._search, report=lambda done: report((first + done * share) / self._shares)
        )

    def _improved(
        self,
        begun: Audit,
        problem: BusProblem,
        objective: Objective,
        search: Search,
        first: float,
        share: float = 1.0,
    ) -> _Found:
        """Search from a plan with a share of the effort, and on while the best breaks limits."""
        start, params, safe = self._start, self._params, list[_Found]()
        improver = Improver(begun, objective, start.offers, start.riders, start.auditor)
        effort = improver.run(search, self._trials, share, first, self._show)
        repair = partial(
            improver.run, replace(search, report=lambda _: None), self._trials,
            params.repair_effort, _REPAIR_FROM, self._show,
        )  # fmt: skip
        for _ in range(params.repairs):
            if improver.gains_only_beyond_limits():
                effort = effort.then(repair())
        for repairs in range(params.repairs + 1):
            leader, *others = improver.ranked()
            found = self._judged(leader, effort)
            if search.cancelled.is_set():
                return found
            if not (broken := found.broken(problem)):
                return _best([found, *safe], objective)
            # What breaks a limit is often one line's last change, which the next best plans lack.
            rivals = (self._judged(audit, effort) for audit in others[: params.runners_up])
            safe += islice((rival for rival in rivals if not rival.broken(problem)), 1)
            if repairs < params.repairs:
                for check in broken:
                    objective.tighten(check.figure, _safer_bound(leader, check))
                improver.go_on_from(leader)
                effort = effort.then(repair())
        # What the search began with may still keep them all.
        unchanged = self._judged(begun, effort)
        return _best(safe + [unchanged] * (not unchanged.broken(problem)) or [found], objective)

    def _judged(self, audit: Audit, effort: Effort) -> _Found:
        result = self._result(audit.plan, effort)
        return _Found(audit, result, self._brief.evaluate(result))

    def _objective(self, problem: BusProblem, reach_worth: float = 0.0) -> Objective:
        params, mean_min = self._params, self._start.riders.mean_min
        # A bus is worth more where it may buy reach as well as time.
        worth = params.fleet_worth * mean_min * (1 + reach_worth)
        dearest = params.dearest * mean_min
        fleet = problem.total_fleet or np.inf
        hours = fleet - problem.kept.buses.vehicles
        spending = {Figure.HOURS: hours, Figure.COST: problem.budget.most}
        limits = [
            Limit(key, most, most, worth / 3) for key, most in spending.items() if most < np.inf
        ]
        buses = self._start.peak_fleet if problem.settings.fleet == "existing" else fleet
        # Where most of the fleet runs lines that stay, one bus is much of the rest.
        scale = min(buses, 2 * hours)
        limits.append(Limit(Figure.BUSES, buses, scale, 0.0, params.dearest_fleet * worth))
        limits.append(Limit(Figure.UNSERVED, 0, _STOPS_SCALE, worth, dearest))
        if problem.coverage.floor:
            limits.append(
                Limit(Figure.REACH, problem.coverage.floor, -_SHARE_SCALE, worth / 2, dearest)
            )
        harms = {Figure.LOSING: problem.most_losing, Figure.STRANDED: problem.most_stranded}
        limits += [
            Limit(figure, params.margin * most, _SHARE_SCALE, 0.0, dearest, is_known=False)
            for figure, most in harms.items()
            if most < 1
        ]
        return Objective(TERMS - figures(near=reach_worth * mean_min), limits)

    def _show(self, plan: Plan) -> None:
        if self._search.show:
            self._search.show(self._result(plan, Effort()).network)

    def _result(self, plan: Plan, effort: Effort) -> Result:
        problem, area = self._problem, self._brief.area
        old = Network(tuple(x.line for x in plan.lines if isinstance(x, TodaysLine)))
        made = [line.drawn() for line in plan.lines if isinstance(line, RegularLine)]
        lines = numbered_like(made, self._brief.base, problem.kept + old, area.xy) + old
        known = {*area.today_trips.by_line, *(line.id for line in self._brief.base + problem.kept)}
        lines = with_branches_lettered(lines, known)
        return Result(
            method="annealing",
            objective=None,
            network=Network(tuple(sorted(lines, key=lambda line: line_order(line.id)))),
            kept=problem.kept,
            effort=effort,
            details={
                "fleet": fleet_in_all(problem),
                "people_near_stop_floor": problem.coverage.floor,
                "unchanged_lines": len(old),
            },
            used=problem.used,
        )


def _best(found: Sequence[_Found], objective: Objective) -> _Found:
    """Return the plan with the least terms, for the riders that the search sees."""
    return min(found, key=lambda own: float(own.audit.figures @ objective.weights))


def _safer_bound(audit: Audit, check: Check) -> float:
    """Return a bound on a plan's own figure at which a limit that it broke should hold."""
    own = float(audit.figures[check.figure])
    if check.figure is Figure.BUSES:
        return own - (check.value - check.limit)
    if check.figure in {Figure.REACH, Figure.UNSERVED}:
        return np.inf
    is_harm = check.figure in {Figure.LOSING, Figure.STRANDED}
    return own * check.limit / check.value * (_TIGHTER if is_harm else 1.0)
