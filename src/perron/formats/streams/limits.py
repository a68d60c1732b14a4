"""The limits on input, and the checks that refuse a file before it can exhaust the machine."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from perron.errors import InputError, PerronError
from perron.graph.topology import MOST_NODES

LONGEST_RECORD = 1 << 24
MOST_EXPANSION = 250
"""How many times its own size compressed data may expand to, once past `FREE_EXPANSION`."""
FREE_EXPANSION = 1 << 26

NODE_BYTES, LINK_BYTES = 200, 8
"""About what ranking takes for a node, and the least that reading takes for a link."""

_SURELY_FREE = 1 << 26


def memory_bytes() -> int:
    """Return the memory of this machine, or of the container or the process if that is less."""
    sizes = []
    with suppress(ValueError, OSError):
        sizes.append(_physical_memory())
    for group in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError), open(f"/sys/fs/cgroup/{group}", "rb") as file:
            sizes.append(int(file.read()))
    with suppress(OSError), open("/proc/self/limits", "rb") as file:
        sizes += map(int, re.findall(rb"Max address space +(\d+)", file.read()))
    return min((size for size in sizes if size > 0), default=1 << 62)


def _physical_memory() -> int:
    if sys.platform != "win32":
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    import ctypes

    # MEMORYSTATUSEX is eight words. The first holds its size, and the second the memory in all.
    status = (ctypes.c_uint64 * 8)(64)
    ctypes.CDLL("kernel32").GlobalMemoryStatusEx(status)
    return int(status[1])


def check_memory(needed: int, what: str) -> None:
    """Refuse something that would take more than four fifths of all memory."""
    if needed > _SURELY_FREE and needed > (usable := memory_bytes() * 4 // 5):
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, "
            f"and {usable / 1e9:,.1f} GB can be used"
        )


def affordable(n_links: float) -> int:
    """Cut a guess at the number of links down to what could be read here."""
    return int(n_links if n_links < _SURELY_FREE else min(n_links, memory_bytes() // LINK_BYTES))


def check_graph_size(n_nodes: int, n_links: int) -> None:
    """Refuse a graph, as declared or as read so far, that cannot be ranked here."""
    if n_nodes > MOST_NODES:
        raise InputError(f"{n_nodes:,} nodes are more than the limit of {MOST_NODES:,}")
    counts = {"nodes": n_nodes, "links": n_links}
    what = " and ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    check_memory(NODE_BYTES * n_nodes + LINK_BYTES * min(n_links, 1 << 80), what)


def check_expansion(packed: int, expanded: int) -> None:
    """Refuse a decompression bomb."""
    if expanded > max(FREE_EXPANSION, MOST_EXPANSION * packed):
        raise InputError(
            f"it expands to more than {MOST_EXPANSION} times its size, the limit; "
            "unpack it first if it is genuine"
        )


def too_long(line: int) -> InputError:
    """Word the refusal of an endless line."""
    return InputError(f"line {line}: longer than {LONGEST_RECORD >> 20} MB, the limit")


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Report the failure of a library that decodes data, whichever exception it chooses."""
    try:
        yield
    except (PerronError, MemoryError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0][:120]
        raise InputError(f"the {kind} data is cut short or damaged ({detail})") from None
