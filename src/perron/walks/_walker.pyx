"""The kernels that walk; see walker.py. Stored estimates replay these very random numbers."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from perron.runtime._rows cimport flag, index, node_t, scrambled

cdef enum:  # as in walker.py
    STOP, STAY, JUMP

cdef struct Count:  # a node's row of a tally
    int64_t visits
    int64_t squares
    int64_t cross
    int64_t difference  # between the two walks of the pair at hand


cdef inline uint64_t stream_of(uint64_t seed, uint64_t number) noexcept nogil:
    return scrambled(seed + number * 0x9E3779B97F4A7C15ULL)


cdef inline double uniform(uint64_t stream, uint64_t counter) noexcept nogil:
    return <int64_t> (stream_of(stream, counter) >> 11) / 9007199254740992.0


@cython.final
cdef class Draw:
    cdef index size
    cdef const int64_t[::1] nodes
    cdef const double[::1] cumulative

    def __init__(self, draw):
        self.size, self.nodes, self.cumulative = draw

    cdef inline index at(self, double quantile) noexcept nogil:
        if not self.nodes.shape[0]:
            return min(<index> (quantile * self.size), self.size - 1)
        cdef index low = 0, high = self.size - 1, middle
        cdef double level = quantile * self.cumulative[high]
        while low < high:
            middle = (low + high) // 2
            if self.cumulative[middle] <= level:
                low = middle + 1
            else:
                high = middle
        return self.nodes[low]


@cython.final
cdef class Walker:
    """Takes walks by some `Rules`."""

    cdef const int64_t[::1] offsets
    cdef const node_t[::1] targets, alias
    cdef const double[::1] keep
    cdef Draw start, jump
    cdef int at_dangling
    cdef double log_damping
    cdef bint stratified, end_points

    def __init__(self, rules):
        self.offsets, self.targets, self.keep, self.alias = rules.steps
        self.start, self.jump = Draw(rules.start), Draw(rules.jump)
        self.at_dangling, self.log_damping = rules.at_dangling, rules.log_damping
        self.stratified, self.end_points = rules.stratified, rules.end_points

    cdef inline index length(self, uint64_t stream) noexcept nogil:
        """Draw how many nodes a walk visits, unless it stops at a dangling one."""
        return 1 + <index> (log(1 - uniform(stream, 1)) / self.log_damping)

    cdef inline index next(self, index node, double quantile) noexcept nogil:
        """Return where a walk goes from a node, or -1 if it stops there."""
        cdef index first = self.offsets[node], degree = self.offsets[node + 1] - first
        if degree == 0:
            if self.at_dangling == JUMP:
                return self.jump.at(quantile)
            return node if self.at_dangling == STAY else -1
        cdef index slot = <index> (quantile * degree)
        if self.keep.shape[0] and quantile * degree - slot >= self.keep[first + slot]:
            return self.alias[first + slot]
        return self.targets[first + slot]

    cdef index write_down(
        self, uint64_t seed, index walks, index last, index walk, node_t[::1] path, index used
    ) noexcept nogil:
        """Add one of a batch of walks to `path`. Return its length, or 0 if it may not fit."""
        cdef uint64_t stream = stream_of(seed, walk)
        cdef index length = self.length(stream), node, step
        cdef double quantile = uniform(stream, 2)
        if last and walk == walks - 1:
            length = last
        if length > path.shape[0] - used:
            return 0
        if not self.stratified:
            node = self.start.at(quantile)
        elif self.start.nodes.shape[0] or walks % self.start.size:
            node = self.start.at((walk + quantile) / walks)
        else:
            node = walk // (walks // self.start.size)
        for step in range(length - 1):
            path[used + step] = node
            node = self.next(node, uniform(stream, 3 + step))
            if node < 0:
                return step + 1
        path[used + length - 1] = node
        return length

    def walk_pairs(
        self,
        uint64_t seed,
        index walks,
        index last,
        const int64_t[::1] pairs,
        int sign,
        int64_t[:, ::1] tally,
        node_t[::1] path,
        uint32_t[::1] ends,
    ):
        """Add pairs of walks to a tally, or take them away, until `path` is full.

        Walks 2p and 2p + 1 start alike, so their differences measure the variance that is left
        after stratifying. Return the pairs done, and their squared differences in length, summed.
        """
        cdef index done = 0, used = 0, squares = 0, walk, first, second, middle, end, step
        cdef Count* count
        with nogil:
            while done < pairs.shape[0]:
                walk = 2 * pairs[done]
                first, second = self.write_down(seed, walks, last, walk, path, used), 0
                if walk + 1 < walks:
                    second = self.write_down(seed, walks, last, walk + 1, path, used + first)
                if not first or (not second and walk + 1 < walks):
                    break
                middle, end = used + first, used + first + second
                for step in range(used, end):
                    if not self.end_points or step == middle - 1 or step == end - 1:
                        count = <Count*> &tally[path[step], 0]
                        count.visits += sign
                        count.difference += 1 if step < middle else -1
                for step in range(used, end):
                    count = <Count*> &tally[path[step], 0]
                    count.squares += sign * count.difference * count.difference
                    count.cross += sign * count.difference * (first - second)
                    count.difference = 0
                squares += (first - second) * (first - second)
                ends[done] = used = end
                done += 1
        return done, squares

    def walks_within(self, uint64_t seed, index first, index steps):
        """Count the walks from the `first` that take `steps`. Return also the steps too many."""
        cdef index walk = first
        with nogil:
            while steps > 0:
                steps -= self.length(stream_of(seed, walk))
                walk += 1
        return walk - first, -steps

    def length_of(self, uint64_t seed, index walk):
        """Return the steps of a walk that no dangling node stops."""
        return self.length(stream_of(seed, walk))

    def walk_to_ends(self, uint64_t seed, int64_t[::1] ends):
        """Find where walks end. A walk that a dangling node cuts short ends at -1."""
        cdef index walk, node, step
        cdef uint64_t stream
        with nogil:
            for walk in range(ends.shape[0]):
                stream = stream_of(seed, walk)
                node = self.start.at(uniform(stream, 2))
                for step in range(self.length(stream) - 1):
                    node = self.next(node, uniform(stream, 3 + step))
                    if node < 0:
                        break
                ends[walk] = node


def find_prints(
    const uint16_t[::1] prints,
    const uint16_t[::1] few,
    const flag[::1] is_wanted,
    uint32_t[::1] found,
):
    """List where wanted prints are. If `few` holds them all, SIMD skips most stretches."""
    cdef index count = 0, first, last, each, at
    cdef uint16_t hits, wanted
    with nogil:
        for first in range(0, prints.shape[0], 512):
            last, hits = min(first + 512, prints.shape[0]), few.shape[0] == 0
            for each in range(few.shape[0]):
                wanted = few[each]
                for at in range(first, last):
                    hits |= prints[at] == wanted
            for at in range(first, last if hits else first):
                if is_wanted[prints[at]]:
                    found[count], count = at, count + 1
    return count


def pair_up(table, index first_row, index last_row):
    """Turn weights into alias tables in place: heavy slots top up light ones, in one sweep."""
    cdef const int64_t[::1] offsets = table.offsets
    cdef const node_t[::1] targets = table.targets
    cdef double[::1] keep = table.keep
    cdef node_t[::1] alias = table.alias
    cdef index row, first, last, slot, heavy, light
    cdef double heaviest, total
    with nogil:
        for row in range(first_row, last_row):
            first, last, heaviest, total = offsets[row], offsets[row + 1], 0, 0
            for slot in range(first, last):
                heaviest = max(heaviest, keep[slot])
            for slot in range(first, last):
                keep[slot] /= heaviest
                total += keep[slot]
            for slot in range(first, last):
                keep[slot] *= (last - first) / total
            heavy = first
            for slot in range(first, last):
                light = slot
                while keep[light] < 1 and light <= slot:
                    while heavy < last and keep[heavy] < 1:
                        heavy += 1
                    if heavy == last:  # only rounding is left, and the slot is its own alias
                        break
                    alias[light] = targets[heavy]
                    keep[heavy] -= 1 - keep[light]
                    light = heavy  # if that made it light, and the sweep has passed it, top it up
