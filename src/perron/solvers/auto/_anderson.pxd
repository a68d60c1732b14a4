"""Anderson's method: extrapolating an iteration z -> g(z) from its last few steps.

With f = g(z) - z, a step is `record`, `choose_mixture` and `mix`. The first and the last take a
stretch of rows, so that threads can share them. Differences need few digits, and keeping them in
single precision halves their traffic.
"""

from perron.runtime._rows cimport index, sum_of_lanes
from perron.solvers.auto._equations cimport Equation, eliminate

cdef enum:
    DEPTH = 5  # past steps that are combined

cdef struct History:
    double* anchor  # z before the step
    float* moved  # f
    float* moves[DEPTH]  # Δf for each past step
    float* steps[DEPTH]  # Δg for each past step
    double[DEPTH] mixture
    double[DEPTH][DEPTH] gram

cdef struct Overlaps:  # of each past Δf
    double[DEPTH] gram  # with the newest
    double[DEPTH] pull  # with f

cdef enum:
    HISTORY_VECTORS = 2 + DEPTH


cdef inline void place_history(History* history, double* memory, index rows) noexcept nogil:
    """Lay a history out in `HISTORY_VECTORS` times `rows` doubles."""
    cdef index past
    history.anchor, history.moved = memory, <float*> (memory + rows)
    for past in range(DEPTH):
        history.moves[past] = <float*> (memory + (2 + past) * rows)
        history.steps[past] = history.moves[past] + rows


cdef inline void record(
    History* history, index step, const double* z, index first, index last, Overlaps* overlaps
) noexcept nogil:
    """Note how far a step moved z, and how that compares with earlier moves."""
    cdef index i, past
    cdef float* moved = history.moved
    cdef float* newest = history.moves[(step + DEPTH - 1) % DEPTH]
    cdef float* taken = history.steps[(step + DEPTH - 1) % DEPTH]
    for i in range(first, last):
        moved[i] = <float> (z[i] - history.anchor[i])
    for i in range(first, last if step else first):
        newest[i] += moved[i]
        taken[i] += moved[i]
    for past in range(min(step, <index> DEPTH)):
        overlaps.gram[past] += dot(history.moves[past] + first, newest + first, last - first)
        overlaps.pull[past] += dot(history.moves[past] + first, moved + first, last - first)


cdef inline double dot(const float* a, const float* b, index size) noexcept nogil:
    cdef double[8] lanes = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef index group, lane
    for group in range(size // 8):
        for lane in range(8):
            lanes[lane] += <double> a[8 * group + lane] * b[8 * group + lane]
    for lane in range(size - size % 8, size):
        lanes[0] += <double> a[lane] * b[lane]
    return sum_of_lanes(lanes)


cdef inline void add_overlaps(Overlaps* total, const Overlaps* part) noexcept nogil:
    cdef index past
    for past in range(DEPTH):
        total.gram[past] += part.gram[past]
        total.pull[past] += part.pull[past]


cdef inline void choose_mixture(
    History* history, index step, const Overlaps* overlaps
) noexcept nogil:
    """Find the combination of past steps that would have left the least to move."""
    cdef index size = min(step, <index> DEPTH), slot = (step + DEPTH - 1) % DEPTH, i, j
    cdef Equation[DEPTH] equations
    for i in range(size):
        history.gram[i][slot] = history.gram[slot][i] = overlaps.gram[i]
    for i in range(size):
        for j in range(size):
            equations[i][j] = history.gram[i][j]
        equations[i][i] = history.gram[i][i] * (1 + 1e-10) + 1e-300  # past steps may be dependent
        equations[i][size] = overlaps.pull[i]
    eliminate(equations, size)
    for i in range(size):
        history.mixture[i] = equations[i][size]


cdef inline void mix(
    History* history, index step, double* z, index first, index last
) noexcept nogil:
    """Extrapolate, and begin the differences that the next `record` completes."""
    cdef index i, past
    cdef float* shift = history.moved
    cdef float* earlier
    cdef float weight
    if step < 0:
        return
    cdef float* moves = history.moves[step % DEPTH]
    cdef float* taken = history.steps[step % DEPTH]
    for i in range(first, last):
        moves[i], shift[i] = -shift[i], 0
    for past in range(min(step, <index> DEPTH)):
        weight, earlier = <float> history.mixture[past], history.steps[past]
        for i in range(first, last):
            shift[i] -= weight * earlier[i]
    for i in range(first, last):
        z[i] += shift[i]
        taken[i] = shift[i]
