"""The kernels that value one policy; see chain.py."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from perron.runtime._rows cimport (
    Rows, accurate_dot, doubles_at, flag, index, node_t, row_sum, weight_of
)

cdef double RESTLESS = 0.02  # of the last sweep's largest change
cdef index MOST_EXTRA_SWEEPS = 8, SWEEPS_PER_SECANT = 4
cdef double WORTH_PUSHING = 0.5  # of what is pending for each link, on average
cdef index PAGE_COST = 4  # in links
cdef double CLOSE = 0.003  # of the walks from one page, for each link that they would follow next
cdef double MET = 1e-200  # tells a page with nothing pending from one that no walk has met


def select(all_links, const flag[::1] on, bint jumping, chain, pages, slots):
    """Fill some rows of a chain with the links that are on, which are as many as the `slots`."""
    cdef Rows links = Rows(all_links)
    cdef int64_t[::1] offsets = chain.links.offsets
    cdef node_t[::1] targets = chain.links.neighbours
    cdef double[::1] chances = chain.links.weights, scale = chain.scale, leaving = chain.leaving
    cdef flag[::1] jumps = chain.jumps
    cdef index first = pages[0], last = pages[1], size = slots[0], room = slots[1]
    cdef index page, link, begun
    cdef double total, loop, weight
    cdef bint away, weighted = chances.shape[0] > 0
    with nogil:
        for page in range(first, last):
            total, loop, begun = 0, 0, size
            for link in range(links.offsets[page], links.offsets[page + 1]):
                weight, away = weight_of(links, link) * on[link], links.neighbours[link] != page
                # Written first and kept or not afterwards, since a branch on that is unpredictable.
                if size < room:
                    targets[size] = links.neighbours[link]
                    if weighted:
                        chances[size] = weight
                size += (weight > 0) & away
                if away:
                    total += weight
                else:
                    loop = weight
            for link in range(begun, size if weighted else begun):
                chances[link] /= total + loop  # the reciprocal of extreme weights could overflow
            scale[page] = 1 if weighted or total == 0 else 1 / (total + loop)
            jumps[page] = jumping and total + loop == 0
            leaving[page] = total / (total + loop) if total > 0 else <double> jumps[page]
            offsets[page + 1] = size


@cython.final
cdef class Values:
    """Solves some rows of u = r + αPu in place, by Gauss–Seidel with two aids.

    A few traps converge far more slowly than the rest of a web graph, so pages that still move
    much are swept several times more by themselves. And every few sweeps, Anderson's secant step
    removes the slowest mode. That is done only while ahead of the rate α, which so still holds.
    """

    cdef Rows links
    cdef const double[::1] scale, leaving, reward, jump
    cdef const flag[::1] jumps
    cdef double[::1] u, moves
    cdef node_t[::1] restless
    cdef index first, last, plain_sweeps
    cdef double damping, jump_value, schedule
    cdef readonly double change

    def __init__(self, chain, reward, damping, jump, u, pages):
        self.links, self.scale = Rows(chain.links), chain.scale
        self.leaving, self.jumps = chain.leaving, chain.jumps
        self.reward, self.damping, self.jump, self.u = reward, damping, jump, u
        self.first, self.last = pages
        self.moves, self.restless = np.zeros(len(u)), np.empty(len(u), np.uint32)
        self.change = self.schedule = INFINITY

    cdef inline double update(self, index page) noexcept nogil:
        # The next page often waits for this one, and these factors need not wait with it.
        cdef double gain = 1 / (1 - self.damping + self.damping * self.leaving[page])
        cdef double own = self.reward[page] + self.damping * self.jump_value * self.jumps[page]
        cdef double onward = gain * self.damping * self.scale[page], old = self.u[page]
        cdef double new = gain * own + onward * row_sum(self.links, page, self.u)
        self.u[page] = new
        return new - old

    def sweep(self, double goal, index sweeps):
        """Stop early once the largest `change` in a sweep is at most `goal`."""
        cdef index page, count, at
        cdef double much, move, turn, most, along, square
        with nogil:
            for _ in range(sweeps):
                self.jump_value = accurate_dot(doubles_at(self.jump), &self.u[0], len(self.jump))
                much, most, count, along, square = RESTLESS * self.change, 0, 0, 0, 0
                for page in range(self.first, self.last):
                    move = self.update(page)
                    turn, self.moves[page] = self.moves[page] - move, move
                    along, square = along + move * turn, square + turn * turn
                    most, self.restless[count] = max(most, fabs(move)), <node_t> page
                    count += fabs(move) > much
                self.change = most
                if most <= goal:
                    break
                self.extrapolate(along / square if square > 0 else 0)
                for _ in range(min((self.last - self.first) // (2 * count + 1), MOST_EXTRA_SWEEPS)):
                    for at in range(count):
                        self.update(self.restless[at])

    cdef inline void extrapolate(self, double stride) noexcept nogil:
        cdef index page
        self.plain_sweeps += 1
        if self.schedule == INFINITY:
            self.schedule = self.change / (1 - self.damping)
        self.schedule *= self.damping
        if self.plain_sweeps >= SWEEPS_PER_SECANT and self.change <= self.schedule:
            self.plain_sweeps, stride = 0, min(max(stride, -1), 1 / (1 - self.damping))
            for page in range(self.first, self.last):
                self.u[page] += stride * self.moves[page]


cdef inline void spread(Rows links, index page, double flow, double[::1] pending) noexcept nogil:
    cdef index link
    for link in range(links.offsets[page], links.offsets[page + 1]):
        pending[links.neighbours[link]] += flow * weight_of(links, link)


def add_residual(
    chain, double damping, const double[::1] jump, const double[::1] x, double[::1] pending
):
    """Add αxP − x to what is pending, so that pushing can start from x."""
    cdef Rows links = Rows(chain.links)
    cdef const double[::1] scale = chain.scale, leaving = chain.leaving
    cdef const flag[::1] jumps = chain.jumps
    cdef double jumping = 0
    cdef index page
    with nogil:
        for page in range(x.shape[0]):
            pending[page] -= x[page] * (1 - damping + damping * leaving[page])
            jumping += damping * x[page] * jumps[page]
            spread(links, page, damping * x[page] * scale[page], pending)
        for page in range(jump.shape[0]):
            pending[page] += jumping * jump[page]


def push_flows(
    chain,
    double damping,
    const double[::1] jump,
    double[::1] x,
    double[::1] pending,
    double goal,
    index sweeps,
):
    """Move what is pending into x and along the links. Return whether more than `goal` is left."""
    cdef Rows links = Rows(chain.links)
    cdef const double[::1] scale = chain.scale, leaving = chain.leaving
    cdef const flag[::1] jumps = chain.jumps
    cdef double jumping, flow, least, left = 0
    cdef index n = x.shape[0], page, cost
    with nogil:
        for page in range(n):
            left += fabs(pending[page])
        for _ in range(sweeps):
            least = WORTH_PUSHING * left / (links.offsets[n] + PAGE_COST * n)
            jumping = left = 0
            for page in range(n):
                cost = links.offsets[page + 1] - links.offsets[page] + PAGE_COST
                if fabs(pending[page]) <= least * cost:
                    continue
                flow = pending[page] / (1 - damping + damping * leaving[page])
                x[page], pending[page] = x[page] + flow, 0.0
                jumping += damping * flow * jumps[page]
                spread(links, page, damping * flow * scale[page], pending)
            for page in range(n):
                pending[page] += jumping * jump[page] if jump.shape[0] else 0.0
                left += fabs(pending[page])
            if left <= goal:
                break
    return not left <= goal


def count_returns(chain, double damping, const int64_t[::1] pages, double[::1] returns):
    """Count the later visits to each of some pages by walks that start there and stay close."""
    cdef Rows links = Rows(chain.links)
    cdef const double[::1] scale = chain.scale, leaving = chain.leaving
    cdef double[::1] pending = np.zeros(scale.shape[0])
    cdef node_t[::1] met = np.empty(scale.shape[0], np.uint32)
    cdef index start, at, page, link, count, position
    cdef double flow, visits
    cdef bint moving
    with nogil:
        for position in range(pages.shape[0]):
            start = pages[position]
            met[0], pending[start], count, visits, moving = <node_t> start, 1, 1, 0, True
            while moving:
                moving = False
                for at in range(count):
                    page = met[at]
                    if pending[page] <= CLOSE * (links.offsets[page + 1] - links.offsets[page] + 1):
                        continue
                    flow, moving = pending[page] / (1 - damping + damping * leaving[page]), True
                    pending[page], visits = MET, visits + flow * (page == start)
                    for link in range(links.offsets[page], links.offsets[page + 1]):
                        if pending[links.neighbours[link]] == 0:
                            met[count] = links.neighbours[link]
                            pending[met[count]] = MET
                            count += 1
                    spread(links, page, damping * flow * scale[page], pending)
            returns[start] = max(visits + pending[start] - 1, 0)
            for at in range(count):
                pending[met[at]] = 0
