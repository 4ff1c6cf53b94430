"""The transfers that today's timetable makes shorter than chance would."""

from typing import NamedTuple

import numpy as np

from geotransit.model.arrays import Array
from geotransit.model.network import Network

_SAME = 0.02


class TimedTransfers(NamedTuple):
    """Transfers from one hop of today's to another.

    `first_hops` gives, for a line's id and calls, the number of the first hop of each such pattern.
    Its others count on from there, and `headway_min` has an entry for each hop. The rest have one
    for each transfer: the hop at whose end riders alight, the hop that they board, and their mean
    minutes in between.
    """

    first_hops: dict[tuple[str, tuple[int, ...]], tuple[int, ...]]
    headway_min: Array
    arriving: Array
    leaving: Array
    walk_min: Array
    wait_min: Array

    def kept_by(self, network: Network) -> tuple[Array, Array, Array, Array]:
        """Return the two hops in a network, the walk and the wait of those that it can keep.

        Both patterns must call as they do today. Their headways may change in step, and the onward
        one may also run twice as often or more, as each arrival is then still met.

        Parameters
        ----------
        network
            The lines.
        """
        own, stretch, start = np.full(len(self.headway_min), -1), np.ones(len(self.headway_min)), 0
        for line in network:
            for pattern in line.patterns:
                size, now = len(pattern.minutes), pattern.headway_min
                if firsts := self.first_hops.get((line.id, pattern.calls)):
                    was = min((abs(self.headway_min[at] - now), at) for at in firsts)[1]
                    own[was : was + size] = start + np.arange(size)
                    stretch[was : was + size] = now / self.headway_min[was]
                start += size
        arriving, leaving = own[self.arriving], own[self.leaving]
        times = stretch[self.arriving] / stretch[self.leaving]
        in_step = np.abs(times - np.maximum(np.rint(times), 1)) < _SAME
        kept = (arriving >= 0) & (leaving >= 0) & in_step
        return arriving[kept], leaving[kept], self.walk_min[kept], self.wait_min[kept]


NO_TIMED_TRANSFERS = TimedTransfers({}, np.zeros(0), *np.zeros((2, 0), np.int64), *np.zeros((2, 0)))
