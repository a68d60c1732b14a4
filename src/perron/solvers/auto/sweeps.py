"""The kernels that solve y = b + αyH, one strong component after another.

They work on z = y / degree, so that an unweighted link costs one load and one addition. A
component of a few rows is solved by elimination. Any other is swept by Gauss–Seidel, with two
aids. Each sweep scales b to the mass that the component currently leaks, which removes the
mode that decays only as αᵏ. And every second sweep is extrapolated by Anderson's method, for as
long as that keeps ahead of what plain sweeps would guarantee.

One thread leads, and posts work on a board from which it and any helpers claim tasks. It never
waits for a helper that has claimed nothing, so a busy machine costs little. Threads share a
large component in blocks, each of which sees the others as they were before the sweep: the
result depends on the number of blocks, but never on timing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from perron.runtime.arrays import ROUNDOFF, Integers, Singles, Vector
from perron.runtime.jit import inline, kernel, reordered, spliced, subroutine
from perron.runtime.primitives import (
    accurate_dot,
    add_exactly,
    atomic_add,
    atomic_load,
    atomic_store,
    prefetch,
    row_sum,
    yield_processor,
)
from perron.solvers.auto.plan import BLOCK_COST, ROW_COST, Plan

_DEPTH = 5  # past steps that Anderson's method combines
_TINY = 12  # rows up to which elimination beats sweeping
_AHEAD = 16  # rows
_FIRST_REVIEW = 20  # sweeps after which progress is checked, and again whenever they double
_PATIENCE = 400  # sweeps without a new best, after which rounding must be to blame

# Cells of the board. Those that threads fight over have a cache line each.
_UNCLAIMED, _UNFINISHED, _STEP, _END, STOP = 0, 8, 16, 17, 24
LINKS_READ, COST_DONE, COST_UNDER_WAY = 32, 33, 34
BOARD_SIZE = 40
# What a posted task is to do.
_SOLVE, _GATHER, _SWEEP, _MIX, _FINISH = range(5)
# Cells of `Scratch.state`, and columns of `Scratch.sums`.
_BLOCKS, _SWEEPS, _MOST_SWEEPS = range(3)  # _SWEEPS counts from when the history began
_SUPPLY, _LEAKED, _CHANGE, _MASS, _GRAM, _PULL = 0, 1, 2, 3, 4, 4 + _DEPTH


class Job(NamedTuple):
    """One system to solve. Vectors are in node order, except for `z`."""

    b: Vector  # a single entry stands for all, and saves a cache miss for each row
    y: Vector  # the solution
    z: Vector
    warm: bool  # whether to start from y, where it is positive
    damping: float
    goal: float  # for the residual, relative to the mass of y
    max_sweeps: int
    board: Integers


class Scratch(NamedTuple):
    """Room for one component at a time. Rows are counted within it."""

    supply: Vector  # b, and what earlier components send
    gain: Vector
    leak: Vector
    anchor: Vector  # z before the last two sweeps
    spare: Vector  # shared sweeps go from z to here, and back
    views: Vector  # each block's own copy of z
    moved: Singles  # Anderson's f. Differences need few digits, and this halves their traffic
    moves: Singles  # Δf for each past step
    steps: Singles  # Δg for each past step
    mixture: Vector
    gram: Vector
    matrix: Vector
    sums: Vector
    scale: Vector  # of the supply, in a cell that all blocks can read
    block_rows: Integers
    state: Integers
    desk: Integers  # a board that no other thread sees


def new_scratch(rows: int, blocks: int) -> Scratch:
    """Make room for components of up to `rows` rows, shared in up to `blocks` blocks."""
    rows = rows if rows > _TINY else 0
    shared = rows if blocks > 1 else 0
    # One allocation each, since the system hands out a large one in large pages, and faster.
    doubles, singles = np.empty((4, rows)), np.empty((2 * _DEPTH + 1, rows), np.float32)
    copies, small = np.empty((blocks + 1, shared)), np.zeros((2 * _TINY + blocks + 2, 16))
    return Scratch(
        *(doubles[0], doubles[1], doubles[2], doubles[3], copies[0], copies[1:]),
        *(singles[0], singles[1 : _DEPTH + 1], singles[_DEPTH + 1 :]),
        *(small[0], small[1:_TINY], small[_TINY : 2 * _TINY], small[2 * _TINY : -1], small[-1]),
        np.empty(blocks + 1, np.int64),
        np.zeros(3, np.int64),
        np.zeros(BOARD_SIZE, np.int64),
    )


@kernel
def work(plan: Plan, job: Job, common: Scratch, own: Scratch, leading: bool) -> int:
    """Lead or help with a job. Return the most sweeps that a component took on this thread."""
    board, stage = job.board, 0
    (common if leading else own).state[_MOST_SWEEPS] = 0
    while not atomic_load(board, STOP):
        ticket = _claim(board)
        if ticket >= 0 and board[_STEP] != _SOLVE:
            _do_step(plan, job, common, board[_STEP], ticket)
            atomic_add(board, _UNFINISHED, -1)
        elif ticket >= 0 or (leading and not atomic_load(board, _UNFINISHED)):
            if ticket < 0:  # the last stage is done, so the leader opens the next
                if stage == len(plan.stage_tasks) - 1:
                    break
                board[_END] = plan.stage_tasks[stage + 1]
                tasks = board[_END] - plan.stage_tasks[stage]
                stage += 1
                if tasks > 1:
                    _post(board, _SOLVE, tasks)
                    continue
            # A stage of one task is never posted, which leaves the board free for its blocks.
            _solve_task(plan, job, own if ticket >= 0 else common, board[_END] - 1 - max(ticket, 0))
            if ticket >= 0:
                atomic_add(board, _UNFINISHED, -1)
        else:
            yield_processor()
    atomic_store(board, STOP, 1)
    return max(own.state[_MOST_SWEEPS], common.state[_MOST_SWEEPS] if leading else 0)


@inline
def _post(board: Integers, step: int, tasks: int) -> None:
    board[_STEP] = step
    atomic_store(board, _UNFINISHED, tasks)
    atomic_store(board, _UNCLAIMED, tasks)


@inline
def _claim(board: Integers) -> int:
    """Return the number of a task that is now this thread's, or a negative one."""
    return atomic_add(board, _UNCLAIMED, -1) - 1 if atomic_load(board, _UNCLAIMED) > 0 else -1


@spliced
def _solve_task(plan: Plan, job: Job, scratch: Scratch, task: int) -> None:
    offsets, sources, shares = plan.outer
    inner, matrix, damping = plan.inner, scratch.matrix, job.damping
    begin, end = plan.task_components[task], plan.task_components[task + 1]
    for component in range(begin, end):
        first, last = plan.component_rows[component], plan.component_rows[component + 1]
        size = last - first
        if size == 1:
            prefetch(job.y, plan.node[min(first + _AHEAD, len(job.z) - 1)])
            received = row_sum(sources, shares, job.z, offsets[first], offsets[last])
            supply, degree = _b(job, plan.node[first]) + damping * received, plan.degree[first]
            job.z[first] = supply / (degree - damping * plan.loop[first])
            job.y[plan.node[first]] = job.z[first] * degree
            continue
        if size > _TINY:
            _iterate(plan, job, scratch, first, last)
            continue
        for i in range(size):
            row = first + i
            received = row_sum(sources, shares, job.z, offsets[row], offsets[row + 1])
            for j in range(size):
                matrix[i, j] = 0.0
            matrix[i, i] = plan.degree[row] - damping * plan.loop[row]
            matrix[i, size] = _b(job, plan.node[row]) + damping * received
            for link in range(inner.offsets[row], inner.offsets[row + 1]):
                share = inner.weights[link] if len(inner.weights) else 1.0
                matrix[i, inner.neighbours[link]] -= damping * share
        _eliminate(matrix, size)
        for row in range(first, last):
            job.z[row] = matrix[row - first, size]
            job.y[plan.node[row]] = job.z[row] * plan.degree[row]
    first, last = plan.component_rows[begin], plan.component_rows[end]
    job.board[COST_UNDER_WAY] = 0
    atomic_add(job.board, COST_DONE, _cost(plan, first, last))


@inline
def _b(job: Job, node: int) -> float:
    return job.b[node] if len(job.b) > 1 else job.b[0]


@inline
def _cost(plan: Plan, first: int, last: int) -> int:
    return plan.inner.offsets[last] - plan.inner.offsets[first] + ROW_COST * (last - first)


@inline
def _eliminate(matrix: Vector, size: int) -> None:
    """Solve a system whose right side is column `size`, in place. None here needs pivoting."""
    for k in range(size - 1):
        for i in range(k + 1, size):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(k + 1, size + 1):
                matrix[i, j] -= factor * matrix[k, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            matrix[i, size] -= matrix[i, j] * matrix[j, size]
        matrix[i, size] /= matrix[i, i]


@spliced
def _iterate(plan: Plan, job: Job, scratch: Scratch, first: int, last: int) -> None:
    """Sweep one component until its share of the residual is small enough."""
    board, state, totals = job.board, scratch.state, scratch.sums[0]
    blocks = _cut_blocks(plan, scratch, first, last)
    desk = board if blocks > 1 else scratch.desk
    # Part of the goal goes by size, so that components with next to no mass finish at once.
    allowance = 0.2 * job.goal * (last - first) / len(job.z)
    state[_BLOCKS], state[_SWEEPS] = blocks, 0
    supply = ceiling = 0.0
    last_change = change_before = np.inf
    best, best_sweep, accelerating = np.inf, 0, True
    review, best_at_review, scaling = _FIRST_REVIEW, np.inf, True
    step, sweeps = _GATHER, 0
    while True:
        _post(desk, step, blocks)
        while atomic_load(desk, _UNFINISHED):
            block = _claim(desk)
            if block < 0:
                yield_processor()
                continue
            _do_step(plan, job, scratch, step, block)
            atomic_add(desk, _UNFINISHED, -1)
        for block in range(1, blocks):
            for column in range(len(totals)):
                totals[column] += scratch.sums[block, column]
        if step == _FINISH:
            break
        if step == _GATHER:
            supply = totals[_SUPPLY]
            if supply < 1e-250:  # nothing arrives, or too little to divide by
                scratch.scale[0], step = np.inf, _FINISH
                continue
        scale = totals[_LEAKED] / supply if scaling else scratch.scale[0]
        if step != _SWEEP:
            scratch.scale[0], step = scale, _SWEEP
            continue

        state[_SWEEPS] += 1
        sweeps, change = sweeps + 1, totals[_CHANGE] / abs(totals[_MASS])
        if change < best:
            best, best_sweep = change, sweeps
        ceiling = 100 * change if sweeps == 1 else ceiling * job.damping
        accelerating = accelerating and change <= ceiling
        goal = max(0.8 * job.goal + allowance * abs(scale / totals[_MASS]), 3 * ROUNDOFF)
        if sweeps % 4 == 0 and goal < best < 1:
            board[COST_UNDER_WAY] = _cost(plan, first, last) * np.log(best) / np.log(goal)
        stuck = sweeps - best_sweep > _PATIENCE or sweeps >= job.max_sweeps
        # The residual left is about the next sweep's change, which the last two rates predict.
        rate = np.sqrt(change / change_before) if sweeps > 2 else 1.0
        residual = change * min(max(rate, 0.1), 1.0)
        change_before, last_change = last_change, change
        if not residual > goal or stuck or atomic_load(board, STOP):
            step = _FINISH
        elif sweeps == review and best > best_at_review / 2:
            # Scaling can make mass slosh round a long cycle. Try the other way, with no history.
            scaling, state[_SWEEPS], step = not scaling, 0, _MIX
        elif accelerating and sweeps % 2 == 0:
            _choose_mixture(scratch, state[_SWEEPS] // 2 - 1)
            step = _MIX
        if sweeps == review or sweeps == 2:
            review, best_at_review = max(2 * sweeps, review), best
        scratch.scale[0] = scale
    state[_MOST_SWEEPS] = max(state[_MOST_SWEEPS], sweeps)
    links = plan.inner.offsets[last] - plan.inner.offsets[first]
    atomic_add(board, LINKS_READ, (sweeps - 1) * links)


@spliced
def _cut_blocks(plan: Plan, scratch: Scratch, first: int, last: int) -> int:
    """Cut a component into blocks of equal work, and return how many."""
    cost, rows = _cost(plan, first, last), scratch.block_rows
    # Each block copies all of z, which must stay cheap beside its part of the sweep.
    blocks = max(1, min(len(rows) - 1, cost // BLOCK_COST, cost // (2 * (last - first))))
    rows[0], rows[blocks] = first, last
    for block in range(1, blocks):
        low, high = rows[block - 1], last
        while low < high:
            middle = (low + high) // 2
            if _cost(plan, first, middle) * blocks < cost * block:
                low = middle + 1
            else:
                high = middle
        rows[block] = low
    return blocks


@subroutine
def _do_step(plan: Plan, job: Job, scratch: Scratch, step: int, block: int) -> None:
    """Do one block's part of a step. All that it needs to know is in `scratch`."""
    blocks, sweeps = scratch.state[_BLOCKS], scratch.state[_SWEEPS]
    base, end = scratch.block_rows[0], scratch.block_rows[blocks]
    first, last = scratch.block_rows[block] - base, scratch.block_rows[block + 1] - base
    z, sums = job.z[base:end], scratch.sums[block]
    newest, other = (scratch.spare, z) if blocks > 1 and sweeps % 2 else (z, scratch.spare)
    if step == _GATHER:
        _gather(plan, job, scratch, base, first, last, sums)
    elif step == _SWEEP:
        view = z
        if blocks > 1:
            view = scratch.views[block]
            _copy(newest[: end - base], view)
        _sweep(plan, scratch, job.damping, view, base, first, last, sums)
        if blocks > 1:
            _copy(view[first:last], other[first:last])
        if sweeps % 2:
            _record(scratch, view[first:last], sweeps // 2, first, last, sums)
    elif step == _MIX:
        _mix(scratch, z[first:last], sweeps // 2 - 1, first, last)
    else:
        unscale = 1 / scratch.scale[0]
        for row in range(first, last):
            z[row] = max(newest[row] * unscale, 0.0)
            job.y[plan.node[base + row]] = z[row] * plan.degree[base + row]
    if step == _GATHER or step == _MIX:
        _copy(z[first:last], scratch.anchor[first:last])
        sums[_LEAKED] = accurate_dot(z[first:last], scratch.leak[first:last])


@spliced
def _gather(
    plan: Plan, job: Job, scratch: Scratch, base: int, first: int, last: int, sums: Vector
) -> None:
    offsets, sources, shares = plan.outer
    total = lost = 0.0
    for i in range(first, last):
        row = base + i
        node, degree = plan.node[row], plan.degree[row]
        received = row_sum(sources, shares, job.z, offsets[row], offsets[row + 1])
        supply = scratch.supply[i] = _b(job, node) + job.damping * received
        scratch.gain[i] = 1 / (degree - job.damping * plan.loop[row])
        scratch.leak[i] = max(degree - job.damping * plan.kept[row], 0.0)
        known = job.warm and job.y[node] > 0
        job.z[row] = job.y[node] / degree if known else supply * scratch.gain[i]
        total, lost = add_exactly(total, lost, supply)
    sums[_SUPPLY] = total + lost


@spliced
def _sweep(
    plan: Plan,
    scratch: Scratch,
    damping: float,
    z: Vector,
    base: int,
    first: int,
    last: int,
    sums: Vector,
) -> None:
    _, sources, shares = plan.inner
    offsets, degree = plan.inner.offsets[base + first :], plan.degree[base + first :]
    supply, gain, own = scratch.supply[first:], scratch.gain[first:], z[first:last]
    scale = scratch.scale[0]
    change = mass = 0.0
    for i in range(len(own)):
        received = row_sum(sources, shares, z, offsets[i], offsets[i + 1])
        new = (scale * supply[i] + damping * received) * gain[i]
        change += abs(new - own[i]) * degree[i]
        mass += new * degree[i]
        own[i] = new
    sums[_CHANGE], sums[_MASS] = change, mass
    # The supply's scale must be right to the last digits, or the sweeps never settle.
    sums[_LEAKED] = accurate_dot(own, scratch.leak[first:last])


@reordered
def _record(scratch: Scratch, z: Vector, step: int, first: int, last: int, sums: Vector) -> None:
    """Note how far two sweeps moved z, and how that compares with earlier moves."""
    moved, anchor = scratch.moved[first:last], scratch.anchor[first:last]
    for i in range(len(z)):
        moved[i] = z[i] - anchor[i]
    if step == 0:
        return
    slot = (step - 1) % _DEPTH
    newest, taken = scratch.moves[slot][first:last], scratch.steps[slot][first:last]
    for i in range(len(z)):
        newest[i] += moved[i]
        taken[i] += moved[i]
    for past in range(min(step, _DEPTH)):
        earlier = scratch.moves[past][first:last]
        gram = pull = 0.0
        for i in range(len(z)):
            gram += np.float64(earlier[i]) * newest[i]
            pull += np.float64(earlier[i]) * moved[i]
        sums[_GRAM + past], sums[_PULL + past] = gram, pull


@spliced
def _choose_mixture(scratch: Scratch, step: int) -> None:
    """Find the combination of past steps that would have left the least to move."""
    totals, gram, matrix = scratch.sums[0], scratch.gram, scratch.matrix
    size, slot = min(step, _DEPTH), (step + _DEPTH - 1) % _DEPTH
    for i in range(size):
        gram[i, slot] = gram[slot, i] = totals[_GRAM + i]
    for i in range(size):
        for j in range(size):
            matrix[i, j] = gram[i, j]
        matrix[i, i] = gram[i, i] * (1 + 1e-10) + 1e-300  # past steps may be dependent
        matrix[i, size] = totals[_PULL + i]
    _eliminate(matrix, size)
    for i in range(size):
        scratch.mixture[i] = matrix[i, size]


@reordered
def _mix(scratch: Scratch, z: Vector, step: int, first: int, last: int) -> None:
    """Extrapolate, and begin the differences that the next `_record` completes."""
    slot = step % _DEPTH
    shift, moves = scratch.moved[first:last], scratch.moves[slot][first:last]
    for i in range(len(z)):
        moves[i], shift[i] = -shift[i], 0.0
    for past in range(min(step, _DEPTH)):
        weight, earlier = np.float32(scratch.mixture[past]), scratch.steps[past][first:last]
        for i in range(len(z)):
            shift[i] -= weight * earlier[i]
    taken = scratch.steps[slot][first:last]
    for i in range(len(z)):
        z[i] += shift[i]
        taken[i] = shift[i]


@inline
def _copy(source: Vector, target: Vector) -> None:
    for i in range(len(source)):
        target[i] = source[i]
