"""The kernels that walk.

Every random number is a hash of a seed, a walk's number and a counter (Steele, Lea and Flood's
SplitMix). So a walk does not depend on threads, need not be stored, and can be taken again:
on the old graph to take back its visits, and on the edited one to count them anew.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perron.runtime.arrays import Array, Indices, Integers, Mask, Vector
from perron.runtime.jit import inline, kernel, subroutine
from perron.walks.steps import StepTable

STOP, STAY, JUMP = range(3)  # what a walk does at a dangling node
VISITS, SQUARES, CROSS, _DIFFERENCE = range(4)  # columns of a tally

Prints = NDArray[np.uint16]
"""The low bits of the nodes that walks visited: enough to tell which an edit may touch."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SCAN = 512


class Draw(NamedTuple):
    """A distribution over nodes: uniform on the first `size`, unless `nodes` lists some."""

    size: int
    nodes: Integers
    cumulative: Vector


class Rules(NamedTuple):
    """How walks start, move and end."""

    steps: StepTable
    start: Draw
    jump: Draw
    at_dangling: int
    log_damping: float
    stratified: bool
    end_points: bool


def draw_from(n_nodes: int, nodes: Array | None = None, weights: Vector | None = None) -> Draw:
    """Return the uniform distribution, or the one with these weights on these nodes."""
    if nodes is None or weights is None:
        return Draw(n_nodes, np.empty(0, np.int64), np.empty(0))
    return Draw(len(nodes), nodes.astype(np.int64), np.cumsum(weights))


def log_of(damping: float) -> float:
    """Return the logarithm that walks draw their lengths with."""
    return math.log(damping) if damping else -math.inf


@inline
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def _stream(seed: int, walk: int) -> np.uint64:
    return _mixed(np.uint64(seed) + np.uint64(walk) * _GOLDEN)


@inline
def _uniform(stream: np.uint64, counter: int) -> float:
    return (
        float(np.int64(_mixed(stream + np.uint64(counter) * _GOLDEN) >> np.uint64(11))) * 2.0**-53
    )


@inline
def _length(rules: Rules, stream: np.uint64) -> int:
    """Draw how many nodes a walk visits, unless it stops at a dangling one."""
    return 1 + int(math.log(1 - _uniform(stream, 1)) / rules.log_damping)


@inline
def _drawn(draw: Draw, quantile: float) -> int:
    if not len(draw.nodes):
        return min(int(quantile * draw.size), draw.size - 1)
    low, high, level = 0, draw.size - 1, quantile * draw.cumulative[draw.size - 1]
    while low < high:
        middle = (low + high) // 2
        if draw.cumulative[middle] <= level:
            low = middle + 1
        else:
            high = middle
    return draw.nodes[low]


@inline
def _next(rules: Rules, node: int, quantile: float) -> int:
    """Return where a walk goes from a node, or -1 if it stops there."""
    offsets, targets, keep, alias = rules.steps
    first, degree = offsets[node], offsets[node + 1] - offsets[node]
    if degree == 0:
        if rules.at_dangling == JUMP:
            return _drawn(rules.jump, quantile)
        return node if rules.at_dangling == STAY else -1
    slot = int(quantile * degree)
    link = np.uint64(first + slot)
    return np.int64(
        alias[link] if len(keep) and quantile * degree - slot >= keep[link] else targets[link]
    )  # type: ignore[return-value]


@subroutine
def _walk(rules: Rules, seed: int, walks: int, walk: int, path: Indices) -> int:
    """Write down one of a batch of walks. Return its length, or 0 if `path` may be too short."""
    stream = _stream(seed, walk)
    length, quantile = _length(rules, stream), _uniform(stream, 2)
    if length > len(path):
        return 0
    if not rules.stratified:
        node = _drawn(rules.start, quantile)
    elif len(rules.start.nodes) or walks % rules.start.size:
        node = _drawn(rules.start, (walk + quantile) / walks)
    else:
        node = walk // (walks // rules.start.size)
    for step in range(length - 1):
        path[step] = node
        node = _next(rules, node, _uniform(stream, 3 + step))
        if node < 0:
            return step + 1
    path[length - 1] = node
    return length


@kernel
def walk_pairs(
    rules: Rules,
    seed: int,
    walks: int,
    pairs: Integers,
    sign: int,
    tally: Integers,
    path: Indices,
    ends: Indices,
) -> tuple[int, int]:
    """Add pairs of walks to a tally, or take them away, until `path` is full.

    Walks 2p and 2p + 1 start alike, so their differences measure the variance that is left
    after stratifying. Return the pairs done, and the sum of their squared differences in length.
    """
    used = squares = 0
    for at in range(len(pairs)):
        walk = 2 * pairs[at]
        first = _walk(rules, seed, walks, walk, path[used:])
        second = (
            _walk(rules, seed, walks, walk + 1, path[used + first :]) if walk + 1 < walks else 0
        )
        if not first or (not second and walk + 1 < walks):
            return at, squares
        middle, end = used + first, used + first + second
        for step in range(used, end):
            if not rules.end_points or step == middle - 1 or step == end - 1:
                tally[path[step], VISITS] += sign
                tally[path[step], _DIFFERENCE] += 1 if step < middle else -1
        for step in range(used, end):
            difference = tally[path[step], _DIFFERENCE]
            tally[path[step], SQUARES] += sign * difference * difference
            tally[path[step], CROSS] += sign * difference * (first - second)
            tally[path[step], _DIFFERENCE] = 0
        squares += (first - second) ** 2
        used = ends[at] = end
    return len(pairs), squares


@kernel
def walk_to_ends(rules: Rules, seed: int, ends: Integers) -> None:
    """Find where walks end. A walk that a dangling node cuts short ends at -1."""
    for walk in range(len(ends)):
        stream = _stream(seed, walk)
        node = _drawn(rules.start, _uniform(stream, 2))
        for step in range(_length(rules, stream) - 1):
            node = _next(rules, node, _uniform(stream, 3 + step))
            if node < 0:
                break
        ends[walk] = node


@kernel
def find_prints(prints: Prints, few: Prints, is_wanted: Mask, found: Indices) -> int:
    """List where wanted prints are. If `few` holds them all, SIMD skips most stretches."""
    count = 0
    for first in range(0, len(prints), _SCAN):
        stretch = prints[first : first + _SCAN]
        hits = np.uint16(len(few) == 0)
        for wanted in few:
            for at in range(len(stretch)):
                hits = np.uint16(hits | np.uint16(stretch[at] == wanted))
        for at in range(len(stretch) if hits else 0):
            if is_wanted[stretch[at]]:
                found[count], count = first + at, count + 1
    return count
