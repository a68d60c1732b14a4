"""The kernels by which pages choose their links; see pages.py."""

cimport cython
from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport int64_t

from perron.runtime._rows cimport Rows, flag, index

cdef struct Sums:  # over the links that are on
    double total  # of weight · u
    double weight

cdef struct Outlook:  # what one pass over a page's links tells
    Sums sums
    double worst_on, best_off  # u, among the free links
    double best  # among all that are on or free
    bint anchored  # whether a fixed link is on, so that the page cannot dangle


@cython.final
cdef class Pages:
    """The choices of a process, seen under the values u. Gains below `tie` do not count."""

    cdef Rows links
    cdef const flag[::1] present, free
    cdef const int64_t[::1] cap
    cdef const double[::1] u
    cdef double jump_value, tie

    def __init__(self, process, u, jump_value, tie):
        self.links, self.present, self.free = Rows(process.links), process.present, process.free
        self.cap, self.u, self.jump_value, self.tie = process.cap, u, jump_value, tie

    cdef inline double mean(self, index page, Sums sums) noexcept nogil:
        if sums.weight > 0:
            return sums.total / sums.weight
        return self.u[page] if isnan(self.jump_value) else self.jump_value

    cdef inline Sums sums(self, index page, flag[::1] on) noexcept nogil:
        cdef Sums sums = Sums(0, 0)
        cdef double share
        cdef index link
        for link in range(self.links.offsets[page], self.links.offsets[page + 1]):
            share = self.links.weights[link] * on[link]
            sums.total += share * self.value(link) if share > 0 else 0.0  # u may be infinite
            sums.weight += share
        return sums

    cdef inline Outlook outlook(self, index page, flag[::1] on) noexcept nogil:
        cdef Outlook seen = Outlook(Sums(0, 0), INFINITY, -INFINITY, -INFINITY, False)
        cdef double[2] values  # indexed, since branches on `on` and `free` are unpredictable
        cdef index link
        cdef flag is_on, is_free
        for link in range(self.links.offsets[page], self.links.offsets[page + 1]):
            is_on = on[link] & (self.links.weights[link] > 0)
            is_free, values[0], values[1] = self.free[link], 0, self.value(link)
            seen.sums.total += self.links.weights[link] * values[is_on]
            seen.sums.weight += self.links.weights[link] * is_on
            seen.anchored |= is_on & (is_free ^ 1)
            values[0] = INFINITY
            seen.worst_on = min(seen.worst_on, values[is_on & is_free])
            values[0] = -INFINITY
            seen.best_off = max(seen.best_off, values[(is_on ^ 1) & is_free])
            seen.best = max(seen.best, values[is_on | is_free])
        return seen

    cdef inline double value(self, index link) noexcept nogil:
        return self.u[self.links.neighbours[link]]

    cdef inline double worth(self, index link, double level) noexcept nogil:
        return -1.0 if link < 0 else fabs(self.links.weights[link] * (self.value(link) - level))

    cdef void keep_best_changes(
        self, index page, double level, flag[::1] trial, int64_t* heap
    ) noexcept nogil:
        """Undo the least valuable changes until the page's cap holds."""
        cdef index first = self.links.offsets[page], last = self.links.offsets[page + 1]
        cdef index room = self.cap[page], link, slot, loser, child, other
        cdef double worth, least
        for link in range(first, last):
            room -= trial[link] != self.present[link] and not self.free[link]
        for slot in range(room):
            heap[slot] = -1  # worth less than any link
        for link in range(first, last):
            if trial[link] == self.present[link] or not self.free[link]:
                continue
            worth, loser = self.worth(link, level), link
            if room > 0 and (heap[0] < 0 or worth > self.worth(heap[0], level)):
                loser, slot = heap[0], 0
                while 2 * slot + 1 < room:
                    child, least = 0, INFINITY
                    for other in range(2 * slot + 1, min(2 * slot + 3, room)):
                        if self.worth(heap[other], level) < least:
                            child, least = other, self.worth(heap[other], level)
                    if least >= worth:
                        break
                    heap[slot], slot = heap[child], child
                heap[slot] = link
            if loser >= 0:
                trial[loser] = self.present[loser]

    def improve(
        self,
        index steps,
        flag[::1] on,
        flag[::1] trial,
        int64_t[::1] heap,
        means,
        index first,
        index last,
    ):
        """Give some pages their best links, in up to `steps` of Dinkelbach's iteration."""
        cdef double[::1] before = means.before, after = means.after
        cdef Outlook seen
        cdef double mean
        cdef index page
        with nogil:
            for page in range(first, last):
                seen = self.outlook(page, on)
                before[page] = mean = self.mean(page, seen.sums)
                if steps and seen.best > mean + self.tie / 2:
                    if seen.worst_on <= mean + self.tie or seen.best_off > mean + self.tie:
                        mean = self.climb(page, mean, steps, on, trial, heap)
                if steps and not seen.anchored:
                    mean = self.try_dangling(page, mean, on, trial)
                after[page] = mean

    cdef inline double climb(
        self, index page, double mean, index steps, flag[::1] on, flag[::1] trial, int64_t[::1] heap
    ) noexcept nogil:
        cdef index first = self.links.offsets[page], last = self.links.offsets[page + 1]
        cdef index link, switches, changes
        cdef double level, reached
        cdef flag is_open
        for _ in range(steps):
            level, switches, changes = mean + self.tie, 0, 0
            for link in range(first, last):
                is_open = self.free[link] & (self.links.weights[link] > 0)
                trial[link] = (is_open & (self.value(link) > level)) | (on[link] & (is_open ^ 1))
                switches += trial[link] != on[link]
                changes += trial[link] != self.present[link]
            if not switches:
                break
            if changes > self.cap[page]:
                self.keep_best_changes(page, level, trial, &heap[first])
            reached = self.mean(page, self.sums(page, trial))
            if not reached > mean + self.tie / 2:
                break
            mean = reached
            for link in range(first, last):
                on[link] = trial[link]
        return mean

    cdef inline double try_dangling(
        self, index page, double mean, flag[::1] on, flag[::1] trial
    ) noexcept nogil:
        cdef index first = self.links.offsets[page], last = self.links.offsets[page + 1]
        cdef index link, changes = 0
        cdef double dangling = self.mean(page, Sums(0, 0))
        if not dangling > mean + self.tie / 2:
            return mean
        for link in range(first, last):
            trial[link] = on[link] and not (self.free[link] and self.links.weights[link] > 0)
            changes += trial[link] != self.present[link]
        if changes > self.cap[page] or self.sums(page, trial).weight != 0:
            return mean
        for link in range(first, last):
            on[link] = trial[link]
        return dangling

    cdef inline Sums toggled(self, index page, flag[::1] on, index link, Sums sums) noexcept nogil:
        """Return a page's sums as they would be with one link switched."""
        cdef double share = self.links.weights[link]
        if on[link] and share > 0.9 * sums.weight:  # subtracting would cancel
            on[link] = False
            sums = self.sums(page, on)
            on[link] = True
        elif share > 0:
            share = -share if on[link] else share
            sums = Sums(sums.total + share * self.value(link), sums.weight + share)
        return sums

    def toggle_effects(
        self,
        const int64_t[::1] page_of,
        flag[::1] on,
        const int64_t[::1] links,
        double[::1] effects,
        double[::1] shares,
    ):
        """Find by how much its page's mean would rise if each link alone were switched."""
        cdef Sums sums = Sums(0, 0)
        cdef double weight
        cdef index at, page
        with nogil:
            for at in range(links.shape[0]):
                page = page_of[at]
                if at == 0 or page != page_of[at - 1]:
                    sums = self.sums(page, on)
                effects[at] = self.mean(page, self.toggled(page, on, links[at], sums))
                effects[at] -= self.mean(page, sums)
                if shares.shape[0]:
                    weight = self.links.weights[links[at]]
                    shares[at] = weight / (sums.weight + weight) if weight > 0 else 0.0

    def undo_idle(self, const flag[::1] visited, rivals_of_links, flag[::1] on):
        """Undo the changes that no visited page needs, and count them."""
        cdef Rows rivals = Rows(rivals_of_links)
        cdef index undone = 0, before, page, link, rival
        cdef Sums sums, without
        cdef double floor
        cdef bint blocked
        with nogil:
            for page in range(self.u.shape[0]):
                sums = self.sums(page, on)
                floor, before = self.mean(page, sums) - self.tie, -1
                while before < undone:  # undoing one change can make another idle
                    before = undone
                    for link in range(self.links.offsets[page], self.links.offsets[page + 1]):
                        if on[link] == self.present[link]:
                            continue
                        blocked = False
                        if rivals.neighbours.shape[0] and not on[link]:
                            for rival in range(rivals.offsets[link], rivals.offsets[link + 1]):
                                blocked |= on[rivals.neighbours[rival]]
                        without = self.toggled(page, on, link, sums)
                        if not blocked and (not visited[page] or self.mean(page, without) >= floor):
                            on[link], sums = self.present[link], without
                            undone += 1
        return undone
