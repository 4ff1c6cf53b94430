"""Solve linear and mixed-integer programs with HiGHS, safely from any thread."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from geotransit.model import Array


class Solution(NamedTuple):
    """The best `values` found, or None if there are none, and a `bound` on the least cost."""

    values: Array | None
    bound: float


def new_solver(**options: Any) -> Any:
    """Return a silent `highspy.Highs`, to be solved with `run`.

    Parameters
    ----------
    **options
        HiGHS's own, such as ``time_limit``.
    """
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        solver.setOptionValue(name, value)
    return solver


def run(solver: Any) -> None:
    """Solve, and leave no scheduler behind.

    HiGHS keeps a scheduler for each thread that calls it. On Windows, a thread that ends while it
    has one can hang (ERGO-Code/HiGHS#1886). One that the user's own program left would make HiGHS
    refuse our number of threads.

    Parameters
    ----------
    solver
        From `new_solver`, with its model added.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        solver.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def minimise(
    cost: Array,
    matrix: Any,
    least: Array | float,
    most: Array | float,
    *,
    upper: Array | float = np.inf,
    whole: Array | bool = False,
    **options: Any,
) -> Solution:
    """Minimise a linear cost over variables that are not negative.

    Parameters
    ----------
    cost
        What a unit of each variable costs.
    matrix
        A dense or sparse row of weights for each constraint.
    least, most
        The range of each row's weighted sum.
    upper
        The most of each variable.
    whole
        Which variables are whole numbers.
    **options
        As for `new_solver`.

    Returns
    -------
    Solution
        Its bound is of use only where some variables are whole.
    """
    solver, rows, count = new_solver(**options), csr_array(matrix), len(cost)
    solver.addVars(count, np.zeros(count), np.full(count, upper, float))
    solver.changeColsCost(count, np.arange(count), cost)
    size = rows.shape[0]
    limits = (np.full(size, end, float) for end in (least, most))
    solver.addRows(size, *limits, rows.nnz, rows.indptr, rows.indices, rows.data)
    if len(integers := np.flatnonzero(np.full(count, whole))):
        solver.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    run(solver)
    info = solver.getInfo()
    is_feasible = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
    values = np.array(solver.getSolution().col_value) if is_feasible else None
    return Solution(values, info.mip_dual_bound if is_feasible else -np.inf)
