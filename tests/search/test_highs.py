"""Linear programs, beside SciPy's."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from geotransit.compute.highs import minimise


@pytest.mark.parametrize("seed", range(6))
def test_a_knapsack_costs_what_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    cost, weights, whole = -rng.random(12), rng.random((3, 12)), rng.random(12) < 0.7
    found = minimise(cost, weights, 0, 2.5, upper=1, whole=whole, mip_rel_gap=0.0)
    theirs = milp(
        cost, integrality=whole, bounds=Bounds(0, 1), constraints=LinearConstraint(weights, 0, 2.5)
    )
    assert cost @ found.values == pytest.approx(theirs.fun, rel=1e-4)
    assert found.bound == pytest.approx(theirs.fun, rel=1e-4)


def test_no_solution_is_none():
    assert minimise(np.ones(1), [[1.0]], 2, 3, upper=1).values is None


def test_a_thread_is_left_without_a_scheduler():
    """HiGHS refuses another number of threads than that of a scheduler which is still there."""

    def theirs():
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", 2)
        solver.addVar(0, 1)
        return solver.run()

    def in_turn():
        first = theirs()
        ours = minimise(np.ones(1), [[1.0]], 2, 3).values.tolist()
        last = theirs()
        highspy.Highs.resetGlobalScheduler(True)
        return first, ours, last

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(in_turn).result() == (
            highspy.HighsStatus.kOk,
            [2],
            highspy.HighsStatus.kOk,
        )
