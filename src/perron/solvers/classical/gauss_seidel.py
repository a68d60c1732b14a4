"""Gauss–Seidel: each node in turn is solved for, from the newest scores of all the others.

Self-loops are solved exactly. The two rank-one terms, teleporting and the dangling mass, lag
by one sweep, which keeps the matrix sparse; scaling them to the current mass removes the
slowest mode of the error. The order of the nodes is the method, so it runs on one thread.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from perron.model.problem import Problem
from perron.model.sweeping import System
from perron.solvers.interface import Run, Step, Steps


def solve(problem: Problem, run: Run) -> Steps:
    """Sweep over the nodes in order."""
    incoming, degree, dangling = problem.links
    damping, teleport, jump = problem.damping, problem.teleport, problem.jump
    system = System.of(problem.topology, incoming, damping)
    if jump is None:
        system.gain[dangling] = 1 / (1 - damping)
    lazy = run.is_lazy(problem)
    z, mass = run.first_iterate(problem) / degree, 1.0
    while True:
        restarting, jumping = (1 - damping) * mass, damping * z[dangling].sum()
        before = z.copy() if lazy else z
        if jump is None or jump is teleport:
            change, mass = system.sweep(restarting + (0 if jump is None else jumping), teleport, z)
        else:
            change, mass = system.sweep(1.0, restarting * teleport + jumping * jump, z)
        if lazy:
            z += before
            z /= (z * degree).sum()
        yield Step(partial(np.multiply, z, degree), damping * change / mass)
