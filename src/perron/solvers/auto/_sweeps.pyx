"""The kernels that solve y = b + αyH, one component of a `Plan` after another.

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

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from perron.runtime._rows cimport (
    Atomic, Rows, Sum, accurate_dot, add_exactly, atomic_add, atomic_load, atomic_store, index,
    node_t, prefetch, row_sum, row_sum_at, wait_a_turn, weight_of,
)
from perron.solvers.auto._anderson cimport (
    HISTORY_VECTORS, History, Overlaps, add_overlaps, choose_mixture, mix, place_history, record,
)
from perron.solvers.auto._equations cimport TINY, Equation, eliminate

import numpy as np

cpdef enum:
    ROW_COST = 6  # a row costs a sweep about as much as this many links
    BLOCK_COST = 1 << 16  # the least work that is worth handing to another thread
    PROBE_SWEEPS = 4  # after which the rate of convergence shows

cdef enum:
    FIRST_REVIEW = 20  # sweeps after which progress is checked, and again whenever they double
    PATIENCE = 400  # sweeps without a new best, after which rounding must be to blame
    STRETCH = 1024  # rows, whose vectors stay in the first cache between two loops over them
    POLL_COST = 1 << 24  # work between two looks at Ctrl-C
    MOST_BLOCKS = 128

cdef double ROUNDOFF = 2.0 ** -53
cdef double BRISK_RATE = 0.17  # at which extrapolating costs more than it saves

cdef enum Step:  # what a posted task is to do
    SOLVE, GATHER, SWEEP, MIX, FINISH

cdef struct Board:
    Atomic unclaimed
    Atomic unfinished
    Step step

cdef struct Sums:  # over one block, in one step
    double supply
    double leaked
    double change
    double mass
    Overlaps overlaps
    double[2] padding


@cython.final
cdef class Layout:
    """A `Plan`, as kernels read it."""

    cdef Rows outer, inner
    cdef const node_t[::1] node
    cdef const double[::1] degree, loop, leaving
    cdef const int64_t[::1] component_rows, task_components, stage_tasks
    cdef index most_rows, most_unshared_rows, most_blocks
    cdef readonly index cost
    cdef bint rearranged

    def __init__(self, plan):
        self.inner, self.degree, self.leaving = Rows(plan.inner), plan.degree, plan.leaving
        self.component_rows = plan.component_rows
        self.task_components, self.stage_tasks = plan.task_components, plan.stage_tasks
        self.most_rows, self.most_unshared_rows = plan.most_rows, plan.most_unshared_rows
        self.cost = self.cost_of(0, self.inner.n_rows)
        self.most_blocks = self.cost // (2 * self.most_rows)  # which bounds the memory of views
        self.rearranged = plan.order is not None
        if self.rearranged:
            self.node, self.loop = plan.order.node, plan.order.loop
            self.outer = Rows(plan.order.outer)

    cdef inline index node_of(self, index row) noexcept nogil:
        return self.node[row] if self.rearranged else row

    cdef inline index cost_of(self, index first, index last) noexcept nogil:
        return self.inner.offsets[last] - self.inner.offsets[first] + ROW_COST * (last - first)


@cython.final
cdef class Scratch:
    """Room for one component at a time, whose rows count from its first.

    It holds any component in up to `threads` blocks; or with none, any that is not shared.
    """

    cdef object memory
    cdef index rows, most_blocks
    cdef double* supply  # b, and what earlier components send
    cdef double* gain
    cdef double* leak
    cdef double* spare  # shared sweeps go from z to here, and back
    cdef double* views  # each block's own copy of z
    cdef History history  # whose steps are two sweeps each
    cdef Equation[TINY] equations
    cdef Sums* sums
    cdef index[MOST_BLOCKS + 1] block_rows
    cdef index blocks, sweeps  # the sweeps count from when the history began
    cdef bint recording
    cdef double scale  # of the supply

    def __init__(self, Layout plan, index threads):
        cdef index rows = plan.most_rows if threads else plan.most_unshared_rows
        cdef index blocks = max(1, min(threads, <index> MOST_BLOCKS, plan.most_blocks))
        self.most_blocks = blocks
        self.rows = rows = (rows + 15) // 16 * 16 + 16  # apart by no power of two
        cdef index copies = blocks + 1 if blocks > 1 else 0
        # One allocation, since the system hands out a large one in large pages, and faster.
        cdef double[::1] memory = np.empty(
            (3 + HISTORY_VECTORS + copies) * rows + blocks * sizeof(Sums) // sizeof(double)
        )
        self.memory, self.supply = memory, &memory[0]
        self.gain, self.leak = self.supply + rows, self.supply + 2 * rows
        place_history(&self.history, self.supply + 3 * rows, rows)
        self.spare = self.supply + (3 + HISTORY_VECTORS) * rows
        self.views, self.sums = self.spare + rows, <Sums*> (self.spare + copies * rows)


@cython.final
cdef class Worker:
    """What one thread keeps to itself."""

    cdef Scratch scratch
    cdef bint leading
    cdef index unpolled, most_sweeps


@cython.final
cdef class Job:
    """One system to solve. `b` and `y` are in node order, and one entry of `b` stands for all.

    If `warm`, the sweeps start from y where it is positive. They give up on a component whose
    first sweeps converge more slowly than `slowest_rate`.
    """

    cdef Layout plan
    cdef Scratch common
    cdef const double[::1] b
    cdef double[::1] y, z
    cdef bint warm
    cdef double damping, goal, slowest_rate  # the goal is relative to the mass of y
    cdef index max_sweeps, last_task
    cdef object report
    cdef Board board
    cdef Atomic stop, links_read, cost_done, cost_under_way, unsettled
    cdef readonly bint too_slow
    cdef readonly index most_sweeps  # that any component took

    def __init__(
        self,
        Layout plan,
        Scratch common,
        b,
        y,
        warm,
        damping,
        goal,
        max_sweeps,
        slowest_rate,
        report,
    ):
        self.plan, self.common, self.b, self.y, self.z = plan, common, b, y, np.empty(len(y))
        self.warm, self.damping, self.goal, self.slowest_rate = warm, damping, goal, slowest_rate
        self.max_sweeps, self.report = min(max_sweeps, 1 << 62), report
        if len(y) != plan.inner.n_rows or len(b) not in (1, len(y)) or common.rows < plan.most_rows:
            raise ValueError("the vectors do not fit the plan")

    @property
    def links_swept(self):
        """The links read, beyond one pass over all."""
        return atomic_load(&self.links_read)

    @property
    def settled(self):
        """Whether every component met its goal."""
        return not atomic_load(&self.unsettled)

    def work(self, Scratch own, bint leading):
        """Lead the job or help with it."""
        cdef Worker worker = Worker.__new__(Worker)
        worker.scratch, worker.leading = own, leading
        try:
            with nogil:
                self.follow_board(worker)
        finally:
            atomic_store(&self.stop, 1)
        self.most_sweeps = max(self.most_sweeps, worker.most_sweeps, 1)

    cdef int follow_board(self, Worker worker) except -1 nogil:
        cdef index ticket, tasks, stage = 0, turns = 0
        while not atomic_load(&self.stop):
            ticket = claim(&self.board)
            if ticket >= 0:
                if self.board.step == SOLVE:
                    self.solve_task(worker, worker.scratch, self.last_task - ticket)
                else:
                    self.do_step(worker, self.common, self.board.step, ticket)
                atomic_add(&self.board.unfinished, -1)
                turns = 0
            elif worker.leading and not atomic_load(&self.board.unfinished):
                if stage == self.plan.stage_tasks.shape[0] - 1:
                    break
                stage += 1
                self.last_task = self.plan.stage_tasks[stage] - 1
                tasks = self.plan.stage_tasks[stage] - self.plan.stage_tasks[stage - 1]
                if tasks > 1:
                    post(&self.board, SOLVE, tasks)
                else:  # never posted, which leaves the board free for its blocks
                    self.solve_task(worker, self.common, self.last_task)
                turns = 0
            else:
                turns = self.wait(worker, turns)
        return 0

    cdef index wait(self, Worker worker, index turns) except -1 nogil:
        wait_a_turn(turns)
        self.spend(worker, POLL_COST // 32 if turns > 500 else 0)
        return turns + 1

    cdef inline int spend(self, Worker worker, index cost) except -1 nogil:
        """Count work, and now and then let the caller see progress and Ctrl-C."""
        worker.unpolled += cost
        if worker.leading and worker.unpolled > POLL_COST:
            worker.unpolled = 0
            with gil:
                PyErr_CheckSignals()
                if self.report is not None:
                    cost = atomic_load(&self.cost_done) + atomic_load(&self.cost_under_way)
                    self.report(<double> cost / self.plan.cost)
        return 0

    cdef inline double supply_of(self, index row) noexcept nogil:
        cdef double b = self.b[self.plan.node_of(row) if self.b.shape[0] > 1 else 0]
        if not self.plan.rearranged:
            return b
        return b + self.damping * row_sum(self.plan.outer, row, self.z)

    cdef inline double diagonal_of(self, index row) noexcept nogil:
        if not self.plan.rearranged:
            return self.plan.degree[row]
        return self.plan.degree[row] - self.damping * self.plan.loop[row]

    cdef inline void settle(self, index row, double z) noexcept nogil:
        self.z[row], self.y[self.plan.node_of(row)] = z, z * self.plan.degree[row]

    cdef int solve_task(self, Worker worker, Scratch scratch, index task) except -1 nogil:
        cdef index begin = self.plan.task_components[task]
        cdef index end = self.plan.task_components[task + 1]
        cdef index component, first, last
        for component in range(begin, end):
            first = self.plan.component_rows[component]
            last = self.plan.component_rows[component + 1]
            if last - first == 1 and self.plan.rearranged:
                prefetch(&self.y[0], self.plan.node[min(first + 16, self.z.shape[0] - 1)])
                self.settle(first, self.supply_of(first) / self.diagonal_of(first))
            elif last - first <= TINY:
                self.solve_exactly(scratch.equations, first, last - first)
            elif not atomic_load(&self.stop):
                self.iterate(worker, scratch, first, last)
        first, last = self.plan.component_rows[begin], self.plan.component_rows[end]
        atomic_store(&self.cost_under_way, 0)
        atomic_add(&self.cost_done, self.plan.cost_of(first, last))
        return self.spend(worker, self.plan.cost_of(first, last))

    cdef void solve_exactly(self, Equation* equations, index first, index size) noexcept nogil:
        cdef index i, link
        for i in range(size):
            memset(equations[i], 0, sizeof(Equation))
            equations[i][i] = self.diagonal_of(first + i)
            equations[i][size] = self.supply_of(first + i)
            for link in range(
                self.plan.inner.offsets[first + i], self.plan.inner.offsets[first + i + 1]
            ):
                equations[i][self.plan.inner.neighbours[link]] -= (
                    self.damping * weight_of(self.plan.inner, link)
                )
        eliminate(equations, size)
        for i in range(size):
            self.settle(first + i, equations[i][size])

    cdef int iterate(self, Worker worker, Scratch scratch, index first, index last) except -1 nogil:
        """Sweep one component until its share of the residual is small enough."""
        cdef Sums* totals = scratch.sums
        # Part of the goal goes by size, so that components with next to no mass finish at once.
        cdef double allowance = 0.2 * self.goal * (last - first) / self.z.shape[0]
        cdef double change, goal, rate, scale, supply, ceiling = 0
        cdef double last_change = INFINITY, change_before = INFINITY
        cdef double best = INFINITY, best_at_review = INFINITY
        cdef index sweeps = 0, best_sweep = 0, review = FIRST_REVIEW
        cdef bint accelerating = True, scaling = True

        cut_blocks(self.plan, scratch, first, last)
        scratch.sweeps, scratch.recording = 0, True
        self.share(worker, scratch, GATHER)
        supply = totals.supply
        if supply < 1e-250:  # nothing arrives, or too little to divide by
            scratch.scale = INFINITY
            return self.share(worker, scratch, FINISH)
        scratch.scale = totals.leaked / supply
        while True:
            self.share(worker, scratch, SWEEP)
            scratch.sweeps += 1
            sweeps, change = sweeps + 1, totals.change / fabs(totals.mass)
            if scaling:
                scratch.scale = totals.leaked / supply
            if change < best:
                best, best_sweep = change, sweeps
            ceiling = 100 * change if sweeps == 1 else ceiling * self.damping
            accelerating = accelerating and change <= ceiling
            goal = max(
                0.8 * self.goal + allowance * fabs(scratch.scale / totals.mass), 3 * ROUNDOFF
            )
            if sweeps % 4 == 0 and goal < best < 1:
                scale = log(best) / log(goal)
                atomic_store(
                    &self.cost_under_way, <int64_t> (scale * self.plan.cost_of(first, last))
                )
            # The residual left is about the next sweep's change, which the last two rates predict.
            rate = sqrt(change / change_before) if sweeps > 2 else 1.0
            change_before, last_change = last_change, change
            if not change * min(max(rate, 0.1), 1.0) > goal:
                break
            if sweeps == PROBE_SWEEPS and rate > self.slowest_rate:
                self.too_slow = True
            if (
                self.too_slow
                or sweeps - best_sweep > PATIENCE
                or sweeps >= self.max_sweeps
                or atomic_load(&self.stop)
            ):
                atomic_store(&self.unsettled, 1)
                break
            if sweeps == review and best > best_at_review / 2:
                # Scaling can make mass slosh round a long cycle. Try the other way, afresh.
                scaling, scratch.sweeps = not scaling, 0
            if sweeps % 2 == 0 and sweeps >= PROBE_SWEEPS:
                if not accelerating or (sweeps == PROBE_SWEEPS and rate < BRISK_RATE):
                    scratch.recording = False
                elif not scratch.recording and rate > BRISK_RATE:
                    scratch.recording, scratch.sweeps = True, 0
            if not scratch.sweeps or (scratch.recording and sweeps % 2 == 0):
                choose_mixture(&scratch.history, scratch.sweeps // 2 - 1, &totals.overlaps)
                self.share(worker, scratch, MIX)
                if scaling:
                    scratch.scale = totals.leaked / supply
            if sweeps == review or sweeps == 2:
                review, best_at_review = max(2 * sweeps, review), best
        worker.most_sweeps = max(worker.most_sweeps, sweeps)
        atomic_add(
            &self.links_read,
            (sweeps - 1) * (self.plan.inner.offsets[last] - self.plan.inner.offsets[first]),
        )
        return self.share(worker, scratch, FINISH)

    cdef int share(self, Worker worker, Scratch scratch, Step step) except -1 nogil:
        """Have every block take a step, and add their sums into the first."""
        cdef index block, turns = 0
        cdef Sums* totals = scratch.sums
        if scratch.blocks == 1:
            return self.do_step(worker, scratch, step, 0)
        post(&self.board, step, scratch.blocks)
        while atomic_load(&self.board.unfinished) and not atomic_load(&self.stop):
            block = claim(&self.board)
            if block < 0:
                turns = self.wait(worker, turns)
                continue
            self.do_step(worker, scratch, step, block)
            atomic_add(&self.board.unfinished, -1)
        for block in range(1, scratch.blocks):
            totals.supply += scratch.sums[block].supply
            totals.leaked += scratch.sums[block].leaked
            totals.change += scratch.sums[block].change
            totals.mass += scratch.sums[block].mass
            add_overlaps(&totals.overlaps, &scratch.sums[block].overlaps)
        return 0

    cdef int do_step(self, Worker worker, Scratch scratch, Step step, index block) except -1 nogil:
        """Do one block's part of a step, a stretch of rows at a time."""
        cdef index base = scratch.block_rows[0], size = scratch.block_rows[scratch.blocks] - base
        cdef index first = scratch.block_rows[block] - base, last, i
        cdef index end = scratch.block_rows[block + 1] - base
        cdef bint in_spare = scratch.blocks > 1 and scratch.sweeps % 2
        cdef double* z = scratch.spare if in_spare else &self.z[base]
        cdef double* swept = &self.z[base] if in_spare else scratch.spare
        cdef Sums* sums = &scratch.sums[block]
        cdef History* history = &scratch.history
        # The supply's scale must be right to the last digits, or the sweeps never settle.
        cdef Sum supply = Sum(0, 0), leaked = Sum(0, 0)
        memset(sums, 0, sizeof(Sums))
        if step == SWEEP and scratch.blocks > 1:
            z = <double*> memcpy(scratch.views + block * scratch.rows, z, size * sizeof(double))
        while first < end and not atomic_load(&self.stop):
            last = min(first + STRETCH, end)
            if step == GATHER:
                self.gather(scratch, base, first, last, &supply)
            elif step == SWEEP:
                sweep(self.plan, scratch, self.damping, z, base, size, first, last, sums)
                if scratch.blocks > 1:
                    memcpy(swept + first, z + first, (last - first) * sizeof(double))
                if scratch.recording and scratch.sweeps % 2:
                    record(history, scratch.sweeps // 2, z, first, last, &sums.overlaps)
            elif step == MIX:
                mix(history, scratch.sweeps // 2 - 1, z, first, last)
            else:
                for i in range(first, last):
                    self.settle(base + i, max(z[i] / scratch.scale, 0.0))
            if step == GATHER or step == MIX:
                memcpy(history.anchor + first, z + first, (last - first) * sizeof(double))
            if step != FINISH:
                add_exactly(&leaked, accurate_dot(z + first, scratch.leak + first, last - first))
            self.spend(worker, self.plan.cost_of(base + first, base + last))
            first = last
        sums.supply, sums.leaked = supply.total + supply.lost, leaked.total + leaked.lost
        return 0

    cdef void gather(
        self, Scratch scratch, index base, index first, index last, Sum* supply
    ) noexcept nogil:
        cdef index i, row
        cdef double degree, start
        for i in range(first, last):
            row = base + i
            degree = self.plan.degree[row]
            start = self.y[self.plan.node_of(row)] if self.warm else 0
            scratch.supply[i], scratch.gain[i] = self.supply_of(row), 1 / self.diagonal_of(row)
            scratch.leak[i] = (1 - self.damping) * degree + self.damping * self.plan.leaving[row]
            self.z[row] = start / degree if start > 0 else scratch.supply[i] * scratch.gain[i]
            add_exactly(supply, scratch.supply[i])


cdef inline void post(Board* board, Step step, index tasks) noexcept nogil:
    board.step = step
    atomic_store(&board.unfinished, tasks)
    atomic_store(&board.unclaimed, tasks)


cdef inline index claim(Board* board) noexcept nogil:
    """Return the number of a task that is now this thread's, or a negative one."""
    return atomic_add(&board.unclaimed, -1) - 1 if atomic_load(&board.unclaimed) > 0 else -1


cdef void cut_blocks(Layout plan, Scratch scratch, index first, index last) noexcept nogil:
    """Cut a component into blocks of equal work."""
    cdef index cost = plan.cost_of(first, last), block, low, high, middle
    # Each block copies all of z, which must stay cheap beside its part of the sweep.
    scratch.blocks = max(
        1, min(scratch.most_blocks, cost // BLOCK_COST, cost // (2 * (last - first)))
    )
    scratch.block_rows[0], scratch.block_rows[scratch.blocks] = first, last
    for block in range(1, scratch.blocks):
        low, high = scratch.block_rows[block - 1], last
        while low < high:
            middle = (low + high) // 2
            if plan.cost_of(first, middle) * scratch.blocks < cost * block:
                low = middle + 1
            else:
                high = middle
        scratch.block_rows[block] = low


cdef void sweep(
    Layout plan,
    Scratch scratch,
    double damping,
    double* z,
    index base,
    index size,
    index first,
    index last,
    Sums* sums,
) noexcept nogil:
    cdef double new, scale = scratch.scale, change = 0, mass = 0
    cdef index i
    for i in range(first, last):
        new = damping * row_sum_at(plan.inner, base + i, z, size)
        new = (scale * scratch.supply[i] + new) * scratch.gain[i]
        change += fabs(new - z[i]) * plan.degree[base + i]
        mass += new * plan.degree[base + i]
        z[i] = new
    sums.change += change
    sums.mass += mass
