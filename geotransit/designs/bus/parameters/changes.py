"""The parameters of the search for single changes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChangeParams:
    """The parameters of the search for single changes."""

    screening_draws: int = 8
    """Each change is first tried on so many draws of destinations."""
    refreshed: int = 10
    """The changes of the best so many pairs are tried again after each step."""
    verified: int = 6
    """So many pairs at a time are then tried on all draws."""
    patience: int = 4
    """The search ends when so many such batches fail in a row."""
    losing_price_min: float = 8.0
    """A rider who loses over five minutes costs so many generalised minutes more."""
    breach_price_min: float = 300.0
    """So does each rider too many, and each person that a limit on coverage leaves out."""
    thin_line_min: float = 0.3
    """What a line with too few riders costs, in minutes of the mean trip."""
    least_gain_min: float = 0.005
    """A step must save this much of the mean trip."""
    new_lines: int = 5
    """The new routes that are tried at each step."""
    routes_tried: int = 3000
    """The routes of the pool among which they are sought."""
    longest_extension_km: float = 4.0
    """How far a line may be extended at once."""
    polishing_steps: int = 12
    """The changes of headway that may follow an annealing."""
    polished_lines: int = 50
    """They touch at most so many lines, as each is tried on the whole network."""
    fallback_steps: int = 15
    """The changes to today's network that stand in for a new network that harms too many."""
