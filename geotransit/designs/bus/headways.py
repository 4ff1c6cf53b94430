"""Share out the fleet among finished lines, so that none carries more than its vehicles hold."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from geotransit.designs.bus.changes.retiming import burdens, retimings
from geotransit.designs.bus.changes.stepping import Stepper
from geotransit.designs.bus.model.loading import loaded
from geotransit.designs.bus.problem import BusProblem
from geotransit.model import Array, Line, Network
from geotransit.scoring.metrics import Score
from geotransit.search.chains import Search

_ROUNDS = 6
_MOST_ROUNDS = 40
# A timed search may run over by this share, to settle its headways.
_POLISHING_SHARE = 0.2


@dataclass(frozen=True)
class Allocation:
    """Lines with their vehicles, and how many more buses it would take to carry everyone."""

    network: Network
    score: Score
    shortfall: int


def allocate(problem: BusProblem, network: Network, search: Search) -> Allocation:
    """Improve the vehicles of each line by the assignment, whose loads follow the headways."""
    scored = _scored(problem, network)
    if search.cancelled.is_set() or not network:
        return scored
    limited = len(problem.rules.headways) or problem.budget.most < np.inf or problem.most_losing < 1
    if problem.fleet and limited:
        network = _polished(problem, scored, search)
    else:
        scored = _shared_out(problem, scored)
        if not problem.instance.has_walks:
            return scored
        network = scored.network
    score = Score.of(problem.judged, network + problem.kept)
    return Allocation(network, score, score.shortfall(len(network)))


def _polished(problem: BusProblem, start: Allocation, search: Search) -> Network:
    """Change headways and drop lines, a step at a time, for as long as that helps."""
    params, burden = problem.defaults.changes, burdens(problem, start.score, of_thin_lines=True)
    large = len(start.network) > params.polished_lines
    stepper = Stepper(
        problem,
        start.network,
        problem.fleet or np.inf,
        lambda _, lines: retimings(problem, lines),
        burden,
        replace(
            search, evaluations=None, seconds=search.seconds and _POLISHING_SHARE * search.seconds
        ),
        farthest_from_best_headway(start, burden, params.polished_lines) if large else (),
    )
    for step in count():
        enough = step >= params.polishing_steps or stepper.spent >= 1
        if (enough and not stepper.overspends) or not (found := stepper.best_steps()):
            break
        stepper.take(found[0])
    return stepper.network


def farthest_from_best_headway(
    start: Allocation, burden: Callable[[Line], float], most: int
) -> list[Line]:
    """Return the crowded and thin lines, then those where a bus saves the most or least waiting."""
    lines = start.network.lines
    saved = start.score.line_boardings[: len(lines)] * [
        line.headway_min / line.vehicles for line in lines
    ]
    from_middle = np.abs(saved.argsort().argsort() - (len(lines) - 1) / 2)
    return [lines[at] for at in np.lexsort((from_middle, [*map(burden, lines)]))[-most:]]


def _shared_out(problem: BusProblem, best: Allocation) -> Allocation:
    """Give each bus to the line that gains most, where any headway will do."""
    network, latest = best.network, best
    limits = problem.rules.limits
    cycle = np.array([line.cycle_min(limits.layover_share) for line in network])
    fewest = np.maximum(np.ceil(cycle / limits.max_headway - 1e-9), 1)
    most = np.maximum(cycle // limits.min_headway, fewest)
    if problem.fleet is None:
        return best if len(problem.rules.headways) else _with_room(problem, best)
    floor, tried = fewest, [_vehicles(best)]
    for _ in range(_ROUNDS):
        floor = np.maximum(floor, np.minimum(_needed(latest), most))
        riders = latest.score.line_boardings[: len(network)]
        # With too few buses to carry everyone, they go where the crowding is worst.
        weight = riders * cycle if floor.sum() <= problem.fleet else floor**2
        vehicles = _greedy(
            weight, floor if floor.sum() <= problem.fleet else fewest, most, problem.fleet
        )
        if any((vehicles == earlier).all() for earlier in tried):
            break
        tried.append(vehicles)
        latest = _scored(problem, _staffed(problem, network, vehicles))
        best = min(best, latest, key=lambda option: _rank(option, problem.fleet or 0))
    if (_needed(best) <= _vehicles(best)).all():
        return best
    roomy = _with_room(problem, best)
    extra = int(roomy.network.vehicles) - problem.fleet
    if extra <= 0 and (_vehicles(roomy) <= most).all():
        return roomy
    return Allocation(
        best.network, best.score, max(int(roomy.network.vehicles - best.network.vehicles), 1)
    )


def _scored(problem: BusProblem, network: Network) -> Allocation:
    return Allocation(network, loaded(problem.instance, network + problem.kept), 0)


def _staffed(problem: BusProblem, network: Network, vehicles: Array) -> Network:
    layover = problem.rules.limits.layover_share
    pairs = zip(network, vehicles.tolist(), strict=True)
    return Network(
        tuple(line if n == line.vehicles else line.with_vehicles(n, layover) for line, n in pairs)
    )


def _vehicles(option: Allocation) -> Array:
    return np.array([line.vehicles for line in option.network])


def _needed(option: Allocation) -> Array:
    load_factor = option.score.peak_load_factor[: len(option.network)]
    return np.asarray(np.ceil(_vehicles(option) * load_factor - 1e-6))


def _rank(option: Allocation, fleet: int) -> tuple[bool, float, float]:
    missing = np.maximum(_needed(option) - _vehicles(option), 0).sum()
    return option.network.vehicles > fleet, float(missing), option.score.generalised_min


def _with_room(problem: BusProblem, option: Allocation) -> Allocation:
    """Add buses to crowded lines, whatever the fleet, until everyone fits."""
    for _ in range(_MOST_ROUNDS):
        vehicles = np.maximum(_vehicles(option), _needed(option))
        if (vehicles == _vehicles(option)).all():
            break
        option = _scored(problem, _staffed(problem, option.network, vehicles))
    return option


def _greedy(weight: Array, fewest: Array, most: Array, fleet: int) -> Array:
    """Minimise the sum of weight over vehicles, by giving each bus to the line that gains most."""
    vehicles = fewest.copy()
    queue = [
        (-weight[line] / (n * (n + 1)), line) for line, n in enumerate(vehicles) if n < most[line]
    ]
    heapq.heapify(queue)
    for _ in range(int(fleet - vehicles.sum())):
        if not queue:
            break
        _, line = heapq.heappop(queue)
        vehicles[line] += 1
        if vehicles[line] < most[line]:
            heapq.heappush(queue, (-weight[line] / (vehicles[line] * (vehicles[line] + 1)), line))
    return vehicles
