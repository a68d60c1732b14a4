"""Linear systems of a few unknowns."""

from perron.runtime._rows cimport index

cdef enum:
    TINY = 12  # rows up to which elimination beats sweeping

ctypedef double[TINY + 1] Equation  # coefficients, and then the right side


cdef inline void eliminate(Equation* equations, index size) noexcept nogil:
    """Solve a system whose right side is column `size`, in place. None here needs pivoting."""
    cdef index i, j, k
    cdef double factor
    for k in range(size - 1):
        for i in range(k + 1, size):
            factor = equations[i][k] / equations[k][k]
            for j in range(k + 1, size + 1):
                equations[i][j] -= factor * equations[k][j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            equations[i][size] -= equations[i][j] * equations[j][size]
        equations[i][size] /= equations[i][i]
