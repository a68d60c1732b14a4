"""The way into lanes.h, which sweeps sixteen vectors at once; see lanes.py."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from perron.related.many._heap cimport offer
from perron.runtime._rows cimport (
    CHECKED, Rows, check_row, doubles_at, flag, index, node_t, nodes_at, prefetch,
)

import numpy as np

cdef extern from "lanes.h" nogil:
    enum:
        N_LANES "LANES"
        LANES_AHEAD

    ctypedef struct LaneRow:
        double degree

    ctypedef struct LaneSeed:
        node_t row

    ctypedef struct LaneDials:
        pass

    ctypedef struct LaneSums:
        pass

    ctypedef struct LaneSweep:
        const int64_t* offsets
        const node_t* sources
        const double* weights
        const LaneRow* rows
        const LaneSeed* seed
        float* z
        const float* supply
        float* residual
        double damping
        LaneDials dials
        LaneSums sums

    int widest "perron_widest"()
    void sweep_lanes "perron_sweep_lanes"(LaneSweep* job, int64_t first, int64_t last, int width)

cdef enum:
    ROWS_PER_POLL = 1 << 17  # between two looks at Ctrl-C

LANES, PADDING, WIDEST = N_LANES, LANES_AHEAD, widest()


def sweep(
    course,
    const uint8_t[::1] seeds,
    const double[:, ::1] dials,
    float[:, ::1] z,
    float[:, ::1] supply,
    float[:, ::1] residual,
    int width,
):
    """Sweep z once, and return the rows of `LaneSums`; or if `residual` is given, fill that."""
    cdef Rows links = Rows(course.links)
    cdef const double[:, ::1] rows = course.rows
    cdef index n = links.n_rows, first = 0, last
    cdef double[:, ::1] sums = np.empty((sizeof(LaneSums) // sizeof(double) // N_LANES, N_LANES))
    cdef LaneSweep job
    memset(&job, 0, sizeof(job))
    job.seed = <const LaneSeed*> &seeds[0]
    if (
        rows.size * sizeof(double) != n * sizeof(LaneRow)
        or dials.size * sizeof(double) != sizeof(LaneDials)
        or z.size != n * N_LANES
        or (supply is not None and supply.size != z.size)
        or (residual is not None and residual.size != z.size)
        or links.neighbours.shape[0] < links.offsets[n] + LANES_AHEAD
        or job.seed[seeds.shape[0] // sizeof(LaneSeed) - 1].row < n
    ):
        raise ValueError("the arrays do not fit the course")
    if CHECKED:
        check_row(links, 0, links.offsets[n], n)
    job.offsets, job.sources = &links.offsets[0], nodes_at(links.neighbours)
    job.weights = doubles_at(links.weights) if links.weighted else NULL
    job.rows, job.z, job.damping = <const LaneRow*> &rows[0, 0], &z[0, 0], course.damping
    job.supply = NULL if supply is None else &supply[0, 0]
    job.residual = NULL if residual is None else &residual[0, 0]
    memcpy(&job.dials, &dials[0, 0], sizeof(LaneDials))
    while first < n:
        last = min(first + ROWS_PER_POLL, n)
        with nogil:
            sweep_lanes(&job, first, last, width)
        PyErr_CheckSignals()
        first = last
    memcpy(&sums[0, 0], &job.sums, sizeof(LaneSums))
    return np.asarray(sums)


def shortlist(
    course,
    const float[:, ::1] z,
    index lane,
    double error,
    const double[::1] worth,
    const flag[::1] allowed,
    index k,
):
    """Return the allowed nodes, less most of those that k others beat despite an error."""
    cdef const node_t[::1] node_of = course.node_of
    cdef const double[::1] degree = course.degree
    cdef int64_t[::1] listed = np.empty(z.shape[0], np.int64)
    cdef node_t[::1] best = np.empty(k, np.uint32)
    cdef double[::1] lower = np.empty(k)
    cdef index row, count = 0, size = 0
    cdef node_t node
    cdef double x, factor, floor = -INFINITY
    with nogil:
        for row in range(z.shape[0]):
            prefetch(&z[0, 0], (row + LANES_AHEAD) * N_LANES)
            node, x = node_of[row], z[row, lane] * degree[row]
            factor = worth[node] if worth.shape[0] else 1.0
            if (x + error) * factor >= floor and allowed[node]:
                listed[count], count = node, count + 1
                size = offer(&best[0], &lower[0], size, k, node, (x - error) * factor)
                floor = lower[0] if size == k else floor
    return np.sort(listed[:count])


def read_all(course, const float[:, ::1] z, const float[:, ::1] more):
    """Return (z + more) · degree for each lane, in node order."""
    cdef const node_t[::1] row_of = course.row_of
    cdef const double[::1] degree = course.degree
    vectors = [np.empty(row_of.shape[0]) for _ in range(N_LANES)]
    cdef double* starts[N_LANES]
    cdef double[::1] vector
    cdef index node, lane, row
    for lane in range(N_LANES):
        vector = vectors[lane]
        starts[lane] = &vector[0]
    with nogil:
        for node in range(row_of.shape[0]):
            row = row_of[min(node + LANES_AHEAD, row_of.shape[0] - 1)]
            prefetch(&z[0, 0], row * N_LANES)
            prefetch(&more[0, 0], row * N_LANES)
            row = row_of[node]
            for lane in range(N_LANES):
                starts[lane][node] = (<double> z[row, lane] + more[row, lane]) * degree[row]
    return vectors
