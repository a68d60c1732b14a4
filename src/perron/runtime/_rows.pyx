"""The compiled side of what all kernels share. The rest is inline, in _rows.pxd."""

cimport cython


@cython.final
cdef class Rows:
    """An `Adjacency`, as kernels read it."""

    def __init__(self, adjacency):
        self.offsets, self.neighbours, self.weights = adjacency
        self.weighted = self.weights.shape[0] > 0
        self.n_rows = self.offsets.shape[0] - 1
        if self.offsets[self.n_rows] > self.neighbours.shape[0] or (
            self.weighted and self.weights.shape[0] != self.neighbours.shape[0]
        ):
            raise ValueError("the arrays of these rows disagree in length")


def discard(array):
    """Give back the memory of part of an array that will not be read again."""
    cdef const uint8_t[::1] memory = array.view("uint8")
    if memory.shape[0]:
        with nogil:
            discard_pages(&memory[0], memory.shape[0])
