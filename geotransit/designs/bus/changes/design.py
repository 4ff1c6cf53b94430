"""Improve today's network by a few changes, in the order in which to make them."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from geotransit.designs.bus.brief import BusBrief
from geotransit.designs.bus.changes.reshaping import Reshaper
from geotransit.designs.bus.changes.retiming import burdens, retimings
from geotransit.designs.bus.changes.sentences import in_words
from geotransit.designs.bus.changes.stepping import Change, Stepper, changed
from geotransit.designs.bus.evaluation.shortfall import noted_shortfall
from geotransit.designs.bus.model.loading import loaded
from geotransit.designs.bus.problem import BusProblem, fleet_in_all
from geotransit.model import Line, Network, Result, Variant
from geotransit.model.result import Effort
from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.scoring.comparison import Comparison
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search
from geotransit.study.routing.drawing import bus_along
from geotransit.words import Text, tr


def stepper_for(
    brief: BusBrief, problem: BusProblem, search: Search, *, only_headways: bool = False
) -> Stepper:
    """Return the search for changes to the buses of a brief's base.

    Parameters
    ----------
    brief
        What the design is asked to do.
    problem
        The same in arrays.
    search
        The seed, the effort and the workers.
    only_headways
        Whether routes must stay as they are.
    """
    staying = {line.id for line in problem.kept}
    lines = Network(tuple(line for line in brief.base.buses if line.id not in staying))
    reshaper = Reshaper(problem, partial(bus_along, brief.area), (line.id for line in brief.base))
    burden = burdens(problem, loaded(problem.instance, brief.base), of_thin_lines=False)
    # Today's lines count their buses in fractions, and today's fleet is not rounded down for them.
    fleet = float(problem.fleet or np.inf)
    fleet = lines.vehicles if fleet < lines.vehicles < fleet + 1 else fleet

    def retime(_: Network, some: Sequence[Line]) -> list[Change]:
        return [change for change in retimings(problem, some, 2) if change.added]

    return Stepper(
        problem, lines, fleet, retime if only_headways else reshaper.propose, burden, search
    )


def design_in_steps(brief: BusBrief, problem: BusProblem, most: int, search: Search) -> Result:
    """Take the best step, again and again. It must also gain on places that did not find it."""
    started, stepper = time.perf_counter(), stepper_for(brief, problem, search)
    network, before = stepper.network, brief.before
    last, steps, history = before, list[Variant](), list[tuple[int, float]]()
    opens, closes = brief.area.hours
    when = tr(" from {first} to {last}", first=opens, last=closes) if brief.area.basemap else ""
    while len(steps) < most and stepper.spent < 1 and (found := stepper.best_steps()):
        score = Score.of(problem.judged, changed(network, found[0]) + problem.kept)
        harms = Comparison(before, score).riders.losing > problem.most_losing
        gains = (
            score.generalised_min < last.generalised_min
            and score.mean_trip_min < last.mean_trip_min
        )
        if (harms or not gains) and not stepper.overspends:
            stepper.refused.add(found[0])
            if len(stepper.refused) > most:
                break
            continue
        stepper.take(found[0])
        steps.append(_variant(len(steps) + 1, found[0], before, last, score, when))
        history.append((stepper.evaluations, score.mean_trip_min))
        network, last = stepper.network, score
        search.report(len(steps) / most)
    if len(steps) < most:
        note(
            DESIGN,
            tr(
                "Only {count} of {most} changes were found to be worth making.",
                count=len(steps),
                most=most,
            ),
        )
    if stepper.overspends:
        note(
            DESIGN,
            tr("These changes do not bring the network within its fleet and budget. Allow more."),
            WARNING,
        )
    return Result(
        method="changes",
        objective=None,
        network=network,
        kept=problem.kept,
        effort=Effort(stepper.evaluations, time.perf_counter() - started, tuple(history)),
        details={
            "fleet": fleet_in_all(problem),
            "fleet_shortfall": noted_shortfall(last.shortfall(len(network))),
            "people_near_stop_floor": problem.coverage.floor,
        },
        used=problem.used,
        variants={"steps": tuple(steps)},
        trade_off=("step", "gain"),
    )


def _variant(
    number: int, step: Sequence[Change], before: Score, last: Score, score: Score, when: Text | str
) -> Variant:
    so_far, own = Comparison(before, score).riders, Comparison(last, score).riders
    now, then = score.figures(), last.figures()
    figures = {
        "step": number,
        "change": in_words(step, score.instance.stops, when),
        "kinds": "|".join(change.kind for change in step),
        "gain": so_far.gain,
        "riders_losing": so_far.losing,
        "step_gain": (own.before_min - own.after_min) / so_far.before_min,
        "step_riders_losing": own.losing,
        "vehicles": now["vehicles"],
        "operating_cost": now["operating_cost"],
        "step_cost": now["operating_cost"] - then["operating_cost"],
    }
    added = Network(tuple(line for change in step for line in change.added))
    return Variant(
        figures, added, replaced=Network(tuple(line for change in step for line in change.removed))
    )
