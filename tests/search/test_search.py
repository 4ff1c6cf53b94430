import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geotransit.search.chains import Search
from geotransit.search.pareto import non_dominated
from geotransit.search.workers import LocalWorkers
from tests.literature import hypervolume


class Counter:
    best = 0.0

    def __init__(self, most=np.inf):
        self.made = 0
        self.most = most
        self.progress = []

    def advance(self, _, step):
        made = int(min(step.evaluations, self.most - self.made))
        self.made += made
        self.progress.append(step.progress)
        return made


def test_evaluations_are_shared_among_chains_while_progress_rises():
    outcome = Search(evaluations=10_000, workers=LocalWorkers(2)).run(
        None, [Counter(), Counter()], default=1, stride=7
    )
    assert [chain.made for chain in outcome.chains] == [5000, 5000]
    assert (np.diff(outcome.chains[0].progress) > 0).all()
    assert outcome.chains[0].progress[-1] > 0.99


def test_a_search_ends_when_its_chains_have_finished():
    assert (
        Search(seconds=1000).run(None, [Counter(30)], default=1, stride=7).effort.evaluations == 30
    )


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)), min_size=1, max_size=15))
def test_the_front_and_its_hypervolume_match_counting(points):
    front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    cells = sum(any(x >= a and y >= b for a, b in points) for x in range(7) for y in range(7))
    assert [points[at] for at in non_dominated(np.array(points))] == sorted(front)
    assert hypervolume(np.array(points), (7, 7)) == pytest.approx(cells)
