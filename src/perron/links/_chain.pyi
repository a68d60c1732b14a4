from typing import Any

from perron.graph.adjacency import Adjacency
from perron.runtime.arrays import Integers, Mask, Vector

def select(
    all_links: Adjacency,
    on: Mask,
    jumping: bool,
    chain: Any,
    pages: tuple[int, int],
    slots: tuple[int, int],
) -> None: ...

class Values:
    change: float
    def __init__(
        self,
        chain: Any,
        reward: Vector,
        damping: float,
        jump: Vector,
        u: Vector,
        pages: tuple[int, int],
    ) -> None: ...
    def sweep(self, goal: float, sweeps: int) -> None: ...

def add_residual(chain: Any, damping: float, jump: Vector, x: Vector, pending: Vector) -> None: ...
def push_flows(
    chain: Any, damping: float, jump: Vector, x: Vector, pending: Vector, goal: float, sweeps: int
) -> bool: ...
def count_returns(chain: Any, damping: float, pages: Integers, returns: Vector) -> None: ...
