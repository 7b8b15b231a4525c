import builtins
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ._arrays import Flags, Indices, Reals

_Method = TypeVar("_Method")
_Limits = tuple[int, int, float]  # rounds, work, seconds
_Turn = tuple[int, float, bool]  # work, seconds, whether to release the GIL
_End = tuple[int, int, int]  # status code, rounds, work
_Made = tuple[
    bool, int, int, int, int
]  # infeasible, tightenings, fixings, aggregations, implications
_Bounds = list[tuple[int, float]]  # literal, number

SIDE_ERROR: float

def copy_limits(values: Reals, copy: Reals, /) -> bool: ...
def copy_matrix(
    start: NDArray[Any],
    column: NDArray[Any],
    value: Reals,
    columns: int,
    new_start: Indices,
    new_column: Indices,
    new_value: Reals,
    /,
) -> bool: ...
def instruction_sets() -> list[str]: ...

class Matrix:
    def __init__(
        self,
        start: NDArray[Any],
        column: NDArray[Any],
        value: Reals,
        lhs: Reals,
        rhs: Reals,
        integer: Flags,
        /,
    ) -> None: ...

class Sequential:
    def __init__(self, matrix: Matrix, feasibility: float, /) -> None: ...
    def propagate(
        self,
        lower: Reals,
        upper: Reals,
        new_lower: Reals,
        new_upper: Reals,
        sides: int,
        limits: _Limits,
        /,
    ) -> _End: ...
    @property
    def bytes(self) -> int: ...

class Engine:
    def __init__(
        self,
        matrix: Matrix,
        lower: Reals,
        upper: Reals,
        feasibility: float,
        threads: int,
        instruction_set: str,
        /,
    ) -> None: ...
    def propagate(
        self,
        lower: Reals,
        upper: Reals,
        new_lower: Reals,
        new_upper: Reals,
        sides: int,
        limits: _Limits,
        /,
    ) -> _End: ...
    def propagate_many(
        self,
        lower: Reals,
        upper: Reals,
        new_lower: Reals,
        new_upper: Reals,
        sides: int,
        limits: _Limits,
        status: Indices,
        rounds: NDArray[np.int64],
        /,
    ) -> None: ...
    @property
    def bytes(self) -> int: ...

class Prober:
    def __init__(
        self,
        matrix: Matrix,
        lower: Reals,
        upper: Reals,
        feasibility: float,
        stride: float,
        threads: int,
        /,
    ) -> None: ...
    def move_to(
        self, lower: Reals, upper: Reals, given_lower: Reals, given_upper: Reals, /
    ) -> None: ...
    def probe(
        self,
        columns: Indices,
        most_work: int,
        most_implications: int,
        outcome: Indices,
        work: NDArray[np.int64],
        /,
    ) -> builtins.bytes: ...

def find_margins(matrix: Matrix, margins: Reals, /) -> None: ...
def find_redundant_rows(
    matrix: Matrix, lower: Reals, upper: Reals, redundant: Flags, /
) -> None: ...
def trace(
    matrix: Matrix, lower: Reals, upper: Reals, feasibility: float, limits: _Limits, column: int, /
) -> tuple[int, list[tuple[int, int, float, list[int]]]]: ...
def is_solution(
    matrix: Matrix, lower: Reals, upper: Reals, point: Reals, tolerance: float, /
) -> bool: ...
def restrict(
    matrix: Matrix, lower: Reals, upper: Reals, tolerance: float, /
) -> tuple[Indices, Reals, Indices, Indices, Reals, Reals, Reals, Reals] | None: ...

class Space:
    def __init__(
        self, matrix: Matrix, lower: Reals, upper: Reals, feasibility: float, /
    ) -> None: ...
    def mark_neighbours(
        self, first: int, count: int, point: Reals, seed: int, marked: Flags, /
    ) -> int: ...

class Dive:
    def __init__(self, space: Space, /) -> None: ...
    @property
    def level(self) -> int: ...
    def conflicts(self) -> NDArray[np.float32]: ...
    def backtrack(self, level: int, /) -> None: ...
    def bounds(self, columns: Indices, lower: Reals, upper: Reals, /) -> None: ...
    def require(self, literal: int, bound: float, limits: _Turn, /) -> tuple[bool, int]: ...
    def cut_off(self, objective: float, limits: _Turn, /) -> tuple[bool, int]: ...
    def fix_where_possible(
        self, order: Indices, guide: Reals, limits: _Turn, /
    ) -> tuple[bool, int]: ...
    def run(
        self,
        order: Indices,
        guide: Reals,
        backtracks: int,
        repairs: bool,
        seed: int,
        limits: _Turn,
        /,
    ) -> tuple[int, int]: ...

class LearningDive:
    def __init__(self, space: Space, order: Indices, /) -> None: ...
    def follow(self, guide: Reals, /) -> None: ...
    def box(self) -> Reals: ...
    def run(self, cutoff: float, limits: _Turn, /) -> tuple[int, int]: ...

class LocalSearch:
    def __init__(self, space: Space, by_distance: bool, chains: bool, seed: int, /) -> None: ...
    def restart(self, point: Reals, keeps_weights: bool, limits: _Turn, /) -> tuple[bool, int]: ...
    def run(self, cutoff: float, step: float, limits: _Turn, /) -> tuple[bool, int]: ...
    def best(self) -> Reals: ...
    def point(self) -> Reals: ...
    @property
    def fewest_violated(self) -> int: ...

def load_scip(address_of: Callable[[str], int], /) -> None: ...

class Extraction:
    def __init__(self, scip: int, transformed: bool, keeps_margins: bool, /) -> None: ...
    def add_all_constraints(self) -> None: ...
    def columns(self) -> tuple[Reals, Reals, Flags]: ...
    def objective(self) -> Reals: ...
    def rows(self) -> tuple[Indices, Indices, Reals, Reals, Reals]: ...
    def column_names(self) -> list[str]: ...
    def row_names(self) -> list[str]: ...
    @property
    def skipped(self) -> dict[str, int]: ...
    def solution_values(self, scip: int, of_lp: bool, /) -> Reals: ...
    def try_solution(self, scip: int, values: Reals, finder: int, /) -> bool: ...
    def hand_back_bounds(
        self, scip: int, columns: Indices, lower: Reals, upper: Reals, /
    ) -> _Made: ...
    def hand_back_deductions(self, scip: int, packed: builtins.bytes, /) -> _Made: ...

def guarded(method: _Method, stop: Callable[[Any], bool], answer: object, /) -> _Method: ...

class ProbingPause:
    def __init__(self, probing: int, /) -> None: ...
    def end(self) -> None: ...

class HeuristicGate:
    def __init__(self, heur: int, /) -> None: ...
    def close_until(self, due: float, per_node: float, /) -> None: ...

class Backoff:
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(self, first_pause: int, variables: int, /) -> None: ...
    def skips(self) -> bool: ...
    def note(self, has_found: bool, /) -> bool: ...

class NodeCallbacks:
    def __init__(self, scip: int, prop: int, replaces_exec: bool, /) -> None: ...
    def begin(
        self,
        feasibility: float,
        stride: float,
        work: int,
        objective: bool,
        audit: bool,
        backoff: Backoff,
        /,
    ) -> None: ...
    def send_next_call_to_python(self) -> None: ...
    def call(self) -> int: ...
    def end(self) -> None: ...
    def statistics(self) -> tuple[int, int, int, int, float, float, float]: ...
    def take_audit(self) -> list[tuple[_Bounds, float, int, float, _Bounds]]: ...
