"""The structs and constants of ``kernels/cuda``."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Struct = NDArray[np.void]
"""One record: the form in which CuPy passes a struct by value."""

THREADS = 256
WARP = 32
BLOCK_ENTRIES = 2 * THREADS

RUNNING, THIN = 3, 4
MOVED_INTEGER, MOVED_CONTINUOUS = 1, 2
TALLIES_PER_BOX = 4
NO_NAN = 2**64 - 1

WORKSPACE_BYTES = 67_784
SLOTS = 512  # in a workspace


def _struct(*groups: tuple[Any, str]) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


MATRIX = _struct(("i4", "rows columns"), ("u8", "start column value lhs rhs integer"))
ROW_BLOCK = _struct(("i4", "first_row first_entry entries"), ("i2", "rows team_bits"))
LAYOUT = _struct(
    (MATRIX, "matrix"),
    ("u8", "narrow_value row_blocks exact block_of readers_of readers"),
    ("i4", "blocks entries"),
)
TALLY = _struct(("i4", "found"), ("u4", "work"))
PROGRESS = _struct(("u8", "work"), ("i4", "state rounds thin_rounds found"))
CONTROL = _struct(("u8", "first_nan"), ("12u4", "sizes"), ("2i4", "ran_in"), ("i4", "launch_error"))
VIEW = _struct(
    (LAYOUT, "layout"),
    ("u8", "bounds lists due_in tallies progress control"),
    ("i8", "max_work thin_work"),
    ("f8", "feasibility step"),
    ("2u4", "by_columns by_blocks"),
    ("i4", "sides max_rounds max_thin_rounds first_listed first_counted"),
    ("i4", "boxes boxes_per_group groups"),
)
INPUT = _struct(("u8", "lower upper"))
PROBES = _struct(
    (LAYOUT, "layout"),
    ("u8", "widened given columns workspaces outcome work found cursor"),
    ("u4", "room max_work"),
    ("f8", "feasibility"),
    ("i4", "count wants_implications has_continuous"),
)


def divisor(value: int) -> tuple[int, int]:
    """Return a ``Divisor``."""
    return value, (2**32 - 1) // max(value, 1)


def by_value(struct: np.dtype[np.void], **fields: Any) -> Struct:
    """Return a kernel argument. Device arrays become pointers, and must outlive the launch."""
    record = np.zeros(1, struct)
    for name in struct.names or ():
        # Not by DLPack: CuPy would ask CUDA about the address, which is null in an empty array.
        is_array = hasattr(type(value := fields[name]), "__cuda_array_interface__")
        record[name] = value.data.ptr if is_array else value
    return record
