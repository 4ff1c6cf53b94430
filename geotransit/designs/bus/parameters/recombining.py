"""The numbers of recombining. Savings are shares of what one line of a good plan saves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RecombiningParams:
    """The parameters of a chain that recombines."""

    most_stops: int = 50
    """In larger networks so many trips change lines that one long annealing does better."""
    moves_per_pair: int = 300
    """The length of the first annealing, for each pair of stops. Effort beyond it recombines."""
    kept_share: tuple[float, float] = (-0.5, 0.5)
    """The share of its lines that a plan keeps is drawn between these. Below 0 it keeps none."""
    tolerance: float = 0.0007
    """A plan that is worse by about this share may still be the next to be rebuilt."""
    price_rounds: int = 150
    """How often the prices are corrected."""
    price_steps: tuple[float, float] = (0.05, 0.002)
    """By how much of a pair's largest saving, at first and at last."""
    price_push: float = 0.3
    """The weight of each round's correction beside those before it."""
    priced_lines: int = 1500
    """Only the best so many lines set the prices."""
    price_refresh: int = 10
    """They are picked again after so many rounds."""
    softness: float = 0.005
    """A line that is worth this much less than the best counts 1/e as much."""
    roamers: int = 20
    """How many lines are annealed alone in each cycle, to find new ones."""
    roaming_moves: int = 2000
    """The moves of each."""
    roaming_temperature: float = 0.012
    """Their temperature."""
    pool_lines: int = 15_000
    """The lines that the pool keeps."""
    core_lines: int = 2500
    """The best so many at the prices are chosen from, or fewer in proportion if some are kept."""
    proven_lines: int = 500
    """So are the last so many that were part of an annealed plan."""
    steps: int = 6000
    """The moves that choose a whole plan."""
    temperatures: tuple[float, float] = (0.022, 0.013)
    """Their temperature, at first and at last."""
    lines_per_evaluation: int = 300
    """Weighing so many lines of the pool takes as long as one evaluation, and counts as one."""
    polish: int = 20_000
    """The moves of the annealing that follows."""
    cooling: tuple[float, float] = (0.01, 0.002)
    """The share of worse moves that it accepts, at the start and at the end."""
    snapshots: int = 30
    """An annealing's lines are noted at least so often."""
