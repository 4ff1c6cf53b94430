"""How far a design's gain can be trusted: its range over other demands and other tastes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from geotransit.compute.threads import on_cores
from geotransit.model import Array, TravelModel
from geotransit.scoring.cautious import CautiousReading
from geotransit.scoring.choice import ELASTICITY, WEAKEST_ELASTICITY
from geotransit.scoring.comparison import Comparison, shift_between
from geotransit.scoring.sweeps import Sweeper

# How many times as much as the model's own some riders mind a transfer, a walk and a wait.
_TASTES = ((1.6, 1.2, 0.8), (0.5, 0.8, 1.2))


def gain_range(
    comparison: Comparison, other_trips: Sequence[Array], cautious: CautiousReading
) -> tuple[float, float]:
    """Return the least and the most share of time saved, by every reading on every demand.

    The readings are the clock, the generalised cost, that of two other tastes without crowding, and
    the cautious one.
    """
    instance, scores = comparison.after.instance, (comparison.before, comparison.after)
    sweepers = [Sweeper(replace(instance, model=_with(instance.model, t))) for t in _TASTES]
    costs = on_cores(lambda job: job[0].times(job[1].network)[0], product(sweepers, scores))
    readings = [
        [score.assignment.minutes for score in scores],
        [score.assignment.cost for score in scores],
        *zip(costs[::2], costs[1::2], strict=True),
    ]
    gains = [
        shift_between(trips, *tables).gain
        for trips, tables in product([instance.trips, *other_trips], readings)
    ]
    gains += [cautious.shift.gain, *cautious.gains]
    return min(gains), max(gains)


def ridership_range(
    central: float, gains: tuple[float, float], stranded: float
) -> tuple[float, float]:
    """Return the least and the most riders after, over those before.

    Each end of the gain is taken at a weak and a strong elasticity. At the low end, the stranded
    are lost as well.
    """
    ratios = [(1 - gain) ** power for gain in gains for power in (WEAKEST_ELASTICITY, ELASTICITY)]
    return min(central, min(ratios) * (1 - stranded)), max(central, *ratios)


def _with(model: TravelModel, taste: tuple[float, float, float]) -> TravelModel:
    transfer, walk, wait = taste
    return replace(
        model,
        transfer_min=transfer * model.transfer_min,
        walk_weight=walk * model.walk_weight,
        wait_weight=wait * model.wait_weight,
    )
