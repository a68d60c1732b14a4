"""The power method: x ← αxP + (1 − α)v, whose error shrinks by α or better at each step."""

from __future__ import annotations

import numpy as np

from perron.model.problem import Problem
from perron.solvers.interface import Run, Step, Steps


def solve(problem: Problem, run: Run) -> Steps:
    """Take one step of the walk at a time."""
    x = run.first_iterate(problem)
    lazy = run.is_lazy(problem)
    while True:
        moved = problem.step(x, run.threads)
        change = np.abs(moved - x).sum()
        x = (x + moved) / 2 if lazy else moved
        yield Step(x, problem.damping * change)
