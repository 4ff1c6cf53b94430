"""Let the chains that lag go on from those that lead."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Protocol


class Follower(Protocol):
    """A chain that can learn from another."""

    @property
    def standing(self) -> float:
        """What ranks it among the chains. The least leads."""

    def follow(self, leader: Any) -> None:
        """Take over what another chain has found, keeping its own chance."""


class Sharing(NamedTuple):
    """Which chains follow which between rounds."""

    followers: Literal["worst", "worse half", "all"]
    """`worse half` pairs each with one of the better half. The others follow the best."""
    after: float = 0.0
    """The share of the run during which the chains stay apart."""

    def apply(self, chains: Sequence[Any], progress: float) -> None:
        """Make the followers follow, if the run is far enough."""
        if progress <= self.after:
            return
        ranked: list[Follower] = sorted(chains, key=lambda chain: chain.standing)
        count = {"worst": 1, "worse half": len(ranked) // 2, "all": len(ranked) - 1}
        for rank in range(count[self.followers]):
            ranked[-1 - rank].follow(ranked[rank if self.followers == "worse half" else 0])
